package grid

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// A candidate is an object that may be among the k nearest.
type candidate struct {
	distance float64
	id       geo.ID
	pos      fixed.Pos
}

func (c *candidate) neighbor(space *fixed.Space) knn.Neighbor {
	return knn.Neighbor{ID: c.id, Point: space.Point(c.pos), Distance: c.distance}
}

// A topK is a buffered top-k selection. It appends the candidates offered, prunes them
// by a histogram of distances and radix-sorts the rest, all in linear time. A heap would
// mispredict a branch at each level for each of them.
type topK struct {
	k     int
	order knn.Order
	ruler fixed.Ruler
	poll  query.Poller // stops a sort, after which found is in no order

	// The objects that wait to be measured together.
	waiting   int
	offered   [fixed.MeasuredAtOnce]geo.ID
	positions [fixed.MeasuredAtOnce]fixed.Pos

	found []candidate
	bound float64   // no candidate beyond it counts
	last  candidate // the k-th at the last trim, if there were k; else it is Nowhere
	due   int       // the length at which to tighten
	// repeats holds the objects that may have been offered more than once, because they
	// were in transit. Each is here at least once for each extra offer.
	repeats []geo.ID

	spare           []candidate
	keys, spareKeys []uint64
}

// fewToSort is the most items for which insertion is the quickest sort.
const fewToSort = 24

func (l *topK) start(bound float64) {
	l.found, l.repeats, l.bound, l.last = l.found[:0], l.repeats[:0], bound, candidate{pos: fixed.Nowhere}
	if l.due = l.k; !math.IsInf(bound, 1) {
		l.postpone(l.k)
	}
}

func (l *topK) trimBuffers() {
	if l.repeats = reusable(l.repeats); query.Oversized(l.found) || query.Oversized(l.spare) {
		l.found, l.spare, l.keys, l.spareKeys = nil, nil, nil, nil
	}
}

// postpone schedules the next tighten for when the list has grown enough beyond n
// candidates to amortise it.
func (l *topK) postpone(n int) {
	l.due = min(n, math.MaxInt/4) + min(l.k, math.MaxInt/4)/2 + fewToSort
}

func (l *topK) len() int { return len(l.found) + l.waiting }

func (l *topK) offer(id geo.ID, pos fixed.Pos) {
	if pos == l.last.pos && l.order.Compare(id, l.last.id) > 0 {
		return // It loses the tie with the k-th, as nearly all of a hotspot do.
	}
	l.offered[l.waiting], l.positions[l.waiting] = id, pos
	if l.waiting++; l.waiting == len(l.positions) {
		l.measure()
	}
}

// measure moves the waiting objects that are within the bound to found.
func (l *topK) measure() {
	var room [fixed.MeasuredAtOnce]float64
	n, distances := len(l.found), room[:l.waiting]
	l.ruler.Measure(distances, &l.positions)
	found := slices.Grow(l.found, l.waiting)[:n+l.waiting]
	for i, distance := range distances {
		found[n] = candidate{distance, l.offered[i], l.positions[i]}
		n += atMost(distance, l.bound)
	}
	l.found, l.waiting = found[:n], 0
}

// atMost returns 1 if a <= b and otherwise 0, without a branch.
func atMost(a, b float64) int {
	if a <= b {
		return 1
	}
	return 0
}

func (l *topK) farthest() float64 {
	var most uint64 // Distances are not negative, so their bits are in their order.
	for i := range l.found {
		most = max(most, math.Float64bits(l.found[i].distance))
	}
	return math.Float64frombits(most)
}

// tighten lowers the bound to about the distance of the k-th object, by a histogram of
// equally wide rings.
func (l *topK) tighten() {
	const rings = 64
	l.measure()
	width := l.farthest() / (rings - 1)
	if scale := 1 / width; !math.IsInf(scale, 1) && scale > 0 {
		var counts [rings]int
		for i := range l.found {
			counts[int(l.found[i].distance*scale)%rings]++
		}
		for ring, within := 0, -len(l.repeats); ring < rings; ring++ {
			if within += counts[ring]; within >= l.k {
				l.cut(float64(ring+1) * width * (1 + 1e-12))
				break
			}
		}
	}
	if len(l.found)/2 > l.k || math.IsInf(l.bound, 1) { // Ties, repeats or an outlier defeated the histogram.
		l.trim()
	}
	l.postpone(len(l.found))
}

// cut lowers the bound and drops the candidates beyond it.
func (l *topK) cut(bound float64) {
	l.bound = min(l.bound, bound)
	n := 0
	for _, c := range l.found {
		l.found[n] = c
		n += atMost(c.distance, bound)
	}
	l.found = l.found[:n]
}

// trim sorts the candidates and keeps the k nearest objects.
func (l *topK) trim() {
	l.measure()
	l.sort()
	if len(l.repeats) > 0 {
		l.dropRepeats()
	}
	if len(l.found) >= l.k {
		l.found, l.last = l.found[:l.k], l.found[l.k-1]
		l.bound = l.last.distance
	}
}

// dropRepeats keeps the first of each object's candidates. An object that is still a
// candidate stays in repeats, since a stable slot may yet offer it again.
func (l *topK) dropRepeats() {
	set := newIDSet(l.repeats)
	met := make([]bool, len(set.ids))
	l.found = slices.DeleteFunc(l.found, func(c candidate) (repeated bool) {
		if !set.mayHave(c.id) {
			return false
		}
		if i, ok := set.find(c.id); ok {
			repeated, met[i] = met[i], true
		}
		return repeated
	})
	l.repeats = l.repeats[:0]
	for i, id := range set.ids {
		if met[i] {
			l.repeats = append(l.repeats, id)
		}
	}
}

// sort is a two-pass LSD radix sort by quantised distance. A key is that distance above
// a candidate's index, and only the candidates that it leaves equal are compared.
func (l *topK) sort() {
	n, digit := len(l.found), uint(7)
	if n > 256 {
		digit = 10
	}
	scale := float64(int(1)<<(2*digit)-1) / l.farthest()
	if math.IsInf(scale, 1) || scale == 0 {
		slices.SortFunc(l.found, l.compare)
		return
	}
	keys, sorted := slices.Grow(l.keys[:0], n)[:n], slices.Grow(l.spare[:0], n)[:n]
	for i := range keys {
		keys[i] = uint64(int64(l.found[i].distance*scale))<<indexBits | uint64(i)
	}
	if n <= fewToSort {
		insertionSort(keys)
	} else {
		l.spareKeys = slices.Grow(l.spareKeys[:0], n)[:n]
		radixPass(l.spareKeys, keys, indexBits, digit)
		radixPass(keys, l.spareKeys, indexBits+digit, digit)
		if !l.poll.Spend(n) {
			return
		}
	}
	start := 0
	for i, key := range keys {
		sorted[i] = l.found[key&(1<<indexBits-1)]
		if i+1 == n || keys[i+1]>>indexBits != key>>indexBits {
			if i > start {
				slices.SortFunc(sorted[start:i+1], l.compare)
			}
			start = i + 1
		}
	}
	l.keys, l.found, l.spare = keys, sorted, l.found
}

// indexBits is the width of the index in a sort key.
const indexBits = 40

func insertionSort(keys []uint64) {
	for i, key := range keys {
		for ; i > 0 && keys[i-1] > key; i-- {
			keys[i] = keys[i-1]
		}
		keys[i] = key
	}
}

// radixPass is a stable counting sort of keys into dst, by one digit.
func radixPass(dst, keys []uint64, shift, bits uint) {
	const mostBits = 10
	var starts [1 << mostBits]uint32
	mask := uint64(1<<bits-1) & (1<<mostBits - 1)
	for _, key := range keys {
		starts[key>>(shift&63)&mask]++
	}
	var start uint32
	for digit, count := range starts[:mask+1] {
		starts[digit], start = start, start+count
	}
	for _, key := range keys {
		at := &starts[key>>(shift&63)&mask]
		dst[*at] = key
		*at++
	}
}

func (l *topK) appendTo(dst []knn.Neighbor, space *fixed.Space) []knn.Neighbor {
	dst = slices.Grow(dst, len(l.found))
	for i := range l.found {
		dst = append(dst, l.found[i].neighbor(space))
	}
	return dst
}

// compare finds all candidates equal once the query has stopped, as [query.Stoppable] does.
func (l *topK) compare(a, b candidate) int {
	if !l.poll.Spend(1) {
		return 0
	}
	return l.order.Neighbors(knn.Neighbor{ID: a.id, Distance: a.distance}, knn.Neighbor{ID: b.id, Distance: b.distance})
}
