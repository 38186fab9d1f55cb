package predict

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/motion"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// growth is the factor from one circle's radius to the next.
const growth = 3

// Nearest appends the k objects that come closest to p, nearest first. k is at
// least 1.
//
// It looks through a growing circle, until that holds k objects or all there is
// to look through. An object that stays nearer than the last of them is in that
// last circle throughout, whatever the earlier ones found.
func (q *Query) Nearest(dst []knn.Neighbor, p geo.Point, k int, order knn.Order) ([]knn.Neighbor, error) {
	ruler, whole := q.Space.Ruler(p), q.window(q.Shape)
	measure := func(dst []knn.Neighbor, sweep *motion.Sweep, c *fixed.State) []knn.Neighbor {
		if at, meets := sweep.Closest(motion.Of(q.Space, *c), p); meets {
			point := at.Point(q.Space)
			dst = append(dst, knn.Neighbor{ID: c.Row.ID, Point: point, Distance: ruler.ToPoint(point)})
		}
		return dst
	}
	radius, err := q.firstRadius(p, k)
	if err != nil {
		return dst, err
	}
	var found []knn.Neighbor
	for {
		w, err := q.within(geo.Circle{Center: p, Radius: radius})
		if err != nil {
			return dst, err
		}
		if found, err = gather(found[:0], q, w, nil, measure); err != nil {
			return dst, err
		}
		best, poll := knn.NewTopK(k, order), query.Poller{Check: q.Filter.Err}
		for _, n := range found {
			if !poll.Spend(1) {
				return dst, poll.Err
			}
			best.Offer(n)
		}
		if best.Bound() <= radius || w == whole {
			return best.AppendUnlessStopped(dst, q.Filter)
		}
		radius = min(best.Bound()*1.01, growth*radius) // Objects may be moving away.
	}
}

// firstRadius guesses that the fleet will be about as dense round p as it is now.
func (q *Query) firstRadius(p geo.Point, k int) (float64, error) {
	if q.Filter.IDs != nil || q.Grid.Len() <= k {
		return math.Inf(1), nil
	}
	near, err := q.Grid.Nearest(nil, p, k, &query.Filter{Done: q.Filter.Done, Asker: q.Filter.Asker}, geo.MinTime, nil)
	if len(near) == 0 {
		return math.Inf(1), err
	}
	// The second term is for a crowd on the very point.
	return 1.25*near[len(near)-1].Distance + q.Grid.CellSize()/256, err
}

// within returns the window of the question's shape cut to a circle, or not cut
// at all if the circle is wider than the space. Paths leave a plane, and a
// search does not follow them step by step.
func (q *Query) within(c geo.Circle) (motion.Window, error) {
	if corner := q.Space.All().Max; c.Radius > float64(max(corner.X(), corner.Y()))*q.Space.StepLength()/2 {
		return q.window(q.Shape), nil
	}
	circle, err := shape.Prepare(q.Space, c)
	if err != nil {
		return motion.Window{}, err
	}
	return q.window(shape.Intersect(q.Shape, circle)), nil
}
