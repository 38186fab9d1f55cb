package buddy

import (
	"sync/atomic"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/moving"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
)

// Kind is the Buddy*-tree.
var Kind = index.Kind{
	Name:       "buddy-tree",
	Summary:    "a concurrent tree on disk of predicted places, in halves of the space",
	Answers:    index.Future,
	Parallel:   true,
	OnRequest:  true,
	Parameters: []index.Parameter{pages.Size, pages.Share},
	Open:       open,
}

// innerBytes is a rectangle and a page number.
const innerBytes = 20

type tree struct {
	index.Memory
	moving.Search
	buffer              *pages.Buffer // nil on several threads
	bounds              fixed.Rect
	period              geo.Time // its length
	leafSize, innerSize int

	root    atomic.Pointer[node]
	limits  limits
	objects index.Table[object] // each is its own thread's
	readers []reader            // by thread
}

type object struct {
	state fixed.State
	at    fixed.Pos
}

// A reader is the state of a thread's query.
type reader struct {
	pending []child
	held    []*node
	_       [64]byte // keeps threads off each other's cache lines
}

func open(c index.Config) (index.Index, error) {
	t := &tree{
		bounds: index.Rect(c.Bounds), period: geo.Time(max(c.Silence.Milliseconds(), 1)), readers: make([]reader, c.Threads),
		leafSize: pages.Capacity(c, moving.PathBytes), innerSize: pages.Capacity(c, innerBytes),
	}
	t.Search, t.objects = t.search, index.NewTable[object](&t.Memory, c.Objects)
	t.root.Store(&node{box: t.bounds})
	if c.Threads > 1 {
		return t.Opened(t)
	}
	t.buffer = pages.Open(c)
	return t.Opened(struct {
		*tree
		index.PageCounter
	}{t, t.buffer})
}

func (t *tree) clamp(p fixed.Pos) fixed.Pos {
	least, most := t.bounds.Min, t.bounds.Max
	return fixed.At(min(max(p.X(), least.X()), most.X()), min(max(p.Y(), least.Y()), most.Y()))
}

func (t *tree) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		row := index.Row(&batch[i])
		o, added := t.objects.At(row.ID)
		if added {
			o.state = index.Absent
		}
		index.Advance(&o.state, row)
		path := motion.Of(fixed.Earth, o.state)
		reference := row.Time - (row.Time-geo.MinTime)%t.period + t.period/2
		e := entry{path, t.clamp(index.Ahead(path, reference)), t.limits.enter(reference, moving.SpreadOf(&path))}
		if added {
			o.at = e.at
		}
		from, to := t.lockBoth(o.at, e.at, added)
		if !added {
			slot := from.Find(row.ID)
			t.limits.leave(from.Values[slot].period)
			from.Remove(slot)
		}
		to.Add(row.ID, e)
		o.at = e.at
		t.buffer.Write(&from.page)
		t.buffer.Write(&to.page)
		if to.Unlock(); from != to {
			from.Unlock()
		}
		t.buffer.Done()
	}
	return nil
}

// lockBoth latches the leaves of two positions, which may be one, when the second has room for the object.
func (t *tree) lockBoth(old, next fixed.Pos, added bool) (from, to *node) {
	for {
		to = t.lock(next, 0)
		from = to
		if stays := to.box.Contains(old); (added || !stays) && len(to.IDs) >= t.leafSize && to.box.Min != to.box.Max {
			t.split(to)
			continue
		} else if stays {
			return from, to
		}
		if from = t.find(old, 0); from != to && from.TryLock() {
			if from.box.Contains(old) {
				return from, to
			}
			from.Unlock()
		}
		to.Unlock()
		t.lock(old, 0).Unlock() // It waits with nothing held.
	}
}

func (t *tree) search(thread int, dst []geo.ID, q *moving.Query) []geo.ID {
	r := &t.readers[thread]
	for window := t.limits.window(q); ; r.release() {
		t.hold(r, fixed.Rect{Min: t.clamp(window.Min), Max: t.clamp(window.Max)})
		needed := window.Union(t.limits.window(q))
		if needed == window {
			break
		}
		window = needed
	}
	for _, leaf := range r.held {
		for i := range leaf.Values {
			if q.Passes(&leaf.Values[i].path) {
				dst = append(dst, leaf.IDs[i])
			}
		}
	}
	r.release()
	t.buffer.Done()
	return dst
}

// hold latches the leaves that meet a window.
func (t *tree) hold(r *reader, window fixed.Rect) {
	for r.pending = append(r.pending, child{t.bounds, t.root.Load()}); len(r.pending) > 0; {
		promised := r.pending[len(r.pending)-1]
		r.pending = r.pending[:len(r.pending)-1]
		n := promised.node
		n.RLock()
		t.buffer.Read(&n.page)
		if n.box.Max != promised.box.Max { // It has split since its parent was read.
			r.pending = append(r.pending, child{promised.box, n.right})
		}
		for _, c := range n.children {
			if rtree.Meets(c.box, window) {
				r.pending = append(r.pending, c)
			}
		}
		if n.level == 0 {
			r.held = append(r.held, n)
		} else {
			n.RUnlock()
		}
	}
}

func (r *reader) release() {
	for _, leaf := range r.held {
		leaf.RUnlock()
	}
	r.held = r.held[:0]
}
