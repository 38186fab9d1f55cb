package history

// Writers append to the active run, which is the last of the current version.
//
//  1. A run is in the current version before it becomes active, and stays there until it
//     is sealed. So a query that starts after an Append has returned finds its rows.
//  2. Rotation freezes the active run by making another active. It stops no writer, so an
//     Append that was under way may still add rows to the frozen run.
//  3. A shard has one writer at a time, so its rows in that run precede those in the next.
//  4. The sealer waits out those appends with a barrier, like the grace period of RCU. Only
//     then does it read the frozen run, and only after that can the run be freed.

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/run"
	"github.com/mmgrid/mmgrid/internal/sys/spinlock"
)

// runSerials is where the serials of runs start, far from those of segments.
const runSerials = 1 << 63

// An activeRun is a run with the state that its writers share.
type activeRun struct {
	*run.Run
	due toggle // raised until Config.Due has been called for it
}

// A shardLock serialises a shard's writers in a core that has no [Config.Barrier].
type shardLock struct {
	spinlock.Mutex
	_ [56]byte // keeps the next lock off this one's cache line
}

// Append adds rows, which queries see from then on. Each row's object must belong to
// the shard by sharding.Of. After Close it does nothing.
//
// With a [Config.Barrier] the caller holds the shard's lock, and has called [Core.Admit]
// before it took that; Append then never waits. Without one, Append does both itself.
func (c *Core) Append(shard int, rows []fixed.Row, arrival geo.Time) {
	if c.locks == nil {
		c.append(shard, rows, arrival)
		return
	}
	for len(rows) > 0 {
		n := min(len(rows), c.limits.fragment)
		c.Admit()
		c.locks[shard].Lock()
		c.append(shard, rows[:n], arrival)
		c.locks[shard].Unlock()
		rows = rows[n:]
	}
}

func (c *Core) append(shard int, rows []fixed.Row, arrival geo.Time) {
	for len(rows) > 0 {
		switch r := c.active.Load(); {
		case r == nil:
			return
		case !r.Accepts(arrival):
			c.rotate(r)
		default:
			taken, filled := r.Append(shard, rows, arrival)
			if rows = rows[taken:]; filled > 0 {
				c.noteFragment(r, filled)
			}
		}
	}
}

// noteFragment takes account of a fragment that has filled. All that writers have in common
// happens here or in the making of the next fragment, once in many rows.
func (c *Core) noteFragment(r *activeRun, rows int) {
	c.backpressure.add(rows)
	if byPlace, byObject := c.byPlace.note(rows), c.byObject.note(rows); byPlace || byObject {
		c.backpressure.makeWay()
	}
	if c.cfg.Due != nil && r.Filled() >= c.targetSealRows(r.Run) && r.due.lower() {
		c.cfg.Due()
	}
	if r.Filled() >= c.trigger(r.Run) {
		c.rotate(r)
	}
}

// rotate freezes a run for sealing, unless it is frozen already.
func (c *Core) rotate(r *activeRun) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.active.Load() == r {
		c.freeze()
	}
}

// freeze hands the active run to the sealer. The caller holds mu.
func (c *Core) freeze() {
	r := c.active.Load().Run
	if len(c.current.Load().runs) == 1 {
		c.backpressure.allow(c.backlogLimit(r))
	}
	c.startRun(r.Filled())
	c.sealing.Wake()
}

// startRun makes a new run the active one. The caller holds mu.
func (c *Core) startRun(expectedRows int) {
	config := c.runConfig
	if config.Arrivals = c.arrivalSpan() / 2; c.cfg.Small && expectedRows < smallRunRows {
		config.Logs = config.Shards
	}
	r := &activeRun{Run: run.New(&config, expectedRows)}
	r.due.raise()
	memory := newReference(r.Free)
	defer memory.release()
	c.runSerial++
	c.publishLocked(func(edit *versionEdit) {
		edit.runs = append(edit.runs, source{&sourceState{reader: &run.View{Run: r.Run}, memory: memory, serial: runSerials + c.runSerial}})
	}).retire()
	c.active.Store(r)
}

// barrier returns when each Append and Forget that was under way has ended.
func (c *Core) barrier() {
	if c.locks == nil {
		c.cfg.Barrier()
	}
	for i := range c.locks {
		c.locks[i].Lock()
		c.locks[i].Unlock() //nolint:staticcheck // waiting for the holder is the purpose
	}
}
