package rtree

import (
	"math"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Guttman is the geometry of the original R-tree, with the quadratic split. The
// zero value is ready, for one thread.
type Guttman struct{ rects }

// Choose minimises the added area.
func (*Guttman) Choose(boxes []fixed.Rect, b fixed.Rect, _ bool) int { return LeastGrowth(boxes, b) }

// Split starts two groups from the pair that would waste most area together, and
// then always assigns the box with the strongest preference.
func (g *Guttman) Split(boxes []fixed.Rect, least int) ([]int, int) {
	order := g.sorter.By(boxes, West)
	a, b := seeds(boxes, order)
	// The groups grow from both ends of the order, and order[low:high] is unassigned.
	low, high := 1, len(order)-1
	order[0], order[a] = order[a], order[0]
	order[high], order[b] = order[b], order[high]
	first, second := boxes[order[0]], boxes[order[high]]
	for low < high && high > least && len(order)-low > least {
		next, leaning := low, 0.0
		for at := low; at < high; at++ {
			if d := Growth(first, boxes[order[at]]) - Growth(second, boxes[order[at]]); math.Abs(d) > math.Abs(leaning) {
				next, leaning = at, d
			}
		}
		if box := boxes[order[next]]; leaning < 0 || leaning == 0 && low < len(order)-high {
			first, order[low], order[next] = first.Union(box), order[next], order[low]
			low++
		} else {
			high--
			second, order[high], order[next] = second.Union(box), order[next], order[high]
		}
	}
	return order, max(low, least)
}

// seeds returns two places in the order, the lesser first.
func seeds(boxes []fixed.Rect, order []int) (a, b int) {
	most := math.Inf(-1)
	for j := range order {
		for i := range j {
			if waste := Growth(boxes[order[i]], boxes[order[j]]) - Area(boxes[order[j]]); waste > most {
				a, b, most = i, j, waste
			}
		}
	}
	return a, b
}
