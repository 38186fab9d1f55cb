package history

// Readers and writers share history through reference-counted, copy-on-write versions.
//
//  1. A version is an immutable list of sources. Each row that was appended is
//     in exactly one source of the current version.
//  2. An object's rows are in the list in arrival order: segments come first, then
//     runs, then fragments; an object has one shard; a sealing takes a prefix of
//     each shard's runs; and only neighbouring segments are merged.
//  3. A change builds its result aside and then swaps in a new version under mu, so
//     a query sees the old sources or the new one, never both or neither.
//  4. A fragment is in the current version before a row is appended to it, and
//     stays there until a run with all its rows takes its place. So a query
//     that starts after an Append has returned finds those rows.
//  5. A query holds a reference to its version, and a version holds one to
//     the memory of each source. Memory is reused or freed when its count
//     falls to zero, and a count never rises from zero. A writer that finds no
//     spare memory allocates more; it does not wait for a query.
//  6. No version is held while a caller's loop body runs.

import (
	"slices"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
)

// A reference is a reference count. It calls free when the last holder releases it.
type reference struct {
	holders atomic.Int64
	free    func()
}

// newReference returns a reference that the caller holds.
func newReference(free func()) *reference {
	l := &reference{free: free}
	l.holders.Store(1)
	return l
}

// hold adds a holder, and fails if the last one has gone.
func (l *reference) hold() bool {
	for {
		n := l.holders.Load()
		if n == 0 || l.holders.CompareAndSwap(n, n+1) {
			return n != 0
		}
	}
}

func (l *reference) release() {
	if l.holders.Add(-1) == 0 {
		l.free()
	}
}

type version struct {
	*reference
	// sources is segments, runs and fragments, one after the other.
	sources                   []source
	segments, runs, fragments []source
	wholeFrom                 geo.Time
}

// newVersion returns a version that the caller holds. Each source must still
// have a reference.
func newVersion(segments, runs, fragments []source, wholeFrom geo.Time) *version {
	all := slices.Concat(segments, runs, fragments)
	for i := range all {
		all[i].memory.hold()
	}
	unsealed := all[len(segments):]
	return &version{
		reference: newReference(func() {
			for i := range all {
				all[i].memory.release()
			}
		}),
		sources:   all,
		segments:  slices.Clip(all[:len(segments)]),
		runs:      slices.Clip(unsealed[:len(runs)]),
		fragments: unsealed[len(runs):],
		wholeFrom: wholeFrom,
	}
}

// acquire returns the current version, which the caller must release.
func (c *Core) acquire() (*version, error) {
	for {
		v := c.current.Load()
		if v == nil {
			return nil, ErrClosed
		}
		if v.hold() {
			return v, nil
		}
	}
}

// A versionEdit is a copy of the current version that is being changed.
type versionEdit struct {
	segments, runs, fragments []source
	wholeFrom                 geo.Time
}

// publish makes the next version. It calls change with mu held.
func (c *Core) publish(change func(*versionEdit)) error {
	c.mu.Lock()
	old := c.current.Load()
	if old == nil {
		c.mu.Unlock()
		return ErrClosed
	}
	edit := versionEdit{slices.Clone(old.segments), slices.Clone(old.runs), slices.Clone(old.fragments), old.wholeFrom}
	change(&edit)
	c.current.Store(newVersion(edit.segments, edit.runs, edit.fragments, edit.wholeFrom))
	c.mu.Unlock()
	old.release()
	return nil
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
