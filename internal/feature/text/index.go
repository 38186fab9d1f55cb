package text

import (
	"iter"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
)

const (
	// Merging is size-tiered. A subindex is rebuilt with the newer ones once they outweigh
	// it by mergeRatio, so a note is indexed about nine times at most.
	mergeRatio = 3
	// maxWeight bounds a subindex, and with it the time that one call can spend
	// on rebuilding. A note weighs its text and noteWeight.
	maxWeight  = 24 << 20
	noteWeight = 64
)

// An Index is a set of notes. The zero value is empty. It is safe for
// concurrent use, and a search never waits: writers take turns to publish a new
// list of immutable subindexes, and a search reads the list that it finds.
//
// Adding takes two steps, so that a caller can do the quick one under its own
// locks and the slow one outside them.
type Index struct {
	writing    sync.Mutex                  // held while subindexes are built
	subindexes atomic.Pointer[[]*subindex] // oldest first
	bytes      atomic.Int64

	// mu is never held for long. It guards these, and makes a note's move from
	// staged to subindexes one step.
	mu     sync.Mutex
	staged []Note
	counts map[geo.ID]int // of each object's notes
}

func (x *Index) load() []*subindex {
	if list := x.subindexes.Load(); list != nil {
		return *list
	}
	return nil
}

// Stage stores notes that have passed [Check]. Searches find them after the next Commit.
func (x *Index) Stage(notes []Note) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.counts == nil {
		x.counts = map[geo.ID]int{}
	}
	for i := range notes {
		x.counts[notes[i].ID]++
	}
	x.staged = append(x.staged, notes...)
}

// Commit indexes the notes that have been staged.
func (x *Index) Commit() {
	x.writing.Lock()
	defer x.writing.Unlock()
	x.commit()
}

func (x *Index) commit() {
	x.mu.Lock()
	staged := x.staged
	x.mu.Unlock()
	if len(staged) == 0 {
		return
	}
	list := slices.Clone(x.load())
	for notes := staged; len(notes) > 0; {
		n, weight := 0, 0
		for ; n < len(notes) && weight < maxWeight; n++ {
			weight += noteWeight + len(notes[n].Text)
		}
		kept := mergeFrom(list, weight)
		merged := slices.Clone(notes[:n])
		for _, s := range list[kept:] {
			merged = slices.AppendSeq(merged, s.all)
		}
		list, notes = append(slices.Delete(list, kept, len(list)), newSubindex(merged)), notes[n:]
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	x.staged = append([]Note(nil), x.staged[len(staged):]...)
	x.publish(list)
}

// Has reports whether the object has a note.
func (x *Index) Has(id geo.ID) bool {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.counts[id] > 0
}

// mergeFrom returns the first subindex to rebuild with new notes of that weight.
func mergeFrom(list []*subindex, newer int) int {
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

// All returns the notes that are stored at the time of the call, staged ones too,
// in no order.
func (x *Index) All() iter.Seq[Note] {
	start := x.Cursor()
	return func(yield func(Note) bool) {
		c := start
		for n, ok := c.Next(); ok && yield(n); {
			n, ok = c.Next()
		}
	}
}

// A Cursor reads the notes of one moment. Goroutines may take turns at it, which with
// [iter.Pull] is fatal if one of them is locked to its thread.
type Cursor struct {
	list   []*subindex
	row    int // in the first of the list
	staged []Note
}

// Cursor returns a cursor at the start of the notes that [Index.All] would yield.
func (x *Index) Cursor() Cursor {
	x.mu.Lock()
	defer x.mu.Unlock()
	return Cursor{list: x.load(), staged: x.staged}
}

// Next returns the next note, and whether there was one.
func (c *Cursor) Next() (Note, bool) {
	for ; len(c.list) > 0; c.list, c.row = c.list[1:], 0 {
		for s := c.list[0]; c.row < len(s.rows); {
			i := c.row
			if c.row++; !s.hasTombstone(i) {
				n := s.note(i)
				n.Arrival = s.arrivals[i]
				return n, true
			}
		}
	}
	if len(c.staged) == 0 {
		return Note{}, false
	}
	n := c.staged[0]
	c.staged = c.staged[1:]
	return n, true
}

// publish replaces the subindexes. The caller holds both locks.
func (x *Index) publish(list []*subindex) {
	const countSize = 32
	bytes := countSize * len(x.counts)
	for _, s := range list {
		bytes += s.bytes
	}
	x.subindexes.Store(&list)
	x.bytes.Store(int64(bytes))
}

// Bytes returns about how much memory the notes take. It takes no lock.
func (x *Index) Bytes() int64 { return x.bytes.Load() }
