package rtree

import (
	"math"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Pack loads an empty tree by Sort-Tile-Recursive, with up to perLeaf entries in a
// leaf and full inner nodes.
func Pack[V any](t *Tree[fixed.Rect, V], boxes []fixed.Rect, values []V, perLeaf int) {
	if len(boxes) == 0 {
		return
	}
	t.free(t.Root)
	nodes := tile(t, boxes, 0, perLeaf, func(i int) entry[fixed.Rect, V] { return entry[fixed.Rect, V]{box: boxes[i], value: values[i]} })
	for level := 1; len(nodes) > 1; level++ {
		below, bounds := nodes, make([]fixed.Rect, len(nodes))
		for i, n := range below {
			bounds[i] = n.Bounds
		}
		nodes = tile(t, bounds, level, t.InnerSize, func(i int) entry[fixed.Rect, V] { return entry[fixed.Rect, V]{box: bounds[i], child: below[i]} })
	}
	t.Root = nodes[0]
}

// tile returns the nodes of one level. They share the entries evenly, so that the last is not underfull.
func tile[V any](t *Tree[fixed.Rect, V], boxes []fixed.Rect, level, size int, at func(int) entry[fixed.Rect, V]) (nodes []*Node[fixed.Rect, V]) {
	count := (len(boxes) + size - 1) / size
	start := func(node int) int { return min(node, count) * len(boxes) / count }
	perSlab := int(math.Ceil(math.Sqrt(float64(count))))
	var across, along Sorter
	order := across.By(boxes, middleX)
	for first := 0; first < count; first += perSlab {
		slab := order[start(first):start(first+perSlab)]
		inSlab := make([]fixed.Rect, len(slab))
		for i, place := range slab {
			inSlab[i] = boxes[place]
		}
		rising := along.By(inSlab, middleY)
		for node := first; node < min(first+perSlab, count); node++ {
			n := t.newNode(level)
			for _, i := range rising[start(node)-start(first) : start(node+1)-start(first)] {
				t.add(n, at(slab[i]))
			}
			n.Bounds, nodes = t.fit(n), append(nodes, n)
		}
	}
	return nodes
}
