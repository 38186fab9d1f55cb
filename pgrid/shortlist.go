package pgrid

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/query"
)

type candidate struct {
	distance float64
	id       geo.ID
	pos      fixed.Pos
}

// A shortlist finds the k nearest of the candidates offered. It lets them gather
// and sorts them in bulk, in linear time, where a heap would mispredict a branch
// at each level for each of them.
type shortlist struct {
	k     int
	order query.Order
	found []candidate
	// No candidate beyond bound counts. Once k are known it is the distance of
	// the k-th, which is last, and which a tie must beat by its ID.
	bound     float64
	last      geo.ID
	isFull    bool
	mayRepeat bool // an object may have been offered twice

	spare []candidate
	ends  []uint32
	seen  map[geo.ID]struct{}
}

// fewToSort is the most candidates for which insertion is the quickest sort.
const fewToSort = 12

func (l *shortlist) start(bound float64) {
	l.found, l.bound, l.isFull, l.mayRepeat = l.found[:0], bound, false, false
}

func (l *shortlist) offer(c candidate) {
	if c.distance < l.bound || c.distance == l.bound && (!l.isFull || l.order.Compare(c.id, l.last) < 0) {
		l.found = append(l.found, c)
	}
}

// isOverfull reports whether trimming now costs less than it saves.
func (l *shortlist) isOverfull() bool { return len(l.found)/2-fewToSort >= l.k }

// isWorthTrimming is isOverfull for when a tighter bound may save whole cells.
func (l *shortlist) isWorthTrimming() bool {
	return len(l.found) >= l.k && math.IsInf(l.bound, 1) || len(l.found)/2 >= l.k
}

// trim sorts the candidates and keeps the k nearest objects.
func (l *shortlist) trim() {
	l.sort()
	if l.mayRepeat {
		l.dropRepeats()
	}
	if len(l.found) >= l.k {
		l.found = l.found[:l.k]
		l.bound, l.last, l.isFull = l.found[l.k-1].distance, l.found[l.k-1].id, true
	}
}

func (l *shortlist) dropRepeats() {
	if l.seen == nil {
		l.seen = map[geo.ID]struct{}{}
	}
	l.found = slices.DeleteFunc(l.found, func(c candidate) bool {
		_, repeated := l.seen[c.id]
		l.seen[c.id] = struct{}{}
		return repeated
	})
	if clear(l.seen); len(l.found) > 1024 {
		l.seen = nil // Clearing takes as long as the map has ever been large.
	}
}

// sort deals the candidates into as many rings of equal area, which leaves
// evenly spread ones nearly in order, and then finishes by insertion.
func (l *shortlist) sort() {
	n := len(l.found)
	if n <= fewToSort {
		l.insertionSort()
		return
	}
	farthest := 0.0
	for i := range l.found {
		if d := l.found[i].distance; d > farthest {
			farthest = d
		}
	}
	scale := float64(n-1) / (farthest * farthest)
	if math.IsInf(scale, 1) || scale == 0 {
		slices.SortFunc(l.found, l.compare)
		return
	}
	l.ends, l.spare = slices.Grow(l.ends[:0], n+1)[:n+1], slices.Grow(l.spare[:0], n)[:n]
	clear(l.ends)
	for i := range l.found {
		d := l.found[i].distance
		l.ends[int(d*d*scale)+1]++
	}
	var fullest uint32
	for ring := range n {
		fullest = max(fullest, l.ends[ring+1])
		l.ends[ring+1] += l.ends[ring]
	}
	for _, c := range l.found {
		end := &l.ends[int(c.distance*c.distance*scale)]
		l.spare[*end] = c
		*end++
	}
	l.found, l.spare = l.spare, l.found
	if fullest > 2*fewToSort {
		l.sortCrowdedRings()
	}
	l.insertionSort()
}

func (l *shortlist) sortCrowdedRings() {
	var start uint32
	for _, end := range l.ends[:len(l.found)] {
		if end-start > 2*fewToSort {
			slices.SortFunc(l.found[start:end], l.compare)
		}
		start = end
	}
}

func (l *shortlist) insertionSort() {
	found := l.found
	for i := 1; i < len(found); i++ {
		c, at := found[i], i
		for ; at > 0 && c.distance <= found[at-1].distance; at-- {
			if c.distance == found[at-1].distance && l.order.Compare(c.id, found[at-1].id) >= 0 {
				break
			}
			found[at] = found[at-1]
		}
		found[at] = c
	}
}

func (l *shortlist) compare(a, b candidate) int {
	return l.order.Neighbors(query.Neighbor{ID: a.id, Distance: a.distance}, query.Neighbor{ID: b.id, Distance: b.distance})
}
