package tags

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/mmgrid/mmgrid/geo"
)

// postings is the inverted index: a bitmap of dense object numbers for each word.
//
// Writes use flat combining, because bitmaps cannot be read while they change and a
// writer must not wait for a query. A writer pushes its change on a lock-free list, and
// whoever has the lock next, as a rule the writer itself, applies the list first.
type postings struct {
	pending atomic.Pointer[change] // newest first

	mu      sync.Mutex
	bitmaps map[string]*roaring.Bitmap
	numbers map[geo.ID]uint32
	ids     []geo.ID // by number
	free    []uint32
}

type change struct {
	id            geo.ID
	before, after *set
	earlier       *change
}

func (c *postings) submit(ch *change) {
	for ch.earlier = c.pending.Load(); !c.pending.CompareAndSwap(ch.earlier, ch); {
		ch.earlier = c.pending.Load()
	}
	if c.mu.TryLock() {
		c.drain()
		c.mu.Unlock()
	}
}

func (c *postings) drain() {
	var changes []*change
	for ch := c.pending.Swap(nil); ch != nil; ch = ch.earlier {
		changes = append(changes, ch)
	}
	for _, ch := range slices.Backward(changes) {
		c.apply(ch)
	}
}

func (c *postings) apply(ch *change) {
	n := c.number(ch.id)
	if ch.before != nil {
		for _, word := range ch.before.words {
			if c.bitmaps[word].Remove(n); c.bitmaps[word].IsEmpty() {
				delete(c.bitmaps, word)
			}
		}
	}
	if ch.after == nil {
		delete(c.numbers, ch.id)
		c.free = append(c.free, n)
		return
	}
	for _, word := range ch.after.words {
		if c.bitmaps[word] == nil {
			c.bitmaps[word] = roaring.New()
		}
		c.bitmaps[word].Add(n)
	}
}

func (c *postings) number(id geo.ID) uint32 {
	n, known := c.numbers[id]
	if known {
		return n
	}
	if c.numbers == nil {
		c.numbers, c.bitmaps = map[geo.ID]uint32{}, map[string]*roaring.Bitmap{}
	}
	if last := len(c.free) - 1; last >= 0 {
		n, c.free = c.free[last], c.free[:last]
		c.ids[n] = id
	} else {
		n, c.ids = uint32(len(c.ids)), append(c.ids, id)
	}
	c.numbers[id] = n
	return n
}

func (c *postings) list(words []string, limit int) ([]geo.ID, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.drain()
	ids := []geo.ID{}
	bitmaps := make([]*roaring.Bitmap, len(words))
	for i, word := range words {
		if bitmaps[i] = c.bitmaps[word]; bitmaps[i] == nil {
			return ids, true
		}
	}
	slices.SortFunc(bitmaps, func(a, b *roaring.Bitmap) int { return cmp.Compare(a.GetCardinality(), b.GetCardinality()) })
	if bitmaps[0].GetCardinality() > uint64(limit) && (len(bitmaps) == 1 || oftenMeet(bitmaps)) {
		return nil, false
	}
	common := roaring.FastAnd(bitmaps...)
	if common.GetCardinality() > uint64(limit) {
		return nil, false
	}
	common.Iterate(func(n uint32) bool {
		ids = append(ids, c.ids[n])
		return true
	})
	slices.Sort(ids)
	return ids, true
}

// oftenMeet samples the first bitmap, to spare the intersection where that is large anyway.
func oftenMeet(bitmaps []*roaring.Bitmap) bool {
	const samples, enough = 16, 4
	met, rarest := 0, bitmaps[0].Iterator()
	least, width := uint64(bitmaps[0].Minimum()), uint64(bitmaps[0].Maximum()-bitmaps[0].Minimum())
	for i := uint64(0); i < samples && met < enough; i++ {
		if rarest.AdvanceIfNeeded(uint32(least + width*i/samples)); !rarest.HasNext() {
			break
		}
		if n := rarest.Next(); !slices.ContainsFunc(bitmaps[1:], func(b *roaring.Bitmap) bool { return !b.Contains(n) }) {
			met++
		}
	}
	return met == enough
}
