package roads

import "github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"

var generation = index.Parameter{
	Name: "generation", Usage: "seconds for which a tree takes reports; 0 is the time that the slowest object needs for the road", Max: 1e9,
}

var slowest = index.Parameter{Name: "slowest", Usage: "the least speed, in m/s, that the dual plane is laid out for", Default: 6, Min: 0.01, Max: 1000}

// HoughX is the dual index of speeds and intercepts.
var HoughX = Method{
	Kind: kind("hough-x", "kd-trees of motions as speed and intercept", generation, slowest),
	open: func(l *lane) lineIndex { return newHoughX(l) },
}

// houghX has two generations, so that intercepts stay bounded. Each has a tree for each
// direction. A motion is in the newer one unless it was reported before that began.
type houghX struct {
	lane         *lane
	period       float64
	older, newer [2]*kdTree
}

func newHoughX(l *lane) *houghX {
	x := &houghX{lane: l, period: generation.In(l.config)}
	if x.period == 0 {
		x.period = l.Length / slowest.In(l.config)
	}
	x.older, x.newer = x.newGeneration(), x.newGeneration()
	return x
}

func (x *houghX) newGeneration() [2]*kdTree {
	d := x.lane.disk(motionBytes)
	return [2]*kdTree{newKDTree(d, x.lane.now), newKDTree(d, x.lane.now)}
}

func (x *houghX) tree(m Motion) *kdTree {
	if t := x.newer[m.direction()]; m.Since >= t.origin {
		return t
	}
	return x.older[m.direction()]
}

func (x *houghX) insert(m Motion) { x.tree(m).insert(m) }
func (x *houghX) remove(m Motion) { x.tree(m).remove(m) }

func (x *houghX) advance() {
	if x.lane.now < x.newer[0].origin+x.period {
		return
	}
	expired := x.older
	x.older, x.newer = x.newer, x.newGeneration()
	for _, t := range expired {
		t.drain(t.root, x.insert)
	}
}

func (x *houghX) search(q query, found *answer) {
	for _, t := range [...]*kdTree{x.older[0], x.older[1], x.newer[0], x.newer[1]} {
		t.search(t.root, t.bounds, q, found)
	}
}
