package predict

import (
	"cmp"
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

// An approach is the point of a path that is closest to a query's point.
type approach struct {
	knn.Neighbor
	path motion.Path
}

// Nearest appends the k objects that come closest to p, nearest first. k is at
// least 1.
func (q *Query) Nearest(dst []knn.Neighbor, p geo.Point, k int, order knn.Order) ([]knn.Neighbor, error) {
	found := approachBuffers.Get()
	defer approachBuffers.Put(found)
	best, err := q.search(found, p, k, order)
	if err != nil {
		return dst, err
	}
	return best.AppendUnlessStopped(dst, q.Filter)
}

// NearestTimed is like [Query.Nearest], and adds when each object reaches its point.
// Both come from one reading of the object's state.
func (q *Query) NearestTimed(p geo.Point, k int, order knn.Order) ([]knn.Timed, error) {
	found := approachBuffers.Get()
	defer approachBuffers.Put(found)
	best, err := q.search(found, p, k, order)
	if err != nil {
		return nil, err
	}
	near, err := best.Sorted(q.Filter)
	if err != nil {
		return nil, err
	}
	rank, poll := make(map[geo.ID]int, len(near)), query.Poller{Check: q.Filter.Err}
	for i := 0; i < len(near) && poll.Spend(1); i++ {
		rank[near[i].ID] = i
	}
	for j := range *found {
		a := &(*found)[j]
		if i, ok := rank[a.ID]; ok {
			if near[i].Time, err = q.arrival(a); err != nil {
				return nil, err
			}
		}
		if !poll.Spend(testCost) {
			return nil, poll.Err
		}
	}
	return near, nil
}

// search returns the k nearest objects, and leaves in found the approaches that they
// were chosen from.
//
// It is a range query with a growing radius, which ends when the circle holds k objects
// or covers the whole query. An object that stays nearer than the last of them is in
// that last circle throughout, whatever the earlier ones found.
func (q *Query) search(found *[]approach, p geo.Point, k int, order knn.Order) (*knn.TopK, error) {
	ruler, whole := q.Space.Ruler(p), q.window(q.Shape)
	measure := func(dst []approach, sweep *motion.Sweep, c *fixed.State) []approach {
		path := motion.Of(q.Space, *c)
		if at, meets := sweep.Closest(path, p); meets {
			point := at.Point(q.Space)
			dst = append(dst, approach{knn.Neighbor{ID: c.Row.ID, Point: point, Distance: ruler.ToPoint(point)}, path})
		}
		return dst
	}
	radius, err := q.firstRadius(p, k)
	if err != nil {
		return nil, err
	}
	for {
		w, err := q.within(geo.Circle{Center: p, Radius: radius})
		if err != nil {
			return nil, err
		}
		if *found, err = refine((*found)[:0], q, w, nil, measure); err != nil {
			return nil, err
		}
		best, poll := knn.NewTopK(k, order), query.Poller{Check: q.Filter.Err}
		for i := range *found {
			if !poll.Spend(1) {
				return nil, poll.Err
			}
			best.Offer(knn.Timed{Neighbor: (*found)[i].Neighbor})
		}
		if best.Bound() <= radius || w == whole {
			return best, nil
		}
		radius = min(best.Bound()*1.01, growth*radius) // Objects may be moving away.
	}
}

// arrival returns the first time at which a path is at its approach. The point has been
// rounded and may be just off the path, so that is when the path enters a small circle
// round it, which widens until the path does.
func (q *Query) arrival(a *approach) (geo.Time, error) {
	const widenings = 16
	if q.From == q.To || a.path.IsStill() {
		return q.From, nil
	}
	sweep, spot := q.Sweep(), geo.Circle{Center: a.Point, Radius: q.Space.StepLength()}
	for range widenings {
		circle, err := shape.Prepare(q.Space, spot)
		if err = cmp.Or(err, q.Filter.Err()); err != nil {
			return 0, err
		}
		sweep.Shape = shape.Intersect(q.Shape, circle)
		if t, _, meets := sweep.First(a.path); meets {
			return t, nil
		}
		spot.Radius *= 4
	}
	sweep.Shape = q.Shape
	t, _, _ := sweep.First(a.path)
	return t, nil
}

// firstRadius assumes that the fleet will be about as dense round p as it is now.
func (q *Query) firstRadius(p geo.Point, k int) (float64, error) {
	if q.Filter.IDs != nil || q.Grid.Len() <= k {
		return math.Inf(1), nil
	}
	near, err := q.Grid.Nearest(nil, p, k, &query.Filter{Done: q.Filter.Done, Asker: q.Filter.Asker}, geo.MinTime, nil)
	if len(near) == 0 {
		return math.Inf(1), err
	}
	// The second term is for a hotspot on p itself.
	return 1.25*near[len(near)-1].Distance + q.Grid.CellSize()/256, err
}

// within returns the window of the query's shape cut to a circle, or not cut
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
