package knn

import (
	"cmp"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// A Neighbor is an object at a distance from a query's point.
type Neighbor struct {
	ID       geo.ID
	Point    geo.Point
	Distance float64
}

// A Timed is a neighbour with the time at which it is at its point.
type Timed struct {
	Neighbor
	Time geo.Time
}

// An Order compares two IDs as answers list them: numbers by value, then names
// bytewise. Nil compares all of them by value.
type Order func(a, b geo.ID) int

// Compare applies the order.
func (o Order) Compare(a, b geo.ID) int {
	if o == nil || a < geo.FirstNamedID || b < geo.FirstNamedID {
		return cmp.Compare(a, b)
	}
	return o(a, b)
}

// Neighbors compares by distance, then by ID.
func (o Order) Neighbors(a, b Neighbor) int {
	switch {
	case a.Distance < b.Distance:
		return -1
	case a.Distance > b.Distance:
		return 1
	}
	return o.Compare(a.ID, b.ID)
}

// A TopK is a bounded max-heap of the k nearest objects offered to it. An object may
// be offered many times, and counts by its closest offer. It is not safe for
// concurrent use.
type TopK struct {
	k     int
	order Order
	heap  []Timed        // the farthest is first
	place map[geo.ID]int // where each object is in heap
}

// NewTopK returns an empty TopK for k neighbours. k is at least 1.
func NewTopK(k int, order Order) *TopK {
	return &TopK{k: k, order: order, place: map[geo.ID]int{}}
}

// Bound returns the distance beyond which an offer changes nothing. An offer
// at exactly that distance can still win by its ID.
func (b *TopK) Bound() float64 {
	if len(b.heap) < b.k {
		return math.Inf(1)
	}
	return b.heap[0].Distance
}

// Offer considers n. Of one object's equally close offers, the least by X, then Y,
// then time stays, so that the answer does not depend on the order of offers.
func (b *TopK) Offer(n Timed) {
	full := len(b.heap) == b.k
	if full && b.order.Neighbors(n.Neighbor, b.heap[0].Neighbor) > 0 {
		return
	}
	if i, known := b.place[n.ID]; known {
		old := b.heap[i]
		if cmp.Or(cmp.Compare(n.Distance, old.Distance), cmp.Compare(n.Point.X, old.Point.X), cmp.Compare(n.Point.Y, old.Point.Y),
			cmp.Compare(n.Time, old.Time)) < 0 {
			b.sink(i, n)
		}
		return
	}
	if full {
		delete(b.place, b.heap[0].ID)
		b.sink(0, n)
		return
	}
	i := len(b.heap)
	b.heap = append(b.heap, n)
	for ; i > 0 && b.order.Neighbors(n.Neighbor, b.heap[(i-1)/2].Neighbor) > 0; i = (i - 1) / 2 {
		b.put(i, b.heap[(i-1)/2])
	}
	b.put(i, n)
}

// sink replaces entry i with n, which is no farther.
func (b *TopK) sink(i int, n Timed) {
	for child := 2*i + 1; child < len(b.heap); i, child = child, 2*child+1 {
		if child+1 < len(b.heap) && b.order.Neighbors(b.heap[child+1].Neighbor, b.heap[child].Neighbor) > 0 {
			child++
		}
		if b.order.Neighbors(n.Neighbor, b.heap[child].Neighbor) >= 0 {
			break
		}
		b.put(i, b.heap[child])
	}
	b.put(i, n)
}

func (b *TopK) put(i int, n Timed) {
	b.heap[i] = n
	b.place[n.ID] = i
}

// AppendTo appends the neighbours to dst, nearest first.
func (b *TopK) AppendTo(dst []Neighbor) []Neighbor {
	dst, _ = b.AppendUnlessStopped(dst, &query.Filter{})
	return dst
}

// AppendUnlessStopped is AppendTo for a k so large that the sort may have to stop.
func (b *TopK) AppendUnlessStopped(dst []Neighbor, f *query.Filter) ([]Neighbor, error) {
	start, poll := len(dst), query.Poller{Check: f.Err}
	dst = slices.Grow(dst, len(b.heap))
	for i := range b.heap {
		dst = append(dst, b.heap[i].Neighbor)
	}
	slices.SortFunc(dst[start:], query.Stoppable(&poll, b.order.Neighbors))
	return dst, poll.Err
}

// Sorted returns the neighbours with their times, nearest first, unless f stops it.
func (b *TopK) Sorted(f *query.Filter) ([]Timed, error) {
	sorted, poll := slices.Clone(b.heap), query.Poller{Check: f.Err}
	slices.SortFunc(sorted, query.Stoppable(&poll, func(x, y Timed) int { return b.order.Neighbors(x.Neighbor, y.Neighbor) }))
	return sorted, poll.Err
}
