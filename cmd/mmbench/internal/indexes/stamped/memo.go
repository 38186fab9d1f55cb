package stamped

import (
	"math/bits"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// entryBytes is a point with the papers' stamp of four bytes.
const entryBytes = pages.PointBytes + 4

func inspection(tuned float64) index.Parameter {
	return index.Parameter{Name: "inspection", Usage: "leaves that the cleaner visits for each update", Default: tuned, Max: 10}
}

type version struct {
	id    geo.ID
	stamp uint64
}

type node = rtree.Node[fixed.Rect, version]

// A row says that an object's entries from before a stamp are obsolete.
type row struct {
	since    uint64
	obsolete int // at most so many are left
}

// A filter is a one-hash Bloom filter. It spares most entries of a leaf a look-up in the memo.
type filter []uint64

func (f filter) place(id geo.ID) (word *uint64, bit uint64) {
	i, rest := bits.Mul64(uint64(id)*0x9e3779b97f4a7c15, uint64(len(f)))
	return &f[i], 1 << (rest >> 58)
}

func (f filter) add(id geo.ID) {
	word, bit := f.place(id)
	*word |= bit
}

func (f filter) mayHold(id geo.ID) bool {
	word, bit := f.place(id)
	return *word&bit != 0
}

// A memoTree is an R-tree with obsolete entries.
//
// A leaf is cleaned before any of its entries move. So an obsolete entry stays
// where it is, and a sweep of all leaves removes every one that is older than it.
type memoTree struct {
	*rtree.Tree[fixed.Rect, version]
	memo  map[geo.ID]row
	noted filter // of the IDs in memo
	clock uint64

	inspection, due float64 // leaves for each update, and those owed
	token           int32   // the number of the node that was last inspected
	sweepStart      uint64
	best            index.Best
}

func (t *memoTree) open(c index.Config, inspection index.Parameter) {
	o := rtree.OnDisk[version](c, pages.Open(c), entryBytes)
	o.Touch = t.clean
	t.Tree, t.memo, t.inspection = rtree.New(o), map[geo.ID]row{}, inspection.In(c)
	t.noted = make(filter, c.Objects/8+1)
}

func (t *memoTree) Close() error                 { return nil }
func (t *memoTree) Pages() (reads, writes int64) { return t.Buffer.Pages() }

// supersede makes an object's entries obsolete, and returns its next version.
func (t *memoTree) supersede(id geo.ID) version {
	t.clock++
	t.noted.add(id)
	t.memo[id] = row{t.clock, t.memo[id].obsolete + 1}
	return version{id, t.clock}
}

func (t *memoTree) current(v version) bool {
	return !t.noted.mayHold(v.id) || v.stamp >= t.memo[v.id].since
}

// clean removes the obsolete entries of a leaf, and reports whether it had any.
func (t *memoTree) clean(leaf *node) bool {
	t.Read(leaf)
	before := leaf.Len()
	for i := before - 1; i >= 0; i-- {
		v := leaf.Values[i]
		if t.current(v) {
			continue
		}
		r := t.memo[v.id]
		t.Remove(leaf, i)
		if r.obsolete--; r.obsolete == 0 {
			delete(t.memo, v.id)
		} else {
			t.memo[v.id] = r
		}
	}
	return leaf.Len() < before
}

// endSweep drops the rows that first insertions left, whose counts would never reach zero.
func (t *memoTree) endSweep() {
	clear(t.noted)
	for id, r := range t.memo {
		if r.since <= t.sweepStart {
			delete(t.memo, id)
		} else {
			t.noted.add(id)
		}
	}
	t.token, t.sweepStart = 0, t.clock
}

// inspect does the cleaner's share of one update.
func (t *memoTree) inspect() {
	for t.due += t.inspection; t.due >= 1; {
		if t.token++; t.token == t.Numbers() {
			t.endSweep()
		} else if n := t.Node(t.token); n != nil && n.IsLeaf() {
			if t.due--; t.clean(n) {
				t.Settle(n)
			}
		}
	}
	t.Buffer.Done()
}

func (t *memoTree) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	rect := index.Rect(box)
	rtree.Search(t.Tree, rect, func(leaf *node) {
		for i, b := range leaf.Boxes {
			if index.Inside(rect, b.Min) == 1 && t.current(leaf.Values[i]) {
				dst = append(dst, leaf.Values[i].id)
			}
		}
	})
	t.Buffer.Done()
	return dst, nil
}

func (t *memoTree) Nearest(_ int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	t.best.Reset(p, k)
	return t.improve(dst), nil
}

// improve offers the tree's objects to the search that is under way, and ends it.
func (t *memoTree) improve(dst []geo.ID) []geo.ID {
	best := &t.best
	t.BestFirst(best.Rect, &best.Bound, func(leaf *node) {
		for i, b := range leaf.Boxes {
			if !best.Within(b.Min) {
				continue
			}
			if key := best.Pos(b.Min); key < best.Bound && t.current(leaf.Values[i]) {
				best.Offer(key, leaf.Values[i].id)
			}
		}
	})
	t.Buffer.Done()
	return best.Drain(dst)
}
