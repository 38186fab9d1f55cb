package concurrent

import (
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Splitting is the split-supporting form.
var Splitting = index.Kind{
	Name:       "concurrent-u-r-tree",
	Summary:    "the u-R-tree with latched leaves and latch-free queries, split by copying",
	Answers:    index.Range | index.Nearest,
	Parallel:   true,
	OnRequest:  true,
	Parameters: []index.Parameter{epsilon, leafSize},
	Open:       func(c index.Config) (index.Index, error) { return open(c, splitting{}) },
}

type splitting struct{}

func (splitting) route(w *worker, from *node, pos fixed.Pos) *node {
	if from != nil && w.near(from, pos) {
		return from
	}
	return w.descend(func(e *entries) int { return rtree.LeastGrowth(e.boxes, rtree.Point(pos)) })
}

func (splitting) admit(w *worker, to *node, _ fixed.Pos, _ bool) *node {
	if w.vacancy(to) >= 0 {
		return to
	}
	w.rebuild(to.lockParent(), to)
	return nil
}

func (splitting) arrived(*worker, *node) {}

// departed merges an underfull leaf with a sibling. If that one is latched, it is left to the next departure.
func (splitting) departed(w *worker, leaf *node) {
	if leaf.live >= w.leafSize/5 {
		return
	}
	p := leaf.lockParent()
	switch sibling := p.entries.Load().partner(leaf); {
	case sibling != nil && sibling.latch.TryLock():
		w.rebuild(p, leaf, sibling)
		sibling.latch.Unlock()
	case leaf.live == 0:
		w.rebuild(p, leaf)
	default:
		p.latch.Unlock()
	}
}

// partner returns the sibling that a latched child enlarges least, if it has any.
func (e *entries) partner(n *node) *node {
	if len(e.children) == 1 {
		return nil
	}
	own := slices.Index(e.children, n)
	i := rtree.LeastGrowth(slices.Concat(e.boxes[own+1:], e.boxes[:own]), n.bounds)
	return e.children[(own+1+i)%len(e.children)]
}

// rebuild replaces one or two latched leaves by as many as their copies need, and
// unlatches their parent.
func (w *worker) rebuild(parent *node, old ...*node) {
	w.forget()
	for _, leaf := range old {
		w.collect(leaf)
	}
	var fresh []*node
	if count := len(w.copies); count > w.leafSize*3/4 {
		order, cut := w.geometry.Split(w.boxes, max(count*2/5, count-w.leafSize))
		fresh = append(fresh, w.copyOf(order[:cut]), w.copyOf(order[cut:]))
	} else if count > 0 {
		fresh = append(fresh, w.copyOf(new(rtree.Sorter).By(w.boxes, rtree.West)))
	}
	w.replace(parent, old, fresh...)
}

// copyOf returns a latched leaf of some collected copies, and makes it the home of the live ones.
func (w *worker) copyOf(places []int) *node {
	leaf := w.newLeaf(w.boxes[places[0]])
	for at, i := range places {
		from, to := w.copies[i], &leaf.slots[at]
		to.pos.Store(from.pos.Load())
		to.id.Store(from.id.Load())
		to.born.Store(from.born.Load())
		to.died.Store(from.died.Load())
		leaf.bounds = leaf.bounds.Union(w.boxes[i])
		if to.died.Load() == never {
			h := w.home(geo.ID(to.id.Load()))
			h.slot = at
			h.leaf.Store(leaf)
			leaf.live++
		}
	}
	return leaf
}
