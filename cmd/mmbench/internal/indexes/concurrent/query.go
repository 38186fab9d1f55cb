package concurrent

import (
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// begin starts a query, and returns its start. The query is announced before it
// takes its tick, so a writer that misses it has read an older clock.
func (w *worker) begin() uint64 {
	w.reading.Store(w.clock.Load() + 1)
	return w.clock.Add(1)
}

func (w *worker) end() { w.reading.Store(never) }

// A rangeScan is a range query under way.
type rangeScan struct {
	rect    fixed.Rect
	start   uint64
	found   []geo.ID
	doubled bool // an object may have been found twice
}

func (t *tree) Range(thread int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	w := t.workers[thread]
	scan := rangeScan{rect: index.Rect(box), start: w.begin(), found: dst}
	scan.visit(t.root)
	w.end()
	return scan.distinct(len(dst)), nil
}

func (q *rangeScan) visit(n *node) {
	for i := range n.slots {
		// Until the copy is known to be visible its slot may be reused, so the position is read again.
		if s := &n.slots[i]; index.Inside(q.rect, s.position()) == 1 && s.died.Load() >= q.start && q.rect.Contains(s.position()) {
			q.found = append(q.found, geo.ID(s.id.Load()))
			q.doubled = q.doubled || s.born.Load() >= q.start
		}
	}
	if e := n.entries.Load(); e != nil {
		for i, b := range e.boxes {
			if rtree.Meets(b, q.rect) {
				q.visit(e.children[i])
			}
		}
	}
}

// distinct returns what was found, with no object twice from a place on.
func (q *rangeScan) distinct(from int) []geo.ID {
	if !q.doubled {
		return q.found
	}
	slices.Sort(q.found[from:])
	return q.found[:from+len(slices.Compact(q.found[from:]))]
}

func (t *tree) Nearest(thread int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	w := t.workers[thread]
	best, start := &w.best, w.begin()
	defer w.end()
	best.Reset(p, k)
	clear(w.offered)
	w.frontier = w.frontier[:0]
	for w.frontier.Push(0, t.root); len(w.frontier) > 0 && w.frontier[0].Key < best.Bound; {
		n := w.frontier.Pop().Item
		for i := range n.slots {
			if s := &n.slots[i]; s.died.Load() >= start && best.Within(s.position()) {
				w.offer(s)
			}
		}
		if e := n.entries.Load(); e != nil {
			for i, b := range e.boxes {
				if key := best.Rect(b); key < best.Bound {
					w.frontier.Push(key, e.children[i])
				}
			}
		}
	}
	return best.Drain(dst), nil
}

// offer takes the first copy of an object that is near enough.
func (w *worker) offer(s *slot) {
	key, id := w.best.Pos(s.position()), geo.ID(s.id.Load())
	if key >= w.best.Bound {
		return
	}
	if _, taken := w.offered[id]; !taken {
		w.offered[id] = struct{}{}
		w.best.Offer(key, id)
	}
}
