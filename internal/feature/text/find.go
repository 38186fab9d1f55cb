package text

import (
	"cmp"
	"math/bits"
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// A resultSet is the matches of one Find.
type resultSet struct {
	notes []Note
	keys  []uint64
}

var resultSets = sync.Pool{New: func() any { return new(resultSet) }}

// Find yields the notes that match, ordered by time, object, text, X and Y. A note
// lasts until yield returns.
func (x *Index) Find(q *Query, order knn.Order, yield func(*Note) bool) error {
	l, _ := resultSets.Get().(*resultSet)
	defer l.recycle()
	if err := x.search(q, nil, func(sub *subindex, row, _ int) { l.notes = append(l.notes, sub.note(row)) }); err != nil {
		return err
	}
	poll := query.Poller{Check: q.Filter.Err}
	sorted := l.sort(order, &poll)
	if poll.Err != nil {
		return poll.Err
	}
	var previous *Note
	for _, i := range sorted {
		n := &l.notes[i]
		if (previous == nil || compare(order, previous, n) != 0) && !yield(n) {
			break
		}
		previous = n
	}
	return nil
}

// mostSortedAtOnce bounds the keys for slices.Sort, which is quicker but cannot be
// cancelled. So many take some milliseconds.
const mostSortedAtOnce = 1 << 16

// sort returns the indexes of the notes in order. It sorts by abbreviated keys, which
// hold a note's index under as much of its time as fits, and compares notes only where
// those tie.
func (l *resultSet) sort(order knn.Order, poll *query.Poller) []uint64 {
	first, last := geo.MaxTime, geo.MinTime
	for i := range l.notes {
		first, last = min(first, l.notes[i].Time), max(last, l.notes[i].Time)
	}
	width := bits.Len(uint(len(l.notes)))
	coarse, index := max(bits.Len64(uint64(last-first))+width-64, 0), uint64(1)<<width-1
	for i := range l.notes {
		l.keys = append(l.keys, uint64(l.notes[i].Time-first)>>coarse<<width|uint64(i))
	}
	if len(l.keys) <= mostSortedAtOnce {
		slices.Sort(l.keys)
	} else {
		slices.SortFunc(l.keys, query.Stoppable(poll, cmp.Compare[uint64]))
	}
	for rest := l.keys; len(rest) > 0 && poll.Spend(1); {
		tied, time := 0, rest[0]>>width
		for ; tied < len(rest) && rest[tied]>>width == time; tied++ {
			rest[tied] &= index
		}
		if tied > 1 {
			slices.SortFunc(rest[:tied], query.Stoppable(poll, func(a, b uint64) int { return compare(order, &l.notes[a], &l.notes[b]) }))
		}
		rest = rest[tied:]
	}
	return l.keys
}

func (l *resultSet) recycle() {
	const mostKept = 1 << 14
	if len(l.notes) <= mostKept {
		clear(l.notes) // Their texts would keep whole subindexes alive.
		l.notes, l.keys = l.notes[:0], l.keys[:0]
		resultSets.Put(l)
	}
}
