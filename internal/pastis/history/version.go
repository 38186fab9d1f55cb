package history

// Readers and writers share history through reference-counted, copy-on-write versions.
//
//  1. A version is an immutable list of sources. Each row that was appended is
//     in exactly one source of the current version.
//  2. An object's rows are in the list in arrival order: segments come first, then
//     runs; the oldest run is sealed first; and merging keeps the order of each key.
//  3. A change builds its result aside and then swaps in a new version under mu, so
//     a query sees the old sources or the new one, never both or neither.
//  4. Only runs grow, as append.go describes.
//  5. A query holds a reference to its version. The current version holds one to the
//     memory of each source, and passes it on to the next. When a source is dropped, each
//     older version that has it and is still held pins its memory instead. So publishing
//     counts only what it changes, and a paused query keeps only what it can read.
//     Memory is reused or freed when its count falls to zero, and a count never rises from
//     zero. A writer that finds no spare memory allocates more; it does not wait for a query.
//  6. No version is held while a caller's loop body runs.

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
)

// A reference is a reference count. It calls free when the last holder releases it.
type reference struct {
	holders holders
	free    func()
}

// newReference returns a reference that the caller holds.
func newReference(free func()) *reference {
	l := &reference{free: free}
	l.holders.Store(1)
	return l
}

// holders is a count that never rises from zero.
type holders struct{ atomic.Int64 }

// hold adds a holder, and fails if the last one has gone.
func (h *holders) hold() bool {
	for {
		n := h.Load()
		if n == 0 || h.CompareAndSwap(n, n+1) {
			return n != 0
		}
	}
}

// hold adds a holder. The memory must have one already.
func (l *reference) hold() { l.holders.Add(1) }

func (l *reference) release() {
	if l.holders.Add(-1) == 0 {
		l.free()
	}
}

// contents are the sources of a version.
type contents struct {
	// sources is segments and runs, one after the other. The last run is the active one.
	sources        []source
	segments, runs []source
	wholeFrom      geo.Time
	erasures       erasures
	number         uint64
	pins           atomic.Pointer[pin] // a lock-free stack; released once nobody holds the version

	// The reference count is striped, so that queries on different cores write different
	// cache lines. live counts the stripes that have not yet fallen to zero.
	stripes []version
	live    atomic.Int64
}

// A version is one stripe of the references to some contents.
type version struct {
	*contents
	holders holders
	_       [48]byte
}

// A pin keeps the memory of a dropped source for one version.
type pin struct {
	memory *reference
	next   *pin
}

var released = new(pin)

// pin makes the version a holder of some memory, unless nobody holds the version any more.
// The caller holds the memory.
func (c *contents) pin(memory *reference) {
	memory.hold()
	for p := (&pin{memory: memory}); ; {
		if p.next = c.pins.Load(); p.next == released {
			memory.release()
			return
		} else if c.pins.CompareAndSwap(p.next, p) {
			return
		}
	}
}

// newContents returns contents with one reference in each stripe, which retire drops.
func newContents(edit *versionEdit, number uint64) *contents {
	all, n := append(edit.segments, edit.runs...), len(edit.segments) //nolint:gocritic // the edit is spent
	c := &contents{sources: all, segments: all[:n:n], runs: all[n:], wholeFrom: edit.wholeFrom, erasures: edit.erasures, number: number, stripes: make([]version, stripes)}
	c.live.Store(int64(len(c.stripes)))
	for i := range c.stripes {
		c.stripes[i].contents = c
		c.stripes[i].holders.Store(1)
	}
	return c
}

// retire is called when the contents are no longer current.
func (c *contents) retire() {
	for i := range c.stripes {
		c.stripes[i].release()
	}
}

func (v *version) release() {
	if v.holders.Add(-1) == 0 && v.live.Add(-1) == 0 {
		for p := v.pins.Swap(released); p != nil; p = p.next {
			p.memory.release()
		}
	}
}

var (
	stripes = min(runtime.NumCPU(), 64)
	// A sync.Pool keeps an item on the processor that put it, so each keeps to one stripe.
	stripeNumbers = sync.Pool{New: func() any { return new(int(lastStripe.Add(1)) % stripes) }}
	lastStripe    atomic.Uint32
)

// acquire returns the current version, which the caller must release.
func (c *Core) acquire() (*version, error) {
	stripe := stripeNumbers.Get().(*int)
	defer stripeNumbers.Put(stripe)
	for {
		current := c.current.Load()
		if current == nil {
			return nil, ErrClosed
		}
		if v := &current.stripes[*stripe]; v.holders.hold() {
			return v, nil
		}
	}
}

// A versionEdit is a copy of the current version that is being changed.
type versionEdit struct {
	segments, runs []source
	wholeFrom      geo.Time
	erasures       erasures
}

// publish makes the next version. It calls change with mu held.
func (c *Core) publish(change func(*versionEdit)) error {
	c.mu.Lock()
	if c.current.Load() == nil {
		c.mu.Unlock()
		return ErrClosed
	}
	old := c.publishLocked(change)
	c.mu.Unlock()
	old.retire()
	return nil
}

// publishLocked is publish for a caller who holds mu of an open core, and retires the result.
func (c *Core) publishLocked(change func(*versionEdit)) *contents {
	old := c.current.Load()
	edit := versionEdit{slices.Clone(old.sources)[:len(old.segments)], slices.Clone(old.runs), old.wholeFrom, old.erasures}
	change(&edit)
	next := newContents(&edit, old.number+1)
	c.handOver(old, next)
	if c.current.Store(next); c.summaryBytes.Load() > 0 {
		c.countSummaries()
	}
	return old
}

// handOver passes the references of the current version on to the next. The caller holds mu.
func (c *Core) handOver(old, next *contents) {
	c.held = append(slices.DeleteFunc(c.held, func(v *contents) bool { return v.live.Load() == 0 }), old)
	before, after := old.sources, next.sources
	for len(before) > 0 && len(after) > 0 && before[0] == after[0] {
		before, after = before[1:], after[1:]
	}
	for len(before) > 0 && len(after) > 0 && before[len(before)-1] == after[len(after)-1] {
		before, after = before[:len(before)-1], after[:len(after)-1]
	}
	for _, s := range after {
		if s.seen = next.number; s.born == 0 {
			s.born = next.number
			s.memory.hold()
		}
		if s.summary == nil {
			s.summary = new(summarySlot)
		}
	}
	for _, s := range before {
		if s.seen == next.number {
			continue
		}
		for _, v := range c.held {
			if v.number >= s.born {
				v.pin(s.memory)
			}
		}
		s.memory.release() // old has just pinned it, so this frees nothing under mu
	}
}

// find returns the run or the segment with a serial, or nil if it is gone.
func (edit *versionEdit) find(serial uint64) *source {
	for _, list := range [][]source{edit.runs, edit.segments} {
		if i := indexOf(list, serial); i >= 0 {
			return &list[i]
		}
	}
	return nil
}

func indexOf(list []source, serial uint64) int {
	for i := range list {
		if list[i].serial == serial {
			return i
		}
	}
	return -1
}
