package run

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	// One row in this many is sampled, which leaves about 20 to a cell.
	sampleStride = 4
	slotLength   = geo.Time(60_000)
	// Building an index takes as long as about ten scans. Each run waits for a
	// random number of them, so that no one query builds the indexes of all.
	mostScans = 16
)

// An index lists the reports of a run by cell.
type index struct {
	tree boxtree.Tree
	// Cell c has the rows numbered members[starts[c]:starts[c+1]].
	starts, members []uint32
}

func (x *index) cell(c uint32) []uint32 { return x.members[x.starts[c]:x.starts[c+1]] }

// indexed returns the index, or nil if this query should scan.
func (r *Run) indexed() *index {
	if x := r.index.Load(); x != nil || r.scansLeft.Add(-1) >= 0 {
		return x
	}
	r.indexing.Lock()
	defer r.indexing.Unlock()
	if r.index.Load() == nil {
		r.setIndex(r.buildIndex())
	}
	return r.index.Load()
}

func (r *Run) setIndex(x *index) {
	if old := r.index.Swap(x); r.Account != nil {
		r.Account.Add(x.bytes() - old.bytes())
	}
}

func (x *index) bytes() int64 {
	if x == nil {
		return 0
	}
	return int64(4*(len(x.starts)+len(x.members)) + boxtree.TreeBytes(len(x.starts)-2))
}

func (r *Run) buildIndex() *index {
	sample := make([]boxtree.Sample, 0, len(r.rows)/sampleStride+1)
	for i := 0; i < len(r.rows); i += sampleStride {
		if row := &r.rows[i]; !row.IsTombstone() {
			sample = append(sample, boxtree.Sample{Time: row.Time, Pos: row.Pos})
		}
	}
	var tiling boxtree.Tiling
	tiling.Build(&r.bounds, sample, slotLength, func(int) {})

	// Tombstones go to one more cell, which the tree does not know.
	n := tiling.Cells()
	boxes := make([]boxtree.Box, n)
	for c := range boxes {
		boxes[c] = boxtree.Empty
	}
	x := &index{starts: make([]uint32, n+2), members: make([]uint32, len(r.rows))}
	next, homes := x.starts[1:], r.homes(&tiling)
	for i, c := range homes {
		if row := &r.rows[i]; !row.IsTombstone() {
			boxes[c].Add(row.Time, row.Pos)
		}
		next[c]++
	}
	track.Accumulate(next)
	for i, c := range homes {
		x.members[next[c]] = uint32(i)
		next[c]++
	}
	data := make([]byte, boxtree.TreeBytes(n))
	boxtree.PutTree(data, boxes)
	x.tree = boxtree.OpenTree(data, n, nil)
	return x
}

// homes returns the cell of each row.
func (r *Run) homes(tiling *boxtree.Tiling) []uint32 {
	var (
		reports [boxtree.Scattered]boxtree.Sample
		found   [boxtree.Scattered]uint32
	)
	homes := make([]uint32, 0, len(r.rows))
	for rows := range slices.Chunk(r.rows, boxtree.Scattered) {
		for i := range rows {
			reports[i] = boxtree.Sample{Time: rows[i].Time, Pos: rows[i].Pos}
		}
		tiling.CellsAt(&found, reports[:len(rows)])
		homes = append(homes, found[:len(rows)]...)
	}
	return homes
}

// Cells appends the cells that the window touches.
func (r *Run) Cells(dst []boxtree.Hit, w *boxtree.Window) ([]boxtree.Hit, error) {
	if x := r.indexed(); x != nil {
		return x.tree.Search(dst, w), nil
	}
	return appendStretches(dst, len(r.rows)), nil
}

// fetch prefetches the rows of a cell, which lie all over the run.
func (r *Run) fetch(members []uint32) {
	var addresses [2 * batch]uintptr
	members = members[:min(len(members), len(addresses))]
	for i, row := range members {
		addresses[i] = offheap.Address(&r.rows[row])
	}
	simd.Prefetch(addresses[:len(members)])
}

// IDs appends the objects that have a report in the window in one of the cells,
// some of them more than once.
func (r *Run) IDs(dst []geo.ID, w *boxtree.Window, hits []boxtree.Hit) ([]geo.ID, error) {
	for _, hit := range hits {
		if hit.Cell&scanned != 0 {
			start, end := stretchOf(hit, len(r.rows))
			for i := start; i < end; i++ {
				if row := &r.rows[i]; w.Holds(row.Time, row.Pos) {
					dst = append(dst, row.ID)
				}
			}
			continue
		}
		for members := range slices.Chunk(r.index.Load().cell(hit.Cell), 2*batch) {
			r.fetch(members)
			for _, i := range members {
				if row := &r.rows[i]; hit.Inside || w.Holds(row.Time, row.Pos) {
					dst = append(dst, row.ID)
				}
			}
		}
	}
	return dst, nil
}

// Near shows the probe every report that can matter to it.
func (r *Run) Near(p *boxtree.Probe) error {
	x := r.indexed()
	if x == nil {
		for i := range r.rows {
			p.Consider(r.rows[i].ID, r.rows[i].Time, r.rows[i].Pos)
		}
		return nil
	}
	x.tree.Near(p, func(cell uint32) {
		r.fetch(x.cell(cell))
		for _, i := range x.cell(cell) {
			row := &r.rows[i]
			p.Consider(row.ID, row.Time, row.Pos)
		}
	})
	return nil
}
