package run

import (
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

const (
	// indexRowBytes is about what a row's entry and its share of a signature take.
	indexRowBytes = 22
	pageBits      = 18 // of a word's place in a huge page
	// An allocator takes this many words of a page at a time.
	grantWords = 4096
)

// A word is the address of eight bytes of an index: the number of a page in its run, and a
// place in that page.
type word uint32

func (w word) page() int   { return int(w >> pageBits) }
func (w word) offset() int { return int(w % (1 << pageBits)) }

// A page is memory for blocks and signatures.
type page struct {
	words  []fixed.Pos
	mapped offheap.Array[fixed.Pos]
}

func (p *page) bytes() int { return 8 * len(p.words) }
func (p *page) touch()     { p.words[0] = 0 }
func (p *page) free()      { p.mapped.Free() }

func newPage(words int) *page {
	if words >= hugePage/8 {
		return newHugePage()
	}
	return &page{words: make([]fixed.Pos, words)}
}

func newHugePage() *page {
	mapped := offheap.Make[fixed.Pos](hugePage/8, -1)
	return &page{mapped.Items, mapped}
}

// An allocator is one goroutine's bump allocator over the pages of a run.
type allocator struct {
	free []fixed.Pos
	next word
}

// take returns n words with arbitrary contents. n is a multiple of blockWords.
func (a *allocator) take(r *Run, n int) (words []fixed.Pos, start word) {
	if len(a.free) < n {
		a.free, a.next = r.grant()
	}
	words, start = a.free[:n], a.next
	a.free, a.next = a.free[n:], a.next+word(n)
	return words, start
}

func (r *Run) grant() ([]fixed.Pos, word) {
	r.granting.Lock()
	defer r.granting.Unlock()
	pages := *r.pages.Load()
	if len(pages) == 0 || r.granted == len(pages[len(pages)-1].words) {
		pool := r.cfg.Pool
		words := min(grantWords<<min(len(pages)/2, 16), pool.pageWords)
		more := append(pages, pool.pages.get(func() *page { return newPage(words) }, newHugePage)) //nolint:gocritic // see allocate
		r.pages.Store(&more)
		pages, r.granted = more, 0
	}
	last, at := len(pages)-1, r.granted
	r.granted += grantWords
	return pages[last].words[at:r.granted], word(last<<pageBits + at)
}
