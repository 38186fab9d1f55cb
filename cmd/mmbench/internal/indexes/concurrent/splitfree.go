package concurrent

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// SplitFree is the form in which leaves divide and die as their objects report.
var SplitFree = index.Kind{
	Name:       "concurrent-u-r-tree-split-free",
	Summary:    "the same, but an entry moves only when its object reports",
	Answers:    index.Range | index.Nearest,
	Parallel:   true,
	OnRequest:  true,
	Parameters: []index.Parameter{epsilon, leafSize},
	Open: func(c index.Config) (index.Index, error) {
		size := leafSize.IntIn(c)
		return open(c, &splitFree{pu: size * 3 / 32, lu: size / 4, lo: size * 3 / 4, po: size})
	},
}

// splitFree has the paper's thresholds: physically and logically underfull, and
// logically and physically overfull.
type splitFree struct{ pu, lu, lo, po int }

type state uint8

const (
	normal     state = iota
	fresh            // its objects stay, however far they go
	populating       // it wants more objects
	evacuating       // objects beyond its cut go to its offshoot
	draining         // all objects go
)

// nearTie is the factor within which enlargements count as equal, so that demand decides.
const nearTie = 1.1

// An evacuation is the state of a split-free leaf.
type evacuation struct {
	state    state
	beyond   fixed.Rect // the departing side of the cut
	offshoot *node
}

func (n *node) hasOffshoot() bool { return n.offshoot != nil && !n.offshoot.closed.Load() }

func (n *node) sendsAway(pos fixed.Pos) bool {
	return n.state == evacuating && n.beyond.Contains(pos) && n.hasOffshoot()
}

func (f *splitFree) route(w *worker, from *node, pos fixed.Pos) *node {
	if from != nil {
		switch near := w.near(from, pos); {
		case near && from.sendsAway(pos):
			return from.offshoot
		case from.state == fresh || near && from.state != draining:
			return from
		}
		siblings := from.parent.Load().entries.Load()
		if i := siblings.rank(pos); siblings.boxes[i].Contains(pos) && !siblings.children[i].closed.Load() {
			return siblings.children[i]
		}
	}
	return w.descend(func(e *entries) int { return e.rank(pos) })
}

// rank returns the open child that a position enlarges least, or in a near tie the one
// with the most demand. If all are closed it returns the nearest.
func (e *entries) rank(pos fixed.Pos) int {
	at, best, least := rtree.Point(pos), -1, math.Inf(1)
	for i, b := range e.boxes {
		growth := rtree.Growth(b, at)
		if growth > least*nearTie || e.children[i].closed.Load() {
			continue
		}
		if best < 0 || growth*nearTie < least || e.wins(i, best) {
			best, least = i, growth
		}
	}
	if best < 0 {
		return rtree.LeastGrowth(e.boxes, at)
	}
	return best
}

func (e *entries) wins(i, j int) bool {
	return e.demands[i] > e.demands[j] || e.demands[i] == e.demands[j] && rtree.Area(e.boxes[i]) < rtree.Area(e.boxes[j])
}

func (f *splitFree) admit(w *worker, to *node, pos fixed.Pos, isNew bool) *node {
	switch {
	case isNew && to.live > f.lo:
		w.rebuild(to.lockParent(), to)
		return nil
	case isNew && to.state != draining && w.vacancy(to) >= 0:
		return to
	case to.sendsAway(pos):
		return to.offshoot
	case to.state == normal && to.live >= f.lo:
		to.state, to.beyond = evacuating, w.cut(to, pos)
		f.review(w, to)
	case to.state != draining && w.vacancy(to) >= 0:
		return to
	case to.hasOffshoot():
		return to.offshoot
	}
	to.offshoot = w.newLeaf(rtree.Point(pos))
	to.offshoot.state = fresh
	w.replace(to.lockParent(), nil, to.offshoot)
	return to.offshoot
}

// cut returns the side, of the median on a leaf's longer axis, that a position is on.
func (w *worker) cut(leaf *node, pos fixed.Pos) fixed.Rect {
	w.forget()
	w.collect(leaf)
	side, axis := fixed.Earth.All(), rtree.West
	width, height := w.scale.Sides(leaf.bounds)
	if height > width {
		axis = rtree.South
	}
	median := w.boxes[new(rtree.Sorter).By(w.boxes, axis)[len(w.boxes)/2]]
	switch v, above := axis(median), axis(rtree.Point(pos)) >= axis(median); {
	case above && height > width:
		side.Min = fixed.At(0, v)
	case above:
		side.Min = fixed.At(v, 0)
	case height > width:
		side.Max = fixed.At(side.Max.X(), v-1)
	default:
		side.Max = fixed.At(v-1, side.Max.Y())
	}
	return side
}

func (f *splitFree) arrived(w *worker, leaf *node) {
	if (leaf.state == fresh || leaf.state == populating) && leaf.live > f.lu {
		leaf.state = normal
	}
	f.review(w, leaf)
}

func (f *splitFree) departed(w *worker, leaf *node) {
	switch {
	case leaf.state == evacuating && leaf.live < f.lo/2:
		leaf.evacuation = evacuation{}
	case leaf.state == normal && leaf.live <= f.lu:
		leaf.state = populating
	case leaf.state == populating && leaf.live <= f.pu:
		leaf.state = draining
	}
	f.review(w, leaf)
	w.limbo = slices.DeleteFunc(w.limbo, func(n *node) bool {
		if !n.latch.TryLock() {
			return false
		}
		defer n.latch.Unlock()
		return w.drop(n)
	})
	if leaf.live == 0 && !w.drop(leaf) {
		w.limbo = append(w.limbo, leaf)
	}
}

// drop takes an empty leaf out of the tree. It returns false if that must wait,
// because a query may yet see a copy in it.
func (w *worker) drop(leaf *node) bool {
	if leaf.retired || leaf.live > 0 {
		return true
	}
	w.forget()
	if w.collect(leaf); len(w.copies) > 0 {
		return false
	}
	leaf.offshoot = nil
	w.replace(leaf.lockParent(), []*node{leaf})
	return true
}

// review tells insertions what a leaf now wants.
func (f *splitFree) review(w *worker, leaf *node) {
	leaf.closed.Store(leaf.state == draining || leaf.live == f.po)
	demand := 0
	switch {
	case leaf.state == populating && leaf.live > (f.lu+f.pu)/2:
		demand = 1
	case leaf.state == populating:
		demand = 2
	case leaf.state == evacuating && leaf.live > (f.lo/2+f.po)/2:
		demand = -2
	case leaf.state == evacuating:
		demand = -1
	}
	if demand != leaf.demand {
		leaf.demand = demand
		w.publish(leaf)
	}
}
