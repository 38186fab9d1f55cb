package lugrid

import (
	"container/list"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

var (
	share      = index.Parameter{Name: "pending", Usage: "the most operations that wait in memory, in percent of the objects", Default: 5, Max: 200}
	inspection = index.Parameter{Name: "inspection", Usage: "leaves that the cleaner visits for each update", Default: 0.02, Max: 10}
)

// Kind is LUGrid.
var Kind = index.Kind{
	Name:       "lugrid",
	Summary:    "a grid file on disk with buffered insertions and a memo of obsolete entries",
	Answers:    index.Range | index.Nearest,
	OnRequest:  true,
	Parameters: []index.Parameter{share, inspection, pages.Size, pages.Share},
	Open:       open,
}

type grid struct {
	index.Memory
	*pages.Buffer
	directory
	last            index.Table[fixed.Pos]
	perPage, budget int
	inspection, due float64

	waiting map[geo.ID]wait
	memo    map[geo.ID]row
	byLoad  [][]*bucket // by the number of waiting reports, from 1
	byAge   list.List   // of buckets, the one cleaned longest ago first

	query    uint64 // counts them
	best     index.Best
	frontier index.Heap[*bucket]
}

// A bucket is a page, and the reports that wait for it.
type bucket struct {
	rect             fixed.Rect
	entries, pending []entry
	chain            pages.Chain
	rank             int // its place in byLoad
	age              *list.Element
	visited          uint64 // by this query
}

type entry struct {
	id  geo.ID
	pos fixed.Pos
}

// A wait is where an object's newest report is buffered.
type wait struct {
	bucket *bucket
	at     int32
	first  bool // the object has no entry on disk
}

// A row says that an object's entries are obsolete unless they are at pos.
type row struct {
	pos      fixed.Pos
	obsolete int
}

func open(c index.Config) (index.Index, error) {
	g := &grid{
		Buffer: pages.Open(c), perPage: pages.Capacity(c, pages.PointBytes), inspection: inspection.In(c),
		budget:  max(int(share.In(c)/100*float64(c.Objects)), 1),
		waiting: map[geo.ID]wait{}, memo: map[geo.ID]row{},
	}
	g.last = index.NewTable[fixed.Pos](&g.Memory, c.Objects)
	g.directory = directory{cuts: [2][]uint32{{0}, {0}}, cells: [][]*bucket{{g.newBucket(fixed.Earth.All())}}}
	return g.Opened(g)
}

func (g *grid) newBucket(r fixed.Rect) *bucket {
	b := &bucket{rect: r}
	b.age = g.byAge.PushBack(b)
	return b
}

func (g *grid) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		e := entry{batch[i].ID, index.Pos(batch[i].Point)}
		last, first := g.last.At(e.id)
		if !first && *last == e.pos {
			continue
		}
		*last = e.pos
		if w, waits := g.waiting[e.id]; waits {
			g.discard(w)
			first = w.first
		}
		b := g.at(e.pos)
		if g.buffer(b, e, first); len(b.pending) >= g.perPage {
			g.flush(b)
		} else if len(g.waiting) > g.budget {
			g.flush(g.byLoad[len(g.byLoad)-1][0])
		}
		for g.due += g.inspection; g.due >= 1; g.due-- {
			if oldest, _ := g.byAge.Front().Value.(*bucket); g.clean(oldest) {
				oldest.chain.Rewrite(g.Buffer, len(oldest.entries), g.perPage)
			}
		}
		g.Done()
	}
	return nil
}

func (g *grid) buffer(b *bucket, e entry, first bool) {
	g.waiting[e.id] = wait{b, int32(len(b.pending)), first}
	g.setPending(b, append(b.pending, e))
}

// discard takes a report out of its buffer. The caller replaces its wait.
func (g *grid) discard(w wait) {
	pending := w.bucket.pending
	last := pending[len(pending)-1]
	moved := g.waiting[last.id]
	moved.at = w.at
	pending[w.at], g.waiting[last.id] = last, moved
	g.setPending(w.bucket, pending[:len(pending)-1])
}

// setPending also keeps byLoad, whose last list is never empty.
func (g *grid) setPending(b *bucket, pending []entry) {
	if load := len(b.pending); load > 0 {
		peers := g.byLoad[load-1]
		last := peers[len(peers)-1]
		peers[b.rank], last.rank, g.byLoad[load-1] = last, b.rank, peers[:len(peers)-1]
	}
	if b.pending = pending; len(pending) > 0 {
		if more := len(pending) - len(g.byLoad); more > 0 {
			g.byLoad = slices.Grow(g.byLoad, more)[:len(pending)]
		}
		peers := &g.byLoad[len(pending)-1]
		b.rank, *peers = len(*peers), append(*peers, b)
	}
	for len(g.byLoad) > 0 && len(g.byLoad[len(g.byLoad)-1]) == 0 {
		g.byLoad = g.byLoad[:len(g.byLoad)-1]
	}
}

// clean reads a page and drops its obsolete entries. It reports whether it had any.
func (g *grid) clean(b *bucket) bool {
	b.chain.Read(g.Buffer)
	g.byAge.MoveToBack(b.age)
	before := len(b.entries)
	b.entries = slices.DeleteFunc(b.entries, func(e entry) bool {
		r, noted := g.memo[e.id]
		if !noted || r.pos == e.pos {
			return false
		}
		if r.obsolete--; r.obsolete == 0 {
			delete(g.memo, e.id)
		} else {
			g.memo[e.id] = r
		}
		return true
	})
	return len(b.entries) < before
}

// flush writes a bucket's waiting reports to its page.
func (g *grid) flush(b *bucket) {
	if g.extend(b) {
		return
	}
	g.clean(b)
	// An object that is still on the page leaves nothing behind, as if it were new.
	b.entries = slices.DeleteFunc(b.entries, func(e entry) bool {
		w := g.waiting[e.id]
		if w.bucket == b {
			w.first = true
			g.waiting[e.id] = w
		}
		return w.bucket == b
	})
	for _, e := range b.pending {
		r := g.memo[e.id]
		if !g.waiting[e.id].first {
			r.obsolete++
		}
		if r.obsolete > 0 {
			g.memo[e.id] = row{e.pos, r.obsolete}
		}
		delete(g.waiting, e.id)
	}
	b.entries = append(b.entries, b.pending...)
	g.setPending(b, b.pending[:0])
	g.merge(b)
	g.store(b)
}

// extend adds new objects to a chain on their own position without reading all of it,
// if nothing else waits for that chain.
func (g *grid) extend(b *bucket) bool {
	if len(b.entries) <= g.perPage || slices.ContainsFunc(b.pending, func(e entry) bool { return e.pos != b.entries[0].pos || !g.waiting[e.id].first }) {
		return false
	}
	for _, e := range b.pending {
		delete(g.waiting, e.id)
	}
	g.Write(b.chain[len(b.chain)-1])
	b.entries = append(b.entries, b.pending...)
	b.chain.Resize(g.Buffer, len(b.entries), g.perPage)
	g.setPending(b, b.pending[:0])
	return true
}

// current reports whether an entry on disk is its object's newest.
func (g *grid) current(e entry) bool {
	if _, waits := g.waiting[e.id]; waits {
		return false
	}
	r, noted := g.memo[e.id]
	return !noted || r.pos == e.pos
}
