package rtree

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

type testNode = Node[fixed.Rect, int]

func randomRect(random *rand.Rand, space uint32) fixed.Rect {
	x, y := random.Uint32N(space), random.Uint32N(space)
	return fixed.Rect{Min: fixed.At(x, y), Max: fixed.At(x+random.Uint32N(space/20+1), y+random.Uint32N(space/20+1))}
}

// agrees fails unless the tree is sound and a search finds what a scan does.
func agrees(t *testing.T, tree *Tree[fixed.Rect, int], boxes map[int]fixed.Rect, window fixed.Rect) {
	t.Helper()
	if held, err := tree.Audit(); err != nil || held != len(boxes) {
		t.Fatalf("the tree holds %d of %d values: %v", held, len(boxes), err)
	}
	var found, want []int
	Search(tree, window, func(leaf *testNode) {
		for i, b := range leaf.Boxes {
			if Meets(b, window) {
				found = append(found, leaf.Values[i])
			}
		}
	})
	for v, b := range boxes {
		if _, meets := b.Intersect(window); meets {
			want = append(want, v)
		}
	}
	slices.Sort(found)
	if slices.Sort(want); !slices.Equal(found, want) {
		t.Fatalf("found %v, want %v", found, want)
	}
}

func TestEveryPolicyKeepsTheTreeSound(t *testing.T) {
	for name, o := range map[string]Options[fixed.Rect, int]{
		"R*":      {Geometry: new(RStar), Reinsert: 0.3},
		"Guttman": {Geometry: new(Guttman)},
		"merging": {Geometry: new(RStar), Merge: true},
		"padded":  {Geometry: new(RStar), Pad: func(r fixed.Rect) fixed.Rect { return Widen(r, 9, 9) }},
	} {
		t.Run(name, func(t *testing.T) {
			o.LeafSize, o.InnerSize, o.Fill = 7, 5, 0.4
			churn(t, o)
		})
	}
}

// churn grows and empties a tree by single changes and by batches, in a wide space and on one point.
func churn(t *testing.T, o Options[fixed.Rect, int]) {
	random, boxes, slots := seeded.Rand(3, 4), map[int]fixed.Rect{}, map[int]int{}
	o.Moved = func(v int, _ *testNode, slot int) { slots[v] = slot }
	tree := New(o)
	for round := range 24 {
		batch, space, emptying := round%2 == 1, []uint32{1000, 1000, 1}[round%3], round%5 == 4
		for _, v := range random.Perm(400) {
			old, held := boxes[v]
			if held && (emptying || random.IntN(2) == 0) {
				leaf, slot := Find(tree, tree.Root, old, func(other int) bool { return other == v })
				if leaf == nil || slot != slots[v] {
					t.Fatalf("value %d is not in the slot that Moved was told", v)
				}
				delete(boxes, v)
				tree.Remove(leaf, slot)
				tree.Defer(leaf)
			} else if !held && !emptying {
				boxes[v] = randomRect(random, space)
				if leaf := tree.Descend(tree.Root, boxes[v], 0); batch {
					tree.Append(leaf, boxes[v], v)
					tree.Defer(leaf)
				} else {
					tree.InsertBelow(leaf, boxes[v], v)
				}
			}
			if !batch {
				tree.SettleDeferred()
			}
		}
		tree.SettleDeferred()
		agrees(t, tree, boxes, Widen(randomRect(random, 1000), 200, 200))
	}
}

func TestAPackedTreeIsSound(t *testing.T) {
	random := seeded.Rand(5, 6)
	for _, count := range []int{0, 1, 8, 9, 65, 1000} {
		tree := New(Options[fixed.Rect, int]{Geometry: new(RStar), LeafSize: 8, InnerSize: 8, Fill: 0.4})
		boxes, list, values := map[int]fixed.Rect{}, []fixed.Rect{}, []int{}
		for v := range count {
			boxes[v] = randomRect(random, 1000)
			list, values = append(list, boxes[v]), append(values, v)
		}
		Pack(tree, list, values, 8)
		agrees(t, tree, boxes, Widen(randomRect(random, 1000), 200, 200))
	}
}
