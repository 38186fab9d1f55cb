package history

import (
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/run"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/storage/fragment"
)

const (
	fragmentRowBytes = 28
	// A shard adds to the shared count of unsealed rows in batches of this many, so
	// that writers on different cores seldom touch one cache line.
	uncountedRows = 1024
)

// A shard is where one writer appends.
type shard struct {
	// mu is uncontended but for a Flush, a Cut or a Forget.
	mu        sync.Mutex
	fragment  *fragment.Fragment // nil until there is a row for it
	arrival   track.Span         // of the fragment's rows
	uncounted int
	filler    run.Filler
	// spare is a fragment that no version holds any more.
	spare sync.Pool
	_     [64]byte // keeps the next shard off this one's cache lines
}

// Append adds rows, which queries see from then on. Each row's object must
// belong to the shard by sharding.Of. While sealing is behind, backpressure slows
// Append. After Close it does nothing.
func (c *Core) Append(shard int, rows []fixed.Row, arrival geo.Time) {
	s := &c.shards[shard]
	for len(rows) > 0 {
		s.mu.Lock()
		if s.fragment != nil && length(s.arrival.Union(track.Instant(arrival))) > c.limits.arrivals/2 {
			c.rotate(shard)
		}
		if s.fragment == nil && c.open(shard) != nil {
			s.mu.Unlock()
			return
		}
		s.arrival = s.arrival.Union(track.Instant(arrival))
		n := s.fragment.Append(rows)
		rows, s.uncounted = rows[n:], s.uncounted+n
		if s.fragment.Len() == c.limits.fragment {
			c.rotate(shard)
		} else if s.uncounted >= uncountedRows {
			c.count(s)
		}
		counted := s.uncounted == 0
		s.mu.Unlock()
		if counted {
			c.backpressure.wait()
		}
	}
}

func length(s track.Span) geo.Time { return s.To - s.From }

func (c *Core) count(s *shard) {
	c.backpressure.unsealed.Add(int64(s.uncounted))
	s.uncounted = 0
}

// open gives a shard that has none a fragment. The caller holds the shard's lock.
func (c *Core) open(shard int) error {
	s, bytes := &c.shards[shard], int64(c.limits.fragment)*fragmentRowBytes
	f, _ := s.spare.Get().(*fragment.Fragment)
	if f == nil {
		f = fragment.New(c.limits.fragment)
	}
	c.unsealedBytes.Add(bytes)
	memory := newReference(func() {
		c.unsealedBytes.Add(-bytes)
		f.Reset()
		s.spare.Put(f)
	})
	defer memory.release()
	return c.publish(func(edit *versionEdit) {
		edit.fragments = append(edit.fragments, source{reader: run.Open{Fragment: f}, memory: memory, shard: shard})
		s.fragment, s.arrival = f, track.NoTime
	})
}

// rotate turns the shard's fragment, if it has one, into a run. The caller holds
// the shard's lock.
func (c *Core) rotate(shard int) {
	s := &c.shards[shard]
	if s.fragment == nil {
		return
	}
	c.count(s)
	columns := s.fragment.Columns()
	s.fragment = nil
	r, memory := c.newRun(len(columns.IDs))
	defer memory.release()
	s.filler.Fill(r, &columns)

	due := false
	_ = c.publish(func(edit *versionEdit) { // if the core is closed, the rows have nowhere to go
		c.serial++
		edit.fragments = slices.DeleteFunc(edit.fragments, func(f source) bool { return f.shard == shard })
		edit.runs = append(edit.runs, source{reader: r, memory: memory, box: r.Bounds(), serial: c.serial, shard: shard, arrival: s.arrival})
		due = c.noteRun(r, edit.runs)
	})
	if due {
		c.cfg.Due()
	}
}

// rotateAll leaves no row that was appended before the call in a fragment.
func (c *Core) rotateAll() {
	for i := range c.shards {
		s := &c.shards[i]
		s.mu.Lock()
		c.rotate(i)
		s.mu.Unlock()
	}
}

// newRun returns a run to fill with that many rows. Runs of full fragments come from a
// free list, since faulting in fresh memory costs more than filling it.
func (c *Core) newRun(rows int) (*run.Run, *reference) {
	var r *run.Run
	full, spares := rows == c.limits.fragment, &c.spares
	spares.Lock()
	if n := len(spares.runs); full && n > 0 {
		r, spares.runs = spares.runs[n-1], spares.runs[:n-1]
	}
	spares.Unlock()
	if r == nil {
		r = &run.Run{Account: &c.unsealedBytes}
		c.unsealedBytes.Add(int64(rows) * run.RowBytes)
	}
	return r, newReference(func() {
		spares.Lock()
		keep := full && c.Err() == nil && len(spares.runs)*rows < 2*c.limits.mostSeal
		if keep {
			spares.runs = append(spares.runs, r)
		}
		spares.Unlock()
		if !keep {
			c.freeRun(r)
		}
	})
}

func (c *Core) freeRun(r *run.Run) {
	c.unsealedBytes.Add(-int64(r.Len()) * run.RowBytes)
	r.Free()
}

func (c *Core) freeSpares() {
	c.spares.Lock()
	runs := c.spares.runs
	c.spares.runs = nil
	c.spares.Unlock()
	for _, r := range runs {
		c.freeRun(r)
	}
}
