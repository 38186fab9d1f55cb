package text

import (
	"bytes"
	"hash/maphash"
	"slices"
)

var seed = maphash.MakeSeed()

// A term is a word, or part of a run, under which notes are listed.
type term struct {
	text []byte
	hash uint32
}

func termOf(text []byte) term { return term{text, uint32(maphash.Bytes(seed, text))} }

// A dictionary lists the notes that have each term. Unlike a map it has no
// pointers for the collector to follow, and a lookup can be prefetched.
type dictionary struct {
	slots    []slot // open addressing; a power of two, at most half full
	texts    []byte
	postings []posting
}

// A slot says where a term's text and its ascending notes are. A free one has no text.
type slot struct {
	hash       uint32
	from, to   uint32 // in texts
	start, end uint32 // in postings
}

func (d *dictionary) home(hash uint32) int { return int(hash) & (len(d.slots) - 1) }

// find returns the term's slot, or the free one where it belongs.
func (d *dictionary) find(t term) *slot {
	for i := d.home(t.hash); ; i = (i + 1) & (len(d.slots) - 1) {
		if s := &d.slots[i]; s.to == 0 || s.hash == t.hash && bytes.Equal(d.texts[s.from:s.to], t.text) {
			return s
		}
	}
}

// candidates returns the notes that may have the word.
func (d *dictionary) candidates(w Word) (shortest []posting) {
	for i, t := range w.terms {
		if s := d.find(t); i == 0 || int(s.end-s.start) < len(shortest) {
			shortest = d.postings[s.start:s.end]
		}
	}
	return shortest
}

func (d *dictionary) bytes() int {
	const slotSize = 20
	return slotSize*len(d.slots) + cap(d.texts) + 8*len(d.postings)
}

// An inverter builds a dictionary. Until it has finished, a slot's start is its
// term's number, and its end is one more than the term's last note.
type inverter struct {
	dictionary
	counts []uint32 // by term
	uses   []use
}

type use struct{ term, note uint32 }

func newInverter(notes int) *inverter {
	return &inverter{dictionary: dictionary{slots: make([]slot, 8)}, uses: make([]use, 0, 4*notes)}
}

// add lists a note, which is not before any so far, under a term.
func (v *inverter) add(text []byte, note uint32) {
	if 2*len(v.counts) >= len(v.slots) {
		v.grow()
	}
	t := termOf(text)
	s := v.find(t)
	if s.to == 0 {
		*s = slot{hash: t.hash, from: uint32(len(v.texts)), to: uint32(len(v.texts) + len(text)), start: uint32(len(v.counts))}
		v.texts, v.counts = append(v.texts, text...), append(v.counts, 0)
	}
	if s.end <= note {
		s.end = note + 1
		v.counts[s.start]++
		v.uses = append(v.uses, use{s.start, note})
	}
}

func (v *inverter) grow() {
	old := v.slots
	v.slots = make([]slot, 2*len(old))
	for _, s := range old {
		if s.to != 0 {
			*v.find(term{v.texts[s.from:s.to], s.hash}) = s
		}
	}
}

// finish builds the posting lists by counting sort. It turns the counts into ends, and
// fills each list from its end.
func (v *inverter) finish(byNote []posting) dictionary {
	next := slices.Clone(v.counts)
	for t := 1; t < len(next); t++ {
		next[t] += next[t-1]
	}
	v.postings = make([]posting, len(v.uses))
	for _, u := range slices.Backward(v.uses) {
		next[u.term]--
		v.postings[next[u.term]] = byNote[u.note]
	}
	for i := range v.slots {
		if s := &v.slots[i]; s.to != 0 {
			s.start, s.end = next[s.start], next[s.start]+v.counts[s.start]
		}
	}
	return v.dictionary
}
