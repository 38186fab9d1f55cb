package tags

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
)

// The limits on a tag's bytes and on an object's tags.
const (
	MaxLength    = 256
	MaxPerObject = 256
)

// About what an object with tags, and one combination of tags, cost.
const (
	objectBytes = 72
	setBytes    = 256
)

// A set is one interned combination of words, shared by the objects that carry it.
type set struct {
	words []string // ascending; never changed
	key   string
	users int
}

// An Index is safe for concurrent use. The zero value is empty.
type Index struct {
	objects  table
	postings postings
	bytes    atomic.Int64

	mu       sync.Mutex // one writer at a time
	sets     map[string]*set
	snapshot *Snapshot // that is being read, if any
}

// Check returns why one of the words cannot be a tag, or nil if all can.
func Check(words []string) error {
	for _, word := range words {
		switch {
		case word == "":
			return errors.New("a tag is empty")
		case len(word) > MaxLength:
			return fmt.Errorf("the tag %.20q… has %d bytes; the limit is %d", word, len(word), MaxLength)
		}
	}
	return nil
}

// With returns the ascending words that are in either list.
func With(words, more []string) []string {
	all := slices.Concat(words, more)
	slices.Sort(all)
	return slices.Compact(all)
}

// Without returns the words that are not among the unwanted.
func Without(words, unwanted []string) []string {
	return slices.DeleteFunc(slices.Clone(words), func(word string) bool { return slices.Contains(unwanted, word) })
}

// HasAll reports whether each wanted word is among the words.
func HasAll(words, wanted []string) bool {
	for _, word := range wanted {
		if !slices.Contains(words, word) {
			return false
		}
	}
	return true
}

// Of returns an object's words, ascending. The caller must not change them.
func (x *Index) Of(id geo.ID) []string {
	if s := x.objects.get(id); s != nil {
		return s.words
	}
	return nil
}

// Set gives an object exactly these words, which are distinct and ascending.
func (x *Index) Set(id geo.ID, words []string) {
	x.mu.Lock()
	defer x.mu.Unlock()
	before, after := x.objects.get(id), x.intern(words)
	if before != after {
		x.save(id, before)
		x.objects.put(id, after)
		x.postings.submit(&change{id: id, before: before, after: after})
	}
	x.release(before)
}

func (x *Index) intern(words []string) *set {
	if len(words) == 0 {
		return nil
	}
	var key []byte
	for _, word := range words {
		key = append(append(strconv.AppendInt(key, int64(len(word)), 10), ':'), word...)
	}
	s := x.sets[string(key)]
	if s == nil {
		s = &set{key: string(key)}
		for _, word := range words {
			s.words = append(s.words, strings.Clone(word)) // It may be part of a large buffer.
		}
		if x.sets == nil {
			x.sets = map[string]*set{}
		}
		x.sets[s.key] = s
		x.bytes.Add(setBytes + 2*int64(len(key)))
	}
	s.users++
	x.bytes.Add(objectBytes)
	return s
}

func (x *Index) release(s *set) {
	if s == nil {
		return
	}
	x.bytes.Add(-objectBytes)
	if s.users--; s.users == 0 {
		delete(x.sets, s.key)
		x.bytes.Add(-setBytes - 2*int64(len(s.key)))
	}
}

// Walk calls visit with each object that has words throughout, in no order.
func (x *Index) Walk(visit func(id geo.ID, words []string)) {
	for i := range x.objects.parts {
		x.objects.parts[i].Load().walk(func(id geo.ID, s *set) { visit(id, s.words) })
	}
}

// Carrying returns the objects, ascending and never nil, that carry all the words,
// of which there is at least one. It gives up if those are more than limit. If even the
// rarest word has more, it may do so on the evidence of a sample.
func (x *Index) Carrying(words []string, limit int) ([]geo.ID, bool) {
	return x.postings.list(words, limit)
}

// Memory returns about how many bytes the tags take.
func (x *Index) Memory() int64 { return x.bytes.Load() }
