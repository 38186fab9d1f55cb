package concurrent

import (
	"sync/atomic"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

var (
	epsilon  = index.Parameter{Name: "epsilon", Usage: "metres by which a leaf may grow in one update", Default: 30, Max: 1e7}
	leafSize = index.Parameter{Name: "leaf", Usage: "slots in a leaf", Default: 256, Min: 16, Max: 4096, Whole: true}
)

// A form is what the two trees do differently. Every leaf that it is given is latched.
type form interface {
	// route returns the leaf for a position, given the object's own unless it is new.
	route(w *worker, from *node, pos fixed.Pos) *node
	// admit returns to if that can take the position, or else another leaf to try, or nil.
	admit(w *worker, to *node, pos fixed.Pos, isNew bool) *node
	arrived(w *worker, leaf *node)
	departed(w *worker, leaf *node)
}

type tree struct {
	index.Memory
	form     form
	root     *node // an inner node, and always the same
	leafSize int
	scale    rtree.Scale
	epsilon  float64
	numbers  index.Table[uint32]
	homes    []home // by number
	workers  []*worker

	_       [64]byte
	objects atomic.Uint32
	clock   atomic.Uint64
}

// A home is where an object's live copy is. It changes under the latch of the leaf that it names.
type home struct {
	leaf atomic.Pointer[node]
	slot int
}

// A worker is one thread's view of the tree.
type worker struct {
	*tree
	geometry rtree.RStar
	copies   []*slot
	boxes    []fixed.Rect
	limbo    []*node // empty leaves that a query may still need
	best     index.Best
	frontier index.Heap[*node]
	offered  map[geo.ID]struct{}

	_       [64]byte
	reading atomic.Uint64 // at most the start of its query; never if there is none
	_       [64]byte
}

func open(c index.Config, f form) (index.Index, error) {
	t := &tree{form: f, root: new(node), leafSize: leafSize.IntIn(c), scale: rtree.ScaleOf(c.Bounds), epsilon: epsilon.In(c), homes: make([]home, c.Objects)}
	t.numbers = index.NewTable[uint32](&t.Memory, c.Objects)
	for range c.Threads {
		w := &worker{tree: t, offered: map[geo.ID]struct{}{}}
		w.reading.Store(never)
		t.workers = append(t.workers, w)
	}
	t.root.entries.Store(new(entries))
	t.root.latch.Lock()
	t.workers[0].replace(t.root, nil, t.newLeaf(rtree.Point(index.Pos(c.Bounds.Min))))
	return t.Opened(t)
}

// oldest returns at most the start of every query that is running or yet to begin.
func (t *tree) oldest() uint64 {
	oldest := t.clock.Load() + 1
	for _, w := range t.workers {
		oldest = min(oldest, w.reading.Load())
	}
	return oldest
}

func (t *tree) home(id geo.ID) *home {
	number, added := t.numbers.At(id)
	if added {
		*number = t.objects.Add(1) - 1
	}
	return &t.homes[*number]
}

// lock latches the object's leaf, which is nil if the object is new.
func (h *home) lock() *node {
	for {
		leaf := h.leaf.Load()
		if leaf == nil {
			return nil
		}
		if leaf.latch.Lock(); h.leaf.Load() == leaf {
			return leaf
		}
		leaf.latch.Unlock()
	}
}

func (t *tree) Update(thread int, batch []geo.Report) error {
	for i := range batch {
		t.workers[thread].update(batch[i].ID, index.Pos(batch[i].Point))
	}
	return nil
}

func (w *worker) update(id geo.ID, pos fixed.Pos) {
	h := w.home(id)
	for to, done := (*node)(nil), false; !done; {
		from := h.lock()
		if to == nil {
			to = w.form.route(w, from, pos)
		}
		if to == from {
			w.overwrite(from, &from.slots[h.slot], pos)
			from.latch.Unlock()
			return
		}
		if from == nil {
			to.latch.Lock()
		} else if !to.latch.TryLock() {
			from.latch.Unlock()
			from.latch.LockWith(&to.latch)
		}
		to, done = w.move(h, from, to, id, pos)
		if from != nil {
			from.latch.Unlock()
		}
	}
}

// near reports whether a latched leaf would grow by at most epsilon.
func (t *tree) near(leaf *node, pos fixed.Pos) bool {
	return leaf.bounds.Contains(pos) || t.scale.Widen(leaf.bounds, t.epsilon).Contains(pos)
}

func (w *worker) overwrite(leaf *node, s *slot, pos fixed.Pos) {
	if old := s.position(); old != pos {
		w.cover(leaf, pos)
		s.pos.Store(uint64(pos))
		w.tighten(leaf, old)
	}
}

// move copies an object between two latched leaves, and unlatches the second. If it
// cannot, it may return a leaf to try instead.
func (w *worker) move(h *home, from, to *node, id geo.ID, pos fixed.Pos) (instead *node, done bool) {
	if !to.retired && h.leaf.Load() == from {
		instead = w.form.admit(w, to, pos, from == nil)
	}
	at := -1
	if instead == to {
		at = w.vacancy(to)
	}
	if at < 0 {
		to.latch.Unlock()
		return instead, false
	}
	w.cover(to, pos)
	s := &to.slots[at]
	s.pos.Store(uint64(pos))
	s.id.Store(uint64(id))
	s.born.Store(never)
	s.died.Store(never)
	var old *slot
	if from != nil {
		// The second stamp is no less than the start of a query that began after the
		// clock was first read and still found the copy alive. It keeps the slot for that query.
		old = &from.slots[h.slot]
		old.died.Store(w.clock.Load())
		old.died.Store(w.clock.Load())
	}
	s.born.Store(w.clock.Load())
	h.slot = at
	h.leaf.Store(to)
	to.live++
	w.form.arrived(w, to)
	to.latch.Unlock()
	if from != nil {
		from.live--
		w.tighten(from, old.position())
		w.form.departed(w, from)
	}
	return nil, true
}

// descend returns the leaf that a choice at each inner node leads to. It takes no latch.
func (t *tree) descend(choose func(*entries) int) *node {
	n := t.root
	for n.slots == nil {
		e := n.entries.Load()
		n = e.children[choose(e)]
	}
	return n
}
