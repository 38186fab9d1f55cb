// Package qutrade is QU-Trade, from Tzoumas, Yiu and Jensen, "Workload-Aware Indexing
// of Continuously Moving Objects". An R*-tree holds a window around each object, and
// a table in memory its position. An update that leaves the window makes it larger,
// and a query that meets it in vain makes it smaller.
//
// Departures from the paper:
//   - Objects report by time, so "threshold" is only the unit of a window's size.
//   - The adaptive growth works on each axis apart, and has the aggressive one's limit.
//   - "Just enough" shrinks a window to just under the larger of its gaps to the
//     query on the two axes, since a square sized by distance can still touch it.
//   - Windows shrink after the search, not during it.
package qutrade

import (
	"math"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// entryBytes is an ID and a rectangle.
const entryBytes = 24

var (
	threshold = index.Parameter{Name: "threshold", Usage: "metres that an object moves between reports, the unit of its window", Default: 150, Min: 0.01, Max: 1e7}
	preset    = index.Parameter{Name: "preset", Usage: "how windows change: 0 adaptive, 1 aggressive, 2 conservative, 3 fixed", Max: 3, Whole: true}
)

// Kind is QU-Trade.
var Kind = index.Kind{
	Name:       "qu-trade",
	Summary:    "an R*-tree on disk of windows that updates grow and queries shrink",
	Answers:    index.Range | index.Nearest,
	OnRequest:  true,
	Parameters: rtree.Parameters(threshold, preset),
	Open: func(c index.Config) (index.Index, error) {
		scale, metres := rtree.ScaleOf(c.Bounds), threshold.In(c)
		t := &tree{Buffer: pages.Open(c), rules: presets[preset.IntIn(c)], unit: pair{metres * scale.X, metres * scale.Y}}
		t.windows = rtree.New(rtree.OnDisk[geo.ID](c, t.Buffer, entryBytes))
		t.objects = index.NewTable[object](&t.Memory, c.Objects)
		return t.Opened(t)
	},
}

// rules are the sizes of a preset, in thresholds.
type rules struct {
	adaptive                  bool // growth by gyration, and shrinking by just enough
	grow, most, shrink, least float64
}

var presets = []rules{
	{adaptive: true, most: 200},
	{grow: 20, most: 200, shrink: math.Inf(1), least: 0.1},
	{grow: 2, most: 20, shrink: 2, least: 1},
	{most: 1, least: 1},
}

// memory is the weight of the newest position in an object's mean and in its radius of gyration.
const memory = 0.9

// A pair has a number of steps for each axis.
type pair [2]float64

func pairOf(p fixed.Pos) pair { return pair{float64(p.X()), float64(p.Y())} }

type object struct {
	pos            fixed.Pos
	window         fixed.Rect // holds pos
	half           pair
	mean, gyration pair
}

type tree struct {
	index.Memory
	*pages.Buffer
	rules
	unit    pair
	windows *rtree.Tree[fixed.Rect, geo.ID]
	objects index.Table[object]
	fetched []geo.ID
	best    index.Best
}

func (t *tree) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		id, pos := batch[i].ID, index.Pos(batch[i].Point)
		o, added := t.objects.At(id)
		if o.pos = pos; added {
			o.half, o.mean = t.unit, pairOf(pos)
			o.window = rtree.Widen(rtree.Point(pos), o.half[0], o.half[1])
			t.windows.Insert(o.window, id)
			t.Done()
		} else if !o.window.Contains(pos) {
			t.reindex(id, o, t.enlarge(o))
		}
	}
	return nil
}

// enlarge applies the rule of growth, and returns the window's new centre.
func (t *tree) enlarge(o *object) fixed.Pos {
	for axis, at := range pairOf(o.pos) {
		by, off := t.grow*t.unit[axis], at-o.mean[axis]
		if t.adaptive {
			o.gyration[axis] += memory * (off*off - o.gyration[axis])
			o.mean[axis] += memory * off
			by = math.Sqrt(o.gyration[axis])
		}
		o.half[axis] = min(o.half[axis]+by, t.most*t.unit[axis])
	}
	if t.adaptive {
		return fixed.At(uint32(o.mean[0]), uint32(o.mean[1]))
	}
	return o.pos
}

// reduce applies the rule of shrinking to an object that is so many thresholds from a query.
func (t *tree) reduce(id geo.ID, o *object, gap float64) {
	for axis, unit := range t.unit {
		if t.adaptive {
			o.half[axis] = min(o.half[axis], max(gap*unit-1, 0))
		} else {
			o.half[axis] = max(o.half[axis]-t.shrink*unit, t.least*unit)
		}
	}
	t.reindex(id, o, o.pos)
}

func (t *tree) reindex(id geo.ID, o *object, centre fixed.Pos) {
	window := rtree.Widen(rtree.Point(centre), o.half[0], o.half[1]).Union(rtree.Point(o.pos))
	if window == o.window {
		return
	}
	t.windows.Delete(rtree.FindID(t.windows, t.windows.Root, o.window, id))
	t.Done()
	o.window = window
	t.windows.Insert(window, id)
	t.Done()
}

func (t *tree) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	rect := index.Rect(box)
	t.fetched = t.fetched[:0]
	rtree.Search(t.windows, rect, func(leaf *rtree.IDNode) {
		for i, window := range leaf.Boxes {
			if rtree.Meets(window, rect) {
				t.fetched = append(t.fetched, leaf.Values[i])
			}
		}
	})
	t.Done()
	low, high := pairOf(rect.Min), pairOf(rect.Max)
	for _, id := range t.fetched {
		o, _ := t.objects.At(id)
		if rect.Contains(o.pos) {
			dst = append(dst, id)
			continue
		}
		gap := 0.0
		for axis, at := range pairOf(o.pos) {
			gap = max(gap, max(low[axis]-at, at-high[axis])/t.unit[axis])
		}
		t.reduce(id, o, gap)
	}
	return dst, nil
}

// Nearest shrinks the windows that reach nearer than the last neighbour while their objects do not.
func (t *tree) Nearest(_ int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	best := &t.best
	best.Reset(p, k)
	t.fetched = t.fetched[:0]
	t.windows.BestFirst(best.Rect, &best.Bound, func(leaf *rtree.IDNode) {
		for i, window := range leaf.Boxes {
			if id := leaf.Values[i]; best.Rect(window) < best.Bound {
				o, _ := t.objects.At(id)
				best.Offer(best.Pos(o.pos), id)
				t.fetched = append(t.fetched, id)
			}
		}
	})
	t.Done()
	for _, id := range t.fetched {
		o, _ := t.objects.At(id)
		if key := best.Pos(o.pos); key > best.Bound && best.Rect(o.window) < best.Bound {
			steps := (index.Metres(key) - index.Metres(best.Bound)) / fixed.Earth.StepLength()
			t.reduce(id, o, steps/math.Sqrt2/t.unit[1])
		}
	}
	return best.Drain(dst), nil
}
