package names

import (
	"cmp"
	"errors"
	"fmt"
	"hash/maphash"
	"maps"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
)

// MaxLength is the most bytes in a name.
const MaxLength = 1024

// entryBytes is about what a name costs beside its text and its slot in a paged array.
const entryBytes = 88

// ErrFreed is the cause of refusing an ID whose name has been freed.
var ErrFreed = errors.New("was freed")

// A Dictionary maps texts to IDs by a lock-striped hash table, and back by a paged array.
// It is safe for concurrent use.
type Dictionary struct {
	// Issued, if set, is told of each new ID before anyone else can see it.
	Issued func(id geo.ID, text string)

	seed    maphash.Seed
	stripes [64]stripe
	next    atomic.Uint64
	bytes   atomic.Int64
	// used counts the names that are not released, and peak is for its callers to raise.
	used, peak atomic.Int64
	// gaps is set before any ID below next lacks a name.
	gaps atomic.Bool

	mu   sync.Mutex // for writers of byID, retired, next and pins; taken after a stripe's
	byID pagedArray
	// retired has the names that were freed while pinned. See pin.go.
	retired      pagedArray
	retiredBytes atomic.Int64
	snapshot     *Snapshot // that is being read, if any
}

type stripe struct {
	mu     sync.RWMutex
	byText map[string]*entry
	freed  int      // since byText was made
	_      [24]byte // a cache line each
}

// remove takes a text out. A Go map never shrinks, so it is made anew once more
// texts have left than are there.
func (s *stripe) remove(text string) {
	delete(s.byText, text)
	if s.freed++; s.freed > len(s.byText) {
		rest := make(map[string]*entry, len(s.byText))
		maps.Copy(rest, s.byText)
		s.byText, s.freed = rest, 0
	}
}

type entry struct {
	id   geo.ID
	text string
	use  atomic.Uint32
	pins uint32
}

func (e *entry) bytes() int64 { return entryBytes + int64(len(e.text)) }

// New returns an empty dictionary.
func New() *Dictionary {
	d := &Dictionary{seed: maphash.MakeSeed()}
	d.next.Store(uint64(geo.FirstNamedID))
	return d
}

// Number returns the ID that a canonical decimal below 2^63 stands for.
func Number(text string) (geo.ID, bool) {
	if text == "" || len(text) > 19 || text[0] == '0' && text != "0" {
		return 0, false
	}
	var n geo.ID
	for _, c := range []byte(text) {
		if c < '0' || c > '9' {
			return 0, false
		}
		n = 10*n + geo.ID(c-'0')
	}
	return n, n < geo.FirstNamedID
}

// Check returns why a text cannot be a name, or nil if it can.
func Check(text string) error {
	switch {
	case text == "":
		return errors.New("the name is empty")
	case len(text) > MaxLength:
		return fmt.Errorf("the name %.20q… has %d bytes; the limit is %d", text, len(text), MaxLength)
	}
	return nil
}

func (d *Dictionary) stripeOf(text string) *stripe {
	return &d.stripes[maphash.String(d.seed, text)%uint64(len(d.stripes))]
}

// Lookup returns the ID of a text, if it is a number or has been issued one.
func (d *Dictionary) Lookup(text string) (geo.ID, bool) {
	if id, ok := Number(text); ok {
		return id, true
	}
	s := d.stripeOf(text)
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.find(text)
}

func (s *stripe) find(text string) (geo.ID, bool) {
	e := s.byText[text]
	if e == nil {
		return 0, false
	}
	if e.use.Load() == released {
		e.use.CompareAndSwap(released, referenced)
	}
	return e.id, true
}

// Issue returns the ID of a text that passes [Check], a new one if need be.
func (d *Dictionary) Issue(text string) geo.ID {
	s := d.stripeOf(text)
	s.mu.Lock()
	defer s.mu.Unlock()
	if id, ok := s.find(text); ok {
		return id
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	id := d.Next()
	if d.Issued != nil {
		d.Issued(id, text)
	}
	d.add(s, id, text)
	return id
}

func (d *Dictionary) add(s *stripe, id geo.ID, text string) {
	e := &entry{id: id, text: strings.Clone(text)} // The text may be part of a large buffer.
	if s.byText == nil {
		s.byText = map[string]*entry{}
	}
	s.byText[e.text] = e
	d.byID.put(id, e)
	if id > d.Next() {
		d.gaps.Store(true)
	}
	d.bytes.Add(e.bytes())
	d.used.Add(1)
	d.next.Store(uint64(max(d.Next(), id+1)))
}

// Restore puts back a name that was issued before, in place of whatever has its
// ID or its text. It is for when nobody else uses the dictionary.
func (d *Dictionary) Restore(id geo.ID, text string) {
	s := d.stripeOf(text)
	if old := s.byText[text]; old != nil {
		d.Free(old.id)
	}
	d.Free(id)
	d.add(s, id, text)
}

// Next returns the ID that will be issued next.
func (d *Dictionary) Next() geo.ID { return geo.ID(d.next.Load()) }

// SetNext makes sure that no ID below next is issued.
func (d *Dictionary) SetNext(next geo.ID) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if next > d.Next() {
		d.gaps.Store(true)
		d.next.Store(uint64(next))
	}
}

// Has reports whether an ID from [geo.FirstNamedID] up stands for a name now.
func (d *Dictionary) Has(id geo.ID) bool {
	if id >= geo.FirstNamedID && id < d.Next() && !d.gaps.Load() {
		return true
	}
	return d.byID.get(id) != nil
}

// Text returns the name of an ID, which may be a retired one. An ID that has none
// is given as its number.
func (d *Dictionary) Text(id geo.ID) string {
	if id >= geo.FirstNamedID {
		if e := d.entryOf(id); e != nil {
			return e.text
		}
	}
	return strconv.FormatUint(uint64(id), 10)
}

// Compare orders numbers by value, and after them names bytewise.
func (d *Dictionary) Compare(a, b geo.ID) int {
	if a < geo.FirstNamedID || b < geo.FirstNamedID {
		return cmp.Compare(a, b)
	}
	return cmp.Or(strings.Compare(d.Text(a), d.Text(b)), cmp.Compare(a, b))
}

// Memory returns about how many bytes the names take.
func (d *Dictionary) Memory() int64 { return d.bytes.Load() + d.byID.bytes.Load() + d.RetiredMemory() }

// IsLost reports whether a text is what [Dictionary.Text] gives for an ID whose name
// has been freed, rather than a name that lookup knows.
func IsLost(text string, lookup func(string) (geo.ID, bool)) bool {
	const leastDigits = 19 // of an ID from 2^63 up
	if len(text) < leastDigits || len(text) > leastDigits+1 || strings.Trim(text, "0123456789") != "" {
		return false
	}
	_, known := lookup(text)
	return !known
}
