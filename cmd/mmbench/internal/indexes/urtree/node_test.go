package urtree

import (
	"testing"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// audit checks the links, bounds and fill under a node, and returns its objects.
func (t *tree) audit(tb testing.TB, number int32) (objects int) {
	n := &t.nodes[number]
	if n.bounds != t.hull(number) {
		tb.Fatalf("node %d has bounds %v around %v", number, n.bounds, t.hull(number))
	}
	if number != t.root && n.count < leastObjects && len(n.children) < leastChildren {
		tb.Fatalf("node %d is underfull", number)
	}
	for slot, c := range n.children {
		if below := t.nodes[c.node]; below.parent != number || int(below.slot) != slot || below.bounds != c.bounds {
			tb.Fatalf("node %d and its child %d disagree", number, c.node)
		}
		objects += t.audit(tb, c.node)
	}
	for slot := range n.count {
		if p, _ := t.places.At(t.leaves[number][slot].id); *p != (place{number, slot}) {
			tb.Fatalf("the table has %v for slot %d of leaf %d", *p, slot, number)
		}
	}
	return objects + int(n.count)
}

func TestTheTreeStaysTightAsACrowdMovesAway(t *testing.T) {
	const objects = 30_000
	x, err := open(index.Config{Objects: objects})
	if err != nil {
		t.Fatal(err)
	}
	defer x.Close()
	tree, random := x.(*tree), seeded.Rand(1, 2)
	for round, size := range []float64{1, 1, 0, 5, 0.001} {
		for _, id := range random.Perm(objects) {
			p := geo.Point{X: float64(round/2*10) + size*random.Float64(), Y: size * random.Float64()}
			if err := tree.Update(0, []geo.Report{{ID: geo.ID(id), Point: p}}); err != nil {
				t.Fatal(err)
			}
		}
		if held := tree.audit(t, tree.root); held != objects {
			t.Fatalf("round %d: the tree holds %d objects", round, held)
		}
	}
}
