package stamped

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// The paper's policies for choosing what to flush.
const (
	flushCell = iota
	flushAll
	flushLRU
	flushLFU
)

var (
	share     = index.Parameter{Name: "pending", Usage: "the most operations that wait in memory, in percent of the objects", Default: 5, Max: 200}
	gridSide  = index.Parameter{Name: "grid", Usage: "cells along the longer side of the registry's grid", Default: 32, Min: 1, Max: 1024, Whole: true}
	policy    = index.Parameter{Name: "flush", Usage: "0 the fullest cell, 1 all, 2 that cell but for its newest records, 3 but for its busiest", Default: flushAll, Max: 3, Whole: true}
	keptShare = index.Parameter{Name: "keep", Usage: "share of a cell that flush 2 and 3 hold back", Default: 0.2, Max: 0.9}
	under     = index.Parameter{Name: "underflow-slack", Usage: "share of its least fill that a leaf may lack (the paper's dtr-)", Default: 0.5, Max: 1}
	over      = index.Parameter{Name: "overflow-slack", Usage: "share of its size that a leaf hands back rather than split (the paper's dtr+)", Max: 1}
)

// crowd is the leafuls above which a leaf is split, and hands nothing back.
const crowd = 8

var rsbInspection = inspection(0.02)

// RSB is the R-tree with semibulk loading.
var RSB = index.Kind{
	Name:       "rsb-tree",
	Summary:    "an R-tree on disk, loaded a cell at a time from a registry of newest reports",
	Answers:    index.Range | index.Nearest,
	OnRequest:  true,
	Parameters: rtree.Parameters(share, gridSide, policy, keptShare, under, over, rsbInspection),
	Open:       openRSB,
}

type rsb struct {
	memoTree
	registry
	capacity, policy int
	keep             float64
	wanted, tolerate int // entries below which a leaf draws on the registry, and up to which it is not split
	batch            []record
	sorter           rtree.Sorter
}

func openRSB(c index.Config) (index.Index, error) {
	t := &rsb{capacity: max(int(share.In(c)/100*float64(c.Objects)), 1), policy: policy.IntIn(c), keep: keptShare.In(c)}
	t.open(c, rsbInspection)
	t.wanted, t.tolerate = t.LeastLeaf, int(math.Ceil((1+over.In(c))*float64(t.LeafSize)))
	t.Reinsert, t.LeastLeaf = 0, max(int(math.Ceil((1-under.In(c))*float64(t.LeastLeaf))), 1)

	c.CellSize = max(max(rtree.ScaleOf(c.Bounds).Sides(index.Rect(c.Bounds)))/gridSide.In(c), 1)
	frame, err := index.NewFrame(c, 0, 0)
	t.registry = registry{frame, make([][]record, frame.Cells()), map[geo.ID]slot{}}
	return t, err
}

func (t *rsb) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		id, pos := batch[i].ID, index.Pos(batch[i].Point)
		if s, waits := t.slots[id]; waits {
			t.clock++
			t.add(record{version{id, t.clock}, pos, t.remove(s).hits + 1})
		} else {
			// A flush may hand back all that it took, so the second one splits.
			for tolerate := t.tolerate; len(t.slots) >= t.capacity; tolerate = t.LeafSize {
				t.flush(tolerate)
			}
			if s, handedBack := t.slots[id]; handedBack {
				t.remove(s)
			}
			t.add(record{version: t.supersede(id), pos: pos})
		}
		t.inspect()
	}
	return nil
}

// victims takes the records that the policy chooses out of the registry.
func (t *rsb) victims(all bool) []record {
	t.batch = t.batch[:0]
	if all {
		for cell := range t.cells {
			t.batch = t.take(t.batch, cell, 0)
		}
		return t.batch
	}
	cell, kept := t.fullest(), 0
	if t.policy != flushCell {
		kept = int(t.keep * float64(len(t.cells[cell])))
		t.rank(cell, func(r record) uint64 {
			if t.policy == flushLRU {
				return r.stamp
			}
			return uint64(r.hits)
		})
	}
	t.batch = t.take(t.batch, cell, kept)
	return t.batch
}

// flush sends records down together, and then repairs each leaf that they reached.
func (t *rsb) flush(tolerate int) {
	if t.Root.Len() == 0 {
		t.build(t.victims(true))
		return
	}
	for _, r := range t.victims(t.policy == flushAll) {
		leaf := t.Descend(t.Root, rtree.Point(r.pos), 0)
		t.Append(leaf, rtree.Point(r.pos), r.version)
		t.Defer(leaf)
	}
	for _, leaf := range t.Deferred() {
		switch t.clean(leaf); {
		case leaf.Len() < t.wanted:
			t.each(leaf.Bounds, func(s slot, r *record) {
				if leaf.Len() < t.LeafSize {
					t.Append(leaf, rtree.Point(r.pos), r.version)
					t.remove(s)
				}
			})
		case leaf.Len() > 2*t.LeafSize && leaf.Len() <= crowd*t.LeafSize:
			t.handBack(leaf, 2)
		case leaf.Len() > t.LeafSize && leaf.Len() <= tolerate:
			t.handBack(leaf, 1)
		}
	}
	t.SettleDeferred()
	t.Buffer.Done()
}

func (t *rsb) build(records []record) {
	boxes, values := make([]fixed.Rect, len(records)), make([]version, len(records))
	for i, r := range records {
		boxes[i], values[i] = rtree.Point(r.pos), r.version
	}
	rtree.Pack(t.Tree, boxes, values, min(max(len(records)/t.InnerSize, t.wanted, 2), t.LeafSize))
}

// handBack leaves a leaf with so many full runs of least area, and returns its other entries to the registry.
func (t *rsb) handBack(leaf *node, runs int) {
	boxes, values := slices.Clone(leaf.Boxes), slices.Clone(leaf.Values)
	leaf.Boxes, leaf.Values = leaf.Boxes[:0], leaf.Values[:0]
	for range runs {
		for _, i := range slices.Backward(t.tightest(boxes)) {
			t.Append(leaf, boxes[i], values[i])
			last := len(boxes) - 1
			boxes[i], values[i], boxes, values = boxes[last], values[last], boxes[:last], values[:last]
		}
	}
	for i, b := range boxes {
		t.add(record{version: values[i], pos: b.Min})
	}
}

// tightest returns the places, ascending, of the leafful of points that are
// consecutive on an axis and have the least area.
func (t *rsb) tightest(boxes []fixed.Rect) (run []int) {
	least, sorted := math.Inf(1), make([]fixed.Rect, len(boxes))
	for _, axis := range []func(fixed.Rect) uint32{rtree.West, rtree.South} {
		order := t.sorter.By(boxes, axis)
		for at, i := range order {
			sorted[at] = boxes[i]
		}
		for start := range len(order) - t.LeafSize + 1 {
			if area := rtree.Area(rtree.Hull(sorted[start : start+t.LeafSize])); area < least {
				least, run = area, append(run[:0], order[start:start+t.LeafSize]...)
			}
		}
	}
	slices.Sort(run)
	return run
}

func (t *rsb) Range(thread int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	t.each(index.Rect(box), func(_ slot, r *record) { dst = append(dst, r.id) })
	return t.memoTree.Range(thread, dst, box)
}

func (t *rsb) Nearest(_ int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	best := &t.best
	best.Reset(p, k)
	t.frame.Spiral(p, best, func(cell, _, _ int) {
		for _, r := range t.cells[cell] {
			if best.Within(r.pos) {
				best.Offer(best.Pos(r.pos), r.id)
			}
		}
	})
	return t.improve(dst), nil
}
