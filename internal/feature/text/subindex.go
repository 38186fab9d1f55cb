package text

import (
	"math/bits"
	"math/rand/v2"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// leafSize is the most notes in a leaf of a subindex's tree.
const leafSize = 32

// A subindex is an immutable set of notes, numbered in the order of its tree.
type subindex struct {
	rows     []row
	arrivals []geo.Time
	texts    string
	// tree[1] bounds all rows. The children of tree[i] are tree[2i] and
	// tree[2i+1], which bound the two halves of its rows.
	tree  []bounds
	terms dictionary

	// byObject lists the rows by ID, then time. The first Forget that needs it makes it.
	byObject []uint32

	tombstones   bitmap
	live         int
	firstArrival geo.Time // no note that is not erased came earlier
	bytes        int
}

// A row is what a search reads of a note: half a cache line, without pointers.
type row struct {
	id          geo.ID
	time        geo.Time
	pos         fixed.Pos
	start       uint32 // in texts
	size, words uint16
}

type bounds struct {
	rect     fixed.Rect
	from, to geo.Time
}

// newSubindex indexes at least one note. It reorders the slice.
func newSubindex(notes []Note) *subindex {
	s := &subindex{
		rows:         make([]row, len(notes)),
		arrivals:     make([]geo.Time, len(notes)),
		tree:         make([]bounds, 2<<bits.Len(uint((len(notes)-1)/leafSize))),
		live:         len(notes),
		firstArrival: notes[0].Arrival,
	}
	s.arrange(1, notes)
	size := 0
	for i, n := range notes {
		s.rows[i] = row{id: n.ID, time: n.Time, pos: n.Pos, start: uint32(size), size: uint16(len(n.Text))}
		s.arrivals[i], s.firstArrival = n.Arrival, min(s.firstArrival, n.Arrival)
		size += len(n.Text)
	}
	var texts strings.Builder
	texts.Grow(size)
	for _, n := range notes {
		texts.WriteString(n.Text)
	}
	s.texts = texts.String()
	s.invert()
	const rowSize, boundsSize = 40, 32
	s.bytes = size + rowSize*len(s.rows) + boundsSize*len(s.tree) + s.terms.bytes()
	return s
}

// axes take turns to split the tree.
var axes = [...]func(*Note) int64{
	func(n *Note) int64 { return int64(n.Pos.X()) },
	func(n *Note) int64 { return int64(n.Pos.Y()) },
	func(n *Note) int64 { return int64(n.Time) },
}

// arrange orders notes as the subtree at node.
func (s *subindex) arrange(node int, notes []Note) {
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

// partition is quickselect: it moves the k notes with the least keys to the front.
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
func (s *subindex) invert() {
	var (
		split splitter
		note  int
	)
	v := newInverter(len(s.rows))
	add := func(term []byte) { v.add(term, uint32(note)) }
	postings := make([]posting, len(s.rows))
	for note = range s.rows {
		r := &s.rows[note]
		r.words, postings[note] = uint16(split.terms(s.text(r), add)), firstOf(note)|s.tree[1].quantize(r.pos, r.time)
	}
	s.terms = v.finish(postings)
}

func (s *subindex) text(r *row) string { return s.texts[r.start:][:r.size] }

func (s *subindex) note(i int) Note {
	r := &s.rows[i]
	return Note{ID: r.id, Time: r.time, Pos: r.pos, Text: s.text(r)}
}

// all yields the notes that are not erased, with their times of arrival.
func (s *subindex) all(yield func(Note) bool) {
	for i := range s.rows {
		n := s.note(i)
		if n.Arrival = s.arrivals[i]; !s.hasTombstone(i) && !yield(n) {
			return
		}
	}
}

func (s *subindex) hasTombstone(i int) bool { return s.tombstones.has(i) }
