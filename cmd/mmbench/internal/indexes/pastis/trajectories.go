package pastis

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Trajectories are the temporal index that the paper rejects: for each cell and slot,
// an R*-tree of the boxes around the objects' partial trajectories. An update deletes
// its object's box, enlarges it and inserts it again. The record lists stay, or
// answers could not be exact.
type trajectories struct {
	*stepped
	options rtree.Options[fixed.Rect, uint32]
	trees   [][]*slotTree // by cell, ascending
}

type slotTree struct {
	*rtree.Tree[fixed.Rect, uint32]
	number  geo.Time
	objects map[uint32]trajectory
}

type trajectory struct {
	box  fixed.Rect
	last record
}

func newTrajectories(s *stepped) *trajectories {
	return &trajectories{stepped: s, options: rtree.InMemory[uint32](), trees: make([][]*slotTree, s.Cells())}
}

// add takes records in order of time.
func (t *trajectories) add(r record) {
	page, at := t.table.at(r)
	slots, number, object := &t.trees[t.Cell(page.pos[at])], t.slotOf(page.times[at]), page.objects[at]
	if len(*slots) == 0 || (*slots)[len(*slots)-1].number != number {
		*slots = append(*slots, &slotTree{rtree.New(t.options), number, map[uint32]trajectory{}})
	}
	s, box := (*slots)[len(*slots)-1], rtree.Point(page.pos[at])
	old, known := s.objects[object]
	if known {
		s.Delete(rtree.Find(s.Tree, s.Root, old.box, func(o uint32) bool { return o == object }))
		box = box.Union(old.box)
	}
	s.Insert(box, object)
	page.earlier[at], s.objects[object] = old.last, trajectory{box, r}
}

// search appends the objects that pass a test, of those whose trajectory meets rect
// in a slot of the interval.
func (t *trajectories) search(dst []geo.ID, rect fixed.Rect, from, to geo.Time, passes func(object uint32, last record) bool) []geo.ID {
	result := &t.threads[0].searcher
	t.Each(t.Window(rect), func(cell, _, _ int) {
		for _, s := range t.trees[cell] {
			if s.number < t.slotOf(from) || geo.MinTime+s.number*t.slot > to {
				continue
			}
			rtree.Search(s.Tree, rect, func(leaf *rtree.Node[fixed.Rect, uint32]) {
				for i, object := range leaf.Values {
					if rtree.Meets(leaf.Boxes[i], rect) && !result.has(object) && passes(object, s.objects[object].last) {
						result.add(object)
					}
				}
			})
		}
	})
	return t.take(dst, result)
}

func (t *trajectories) Past(_ int, dst []geo.ID, box geo.Box, from, to geo.Time) ([]geo.ID, error) {
	rect := index.Rect(box)
	return t.search(dst, rect, from, to, func(_ uint32, last record) bool { return t.reported(last, rect, from, to) }), nil
}

func (t *trajectories) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	rect := index.Rect(box)
	return t.search(dst, rect, t.oldest(), geo.MaxTime, func(object uint32, _ record) bool {
		return rect.Contains(fixed.Pos(t.position(object).Load()))
	}), nil
}
