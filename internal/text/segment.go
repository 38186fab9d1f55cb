package text

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
)

// leafSize is the most notes in a leaf of a segment's tree.
const leafSize = 32

// A segment is an immutable set of notes, numbered in the order of its tree.
type segment struct {
	rows  []row
	texts string
	// tree[1] bounds all rows. The children of tree[i] are tree[2i] and
	// tree[2i+1], which bound the two halves of its rows.
	tree []bounds
	// The notes that have term t are postings[starts[t]:starts[t+1]], ascending.
	terms    map[string]uint32
	starts   []uint32
	postings []uint32

	// erased has a bit for each note that is gone. It may be nil.
	erased       []uint64
	live         int
	firstArrival geo.Time // of the notes that are not erased
	bytes        int
}

// A row is a note without pointers.
type row struct {
	id            geo.ID
	time, arrival geo.Time
	pos           fixed.Pos
	start         uint32 // in texts
	size, words   uint16
}

type bounds struct {
	rect     fixed.Rect
	from, to geo.Time
}

// newSegment indexes at least one note. It reorders the slice.
func newSegment(notes []Note) *segment {
	s := &segment{
		rows:         make([]row, len(notes)),
		tree:         make([]bounds, 2<<bits.Len(uint((len(notes)-1)/leafSize))),
		terms:        map[string]uint32{},
		live:         len(notes),
		firstArrival: notes[0].Arrival,
	}
	s.arrange(1, notes)
	size := 0
	for i, n := range notes {
		s.rows[i] = row{id: n.ID, time: n.Time, arrival: n.Arrival, pos: n.Pos, start: uint32(size), size: uint16(len(n.Text))}
		s.firstArrival = min(s.firstArrival, n.Arrival)
		size += len(n.Text)
	}
	var texts strings.Builder
	texts.Grow(size)
	for _, n := range notes {
		texts.WriteString(n.Text)
	}
	s.texts = texts.String()
	s.invert()
	const rowSize, boundsSize, termSize = 40, 32, 56
	s.bytes = size + rowSize*len(s.rows) + boundsSize*len(s.tree) + termSize*len(s.terms) + 4*len(s.postings)
	return s
}

// axes take turns to split the tree.
var axes = [...]func(*Note) int64{
	func(n *Note) int64 { return int64(n.Pos.X()) },
	func(n *Note) int64 { return int64(n.Pos.Y()) },
	func(n *Note) int64 { return int64(n.Time) },
}

// arrange orders notes as the subtree at node.
func (s *segment) arrange(node int, notes []Note) {
	b := bounds{fixed.Rect{Min: notes[0].Pos, Max: notes[0].Pos}, notes[0].Time, notes[0].Time}
	if len(notes) <= leafSize {
		for _, n := range notes {
			b = b.union(bounds{fixed.Rect{Min: n.Pos, Max: n.Pos}, n.Time, n.Time})
		}
		s.tree[node] = b
		return
	}
	half := len(notes) / 2
	partition(notes, half, axes[(bits.Len(uint(node))-1)%len(axes)])
	s.arrange(2*node, notes[:half])
	s.arrange(2*node+1, notes[half:])
	s.tree[node] = s.tree[2*node].union(s.tree[2*node+1])
}

func (b bounds) union(o bounds) bounds {
	return bounds{b.rect.Union(o.rect), min(b.from, o.from), max(b.to, o.to)}
}

// partition moves the k notes with the least keys to the front.
func partition(notes []Note, k int, key func(*Note) int64) {
	for lo, hi := 0, len(notes)-1; lo < hi; {
		pivot := key(&notes[lo+rand.IntN(hi-lo+1)])
		i, j := lo, hi
		for i <= j {
			for key(&notes[i]) < pivot {
				i++
			}
			for key(&notes[j]) > pivot {
				j--
			}
			if i <= j {
				notes[i], notes[j] = notes[j], notes[i]
				i, j = i+1, j-1
			}
		}
		switch {
		case k <= j:
			hi = j
		case k >= i:
			lo = i
		default:
			return
		}
	}
}

// invert lists the notes of each term.
func (s *segment) invert() {
	type use struct{ term, note uint32 }
	var (
		split    splitter
		uses     = make([]use, 0, 4*len(s.rows))
		lastNote []int // by term
		note     int
	)
	add := func(term []byte) {
		t, known := s.terms[string(term)]
		if !known {
			t = uint32(len(lastNote))
			s.terms[string(term)] = t
			lastNote, s.starts = append(lastNote, -1), append(s.starts, 0)
		}
		if lastNote[t] != note {
			lastNote[t] = note
			s.starts[t]++
			uses = append(uses, use{t, uint32(note)})
		}
	}
	for note = range s.rows {
		s.rows[note].words = uint16(split.terms(s.text(&s.rows[note]), add))
	}
	// Turn the counts into ends, then fill each list from its end.
	s.starts = append(s.starts, 0)
	for t := 1; t < len(s.starts); t++ {
		s.starts[t] += s.starts[t-1]
	}
	s.postings = make([]uint32, len(uses))
	for _, u := range slices.Backward(uses) {
		s.starts[u.term]--
		s.postings[s.starts[u.term]] = u.note
	}
}

func (s *segment) text(r *row) string { return s.texts[r.start:][:r.size] }

func (s *segment) note(r *row) Note { return Note{r.id, r.time, r.pos, r.arrival, s.text(r)} }

func (s *segment) isErased(i int) bool { return s.erased != nil && s.erased[i/64]>>(i%64)&1 != 0 }

// candidates returns the notes that may have the word.
func (s *segment) candidates(w Word) (shortest []uint32) {
	for i, term := range w.terms {
		t, known := s.terms[term]
		if !known {
			return nil
		}
		if list := s.postings[s.starts[t]:s.starts[t+1]]; i == 0 || len(list) < len(shortest) {
			shortest = list
		}
	}
	return shortest
}

// appendLive appends the notes that are not erased.
func (s *segment) appendLive(dst []Note) []Note {
	for i := range s.rows {
		if !s.isErased(i) {
			dst = append(dst, s.note(&s.rows[i]))
		}
	}
	return dst
}

// without returns s less the notes that gone is true for, or nil if none is
// left, and counts them by object. Once half of the notes are erased it gives
// their memory back.
func (s *segment) without(gone func(*row) bool, losses map[geo.ID]int) *segment {
	rest := *s
	rest.erased = make([]uint64, (len(s.rows)+63)/64)
	copy(rest.erased, s.erased)
	rest.firstArrival = geo.MaxTime
	for i := range s.rows {
		switch r := &s.rows[i]; {
		case s.isErased(i):
		case gone(r):
			rest.erased[i/64] |= 1 << (i % 64)
			rest.live--
			losses[r.id]++
		default:
			rest.firstArrival = min(rest.firstArrival, r.arrival)
		}
	}
	switch {
	case rest.live == s.live:
		return s
	case rest.live == 0:
		return nil
	case rest.live <= len(s.rows)/2:
		return newSegment(rest.appendLive(nil))
	}
	return &rest
}
