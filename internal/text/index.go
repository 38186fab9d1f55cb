package text

import (
	"iter"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
)

const (
	// A segment is rebuilt with the newer ones once they outweigh it by
	// mergeRatio, so a note is indexed about nine times at most.
	mergeRatio = 3
	// maxWeight bounds a segment, and with it the time that one call can spend
	// on rebuilding. A note weighs its text and noteWeight.
	maxWeight  = 24 << 20
	noteWeight = 64
)

// An Index is a set of notes. The zero value is empty. It is safe for
// concurrent use, and a search never waits: writers take turns to publish a new
// list of immutable segments, and a search reads the list that it finds.
type Index struct {
	writing  sync.Mutex
	segments atomic.Pointer[[]*segment] // oldest first
}

func (x *Index) load() []*segment {
	if list := x.segments.Load(); list != nil {
		return *list
	}
	return nil
}

// Add stores notes that have passed [Check]. It keeps no reference to them.
func (x *Index) Add(notes []Note) {
	x.writing.Lock()
	defer x.writing.Unlock()
	list := slices.Clone(x.load())
	for len(notes) > 0 {
		n, weight := 0, 0
		for ; n < len(notes) && weight < maxWeight; n++ {
			weight += noteWeight + len(notes[n].Text)
		}
		kept := mergeFrom(list, weight)
		merged := slices.Clone(notes[:n])
		for _, s := range list[kept:] {
			merged = s.appendLive(merged)
		}
		list, notes = append(slices.Delete(list, kept, len(list)), newSegment(merged)), notes[n:]
	}
	x.segments.Store(&list)
}

// mergeFrom returns the first segment to rebuild with new notes of that weight.
func mergeFrom(list []*segment, newer int) int {
	first := len(list)
	for i, s := range slices.Backward(list) {
		weight := noteWeight*len(s.rows) + len(s.texts)
		if newer+weight > maxWeight {
			break
		}
		if newer >= mergeRatio*weight {
			first = i
		}
		newer += weight
	}
	return first
}

// Forget erases an object's notes of an interval.
func (x *Index) Forget(id geo.ID, from, to geo.Time) {
	x.rewrite(func(s *segment) *segment {
		if s.tree[1].to < from || s.tree[1].from > to {
			return s
		}
		return s.without(func(r *row) bool { return r.id == id && from <= r.time && r.time <= to })
	})
}

// Retain erases the notes that arrived before the given time.
func (x *Index) Retain(arrivedBefore geo.Time) {
	x.rewrite(func(s *segment) *segment {
		if s.firstArrival >= arrivedBefore {
			return s
		}
		return s.without(func(r *row) bool { return r.arrival < arrivedBefore })
	})
}

// rewrite replaces each segment with what change makes of it, if anything.
func (x *Index) rewrite(change func(*segment) *segment) {
	x.writing.Lock()
	defer x.writing.Unlock()
	var list []*segment
	for _, s := range x.load() {
		if s = change(s); s != nil {
			list = append(list, s)
		}
	}
	x.segments.Store(&list)
}

// All returns the notes that are stored at the time of the call, in no order.
func (x *Index) All() iter.Seq[Note] {
	list := x.load()
	return func(yield func(Note) bool) {
		for _, s := range list {
			for i := range s.rows {
				if !s.isErased(i) && !yield(s.note(&s.rows[i])) {
					return
				}
			}
		}
	}
}

// Bytes returns about how much memory the notes take.
func (x *Index) Bytes() (total int64) {
	for _, s := range x.load() {
		total += int64(s.bytes)
	}
	return total
}
