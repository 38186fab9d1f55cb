package values

import (
	"reflect"
	"strings"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/model/condition"
)

// MaxTexts is the most different texts that the cells of one shard can hold.
const MaxTexts = 1 << placeBits

// textBytes is about what a dictionary's entry costs, beside its text.
const textBytes = 112

// A dictionary interns the texts in one shard's cells, and counts their users. A place is
// reused as soon as it is free, so a reader trusts a text only if its record is unchanged.
type dictionary struct {
	places atomic.Pointer[[]place]

	// The writer's.
	byText map[string]*text
	free   []int
	bytes  int64
}

// A place holds a text, and its bigrams, by which LIKE passes over most without reading them.
type place struct {
	atomic.Pointer[text]
	bigrams atomic.Uint64
}

func (p *place) set(t *text, bigrams uint64) {
	p.bigrams.Store(bigrams)
	p.Store(t)
}

type text struct {
	datum
	address uintptr // of its bytes, to prefetch
	place   int
	users   int // the writer's
}

func (d *dictionary) all() []place {
	if places := d.places.Load(); places != nil {
		return *places
	}
	return nil
}

// text returns what a text's word stands for, or "" if its place has been freed.
func (d *dictionary) text(w word) string {
	if places := d.all(); w.place() < len(places) {
		if t := places[w.place()].Load(); t != nil {
			return t.text
		}
	}
	return ""
}

// datum returns what a cell's word stands for.
func (d *dictionary) datum(w word) datum {
	if w.isText() {
		return datum{w.unplaced(), d.text(w)}
	}
	return datum{word: w}
}

// acquire returns the word of a text, and counts one more user.
func (d *dictionary) acquire(s string) word {
	t := d.byText[s]
	if t == nil {
		if len(d.free) == 0 {
			d.grow()
		}
		last := len(d.free) - 1
		t = &text{datum: textDatum(strings.Clone(s)), place: d.free[last]}
		t.address = reflect.ValueOf(t.text).Pointer()
		d.byText[t.text], d.free, d.bytes = t, d.free[:last], d.bytes+textBytes+int64(len(s))
		d.all()[t.place].set(t, condition.Bigrams(s))
	}
	t.users++
	return t.word | word(t.place)
}

func (d *dictionary) grow() {
	old := d.all()
	if old == nil {
		d.byText = map[string]*text{}
	}
	places := make([]place, max(2*len(old), 4))
	for i := range old {
		places[i].set(old[i].Load(), old[i].bigrams.Load())
	}
	for i := len(places) - 1; i >= len(old); i-- {
		d.free = append(d.free, i)
	}
	d.places.Store(&places)
}

// release counts one user less of a word, if it is a text's.
func (d *dictionary) release(w word) {
	if !w.isText() {
		return
	}
	place := &d.all()[w.place()]
	t := place.Load()
	if t.users--; t.users > 0 {
		return
	}
	place.Store(nil)
	delete(d.byText, t.text)
	d.free, d.bytes = append(d.free, t.place), d.bytes-textBytes-int64(len(t.text))
	if len(d.byText) == 0 {
		d.places.Store(nil)
		d.byText, d.free = nil, nil
	}
}
