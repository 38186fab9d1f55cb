package index

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A Keyed is an item of a [Heap].
type Keyed[T any] struct {
	Key  float64
	Item T
}

// A Heap is a binary heap with the least key first.
type Heap[T any] []Keyed[T]

// Push adds an item.
func (h *Heap[T]) Push(key float64, item T) {
	s := append(*h, Keyed[T]{})
	i := len(s) - 1
	for ; i > 0 && key < s[(i-1)/2].Key; i = (i - 1) / 2 {
		s[i] = s[(i-1)/2]
	}
	s[i], *h = Keyed[T]{key, item}, s
}

// Pop removes and returns the first item.
func (h *Heap[T]) Pop() Keyed[T] {
	s := *h
	first, last := s[0], len(s)-1
	if *h = s[:last]; last > 0 {
		h.replaceFirst(s[last])
	}
	return first
}

func (h *Heap[T]) replaceFirst(with Keyed[T]) {
	s, i := *h, 0
	for child := 1; child < len(s); i, child = child, 2*child+1 {
		if child+1 < len(s) && s[child+1].Key < s[child].Key {
			child++
		}
		if with.Key <= s[child].Key {
			break
		}
		s[i] = s[child]
	}
	s[i] = with
}

// Best is a top-k heap of the nearest objects offered to it. It can be reused
// after [Best.Reset].
type Best struct {
	Metric
	// Bound is the key that an offer has to be below.
	Bound float64
	k     int
	// reach holds every position whose key is below reached, which is at least Bound.
	reach   fixed.Rect
	reached float64
	heap    Heap[geo.ID] // of negated keys, so that the farthest is first
}

// Reset starts a search for k neighbours of p, where k is at least 1.
func (b *Best) Reset(p geo.Point, k int) {
	*b = Best{Metric: NewMetric(p), Bound: math.Inf(1), k: k, reach: fixed.Earth.All(), reached: math.Inf(1), heap: b.heap[:0]}
}

// Full reports whether k objects have been offered.
func (b *Best) Full() bool { return len(b.heap) == b.k }

// Within reports whether a position may be below the bound. It costs a fraction
// of a key, and rules out most of a cell.
func (b *Best) Within(p fixed.Pos) bool { return Inside(b.reach, p) == 1 }

// Offer considers an object, which must not have been taken before.
func (b *Best) Offer(key float64, id geo.ID) {
	if key < b.Bound {
		b.take(key, id)
	}
}

func (b *Best) take(key float64, id geo.ID) {
	if b.Full() {
		b.heap.replaceFirst(Keyed[geo.ID]{-key, id})
	} else {
		b.heap.Push(-key, id)
	}
	if b.Full() {
		b.Bound = -b.heap[0].Key
	}
	if b.Bound < b.reached/2 {
		var rects [2]fixed.Rect
		ruler := fixed.Earth.Ruler(b.from)
		reach := ruler.AppendReach(rects[:0], Metres(b.Bound))
		b.reach, b.reached = reach[0].Union(reach[len(reach)-1]), b.Bound
	}
}

// Drain appends the neighbours to dst, nearest first, and ends the search.
func (b *Best) Drain(dst []geo.ID) []geo.ID {
	start := len(dst)
	for len(b.heap) > 0 {
		dst = append(dst, b.heap.Pop().Item)
	}
	slices.Reverse(dst[start:])
	return dst
}
