package history

import (
	"context"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/internal/pastis/run"
	"github.com/mmgrid/mmgrid/internal/pastis/segment"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

const (
	// A segment pays for each object's ID and chunk header once, so sealing waits
	// until there are this many rows to share them.
	rowsPerObject = 10
	// Distinct objects are estimated by hash sampling: only those whose keys start with this
	// many zero bits are counted.
	sampleBits = 8
	// At this many, runs are sealed however small they are, since a query visits each.
	mostRuns = 1024
	// Working memory is freed when there has been nothing to seal for this long. Faulting it
	// in again can take as long as the sealing itself, so it is kept through short pauses.
	idleTime = 30 * time.Second
)

// targetSealRows returns how many rows make a good segment. The caller holds mu.
func (c *Core) targetSealRows() int {
	objects := len(c.sampled.IDs()) << sampleBits
	return min(max(rowsPerObject*objects, c.limits.leastSeal), c.limits.mostSeal)
}

// trigger returns the row count that starts sealing without a Cut. The caller holds mu.
func (c *Core) trigger() int {
	if c.cfg.Due != nil {
		return c.targetSealRows() + c.targetSealRows()/4
	}
	return c.targetSealRows()
}

// backlogLimit returns how many rows may be unsealed before sealing has made
// progress. No writer waits until the runs alone have reached the trigger.
// The caller holds mu.
func (c *Core) backlogLimit() int { return c.trigger() + (len(c.shards)+1)*c.limits.fragment }

func rowsIn(sources []source) (n int) {
	for i := range sources {
		n += sources[i].reader.Len()
	}
	return n
}

func (c *Core) mustSeal(runs []source) bool {
	return len(runs) >= mostRuns || rowsIn(runs) >= c.trigger() ||
		slices.ContainsFunc(runs, func(r source) bool { return len(r.tombstones) >= mostRangeTombstones })
}

// noteRun takes account of a new run, and reports whether it is time to call Due.
// The caller holds mu.
func (c *Core) noteRun(r *run.Run, runs []source) (due bool) {
	sample, _ := r.Rows(nil, track.Part{Bits: sampleBits}, track.Always)
	for i := range sample {
		c.sampled.Add(sample[i].ID)
	}
	if c.sealing {
		return false
	}
	c.backpressure.allow(c.backlogLimit())
	if c.mustSeal(runs) {
		wake(c.wakeSealer)
	}
	due = c.cfg.Due != nil && !c.dueSent && rowsIn(runs) >= c.targetSealRows()
	c.dueSent = c.dueSent || due
	return due
}

// A Cut is a barrier in the stream of rows: no sealing takes rows from both sides.
type Cut struct {
	serial uint64 // of the last run before it
	kind   cutKind
	done   chan struct{}
	sealed *Sealed // nil if the core was closed first
}

// A cutKind says what is done once the rows before a cut are sealed.
type cutKind uint8

const (
	sealOnly     cutKind = iota
	listSegments         // hold the segments for Wait
	freeMemory           // give back the working memory
)

// Cut starts sealing all rows appended so far, apart from any appended later.
// Writers must be paused during the call for the cut to be exact. The caller
// must Wait.
func (c *Core) Cut() *Cut { return c.cut(listSegments) }

func (c *Core) cut(kind cutKind) *Cut {
	c.rotateAll()
	c.mu.Lock()
	defer c.mu.Unlock()
	cut := &Cut{serial: c.serial, kind: kind, done: make(chan struct{})}
	if c.current.Load() == nil {
		close(cut.done)
		return cut
	}
	c.cuts = append(c.cuts, cut)
	wake(c.wakeSealer)
	return cut
}

// Wait returns the segments that hold exactly the rows from before the cut.
func (cut *Cut) Wait() (*Sealed, error) {
	<-cut.done
	if cut.sealed == nil {
		return nil, ErrClosed
	}
	return cut.sealed, nil
}

// Seal seals all rows appended so far.
func (c *Core) Seal() error { return c.cut(sealOnly).await(context.Background()) }

// Flush is Seal, and gives back the working memory.
func (c *Core) Flush() error { return c.FlushContext(context.Background()) }

// FlushContext is Flush that stops waiting when ctx ends. The sealing goes on.
func (c *Core) FlushContext(ctx context.Context) error { return c.cut(freeMemory).await(ctx) }

// await waits for a cut that holds no segments, and so may be abandoned.
func (cut *Cut) await(ctx context.Context) error {
	select {
	case <-cut.done:
		_, err := cut.Wait()
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (c *Core) sealLoop() {
	var idle <-chan time.Time
	for {
		select {
		case <-c.closing:
			return
		case <-idle:
			c.shrink()
		case <-c.wakeSealer:
			for c.sealNext() {
			}
			idle = time.After(idleTime)
		}
	}
}

func (c *Core) shrink() {
	c.sealer.Free()
	c.freeSpares()
}

// sealNext makes one segment or completes one cut, if there is one to do.
func (c *Core) sealNext() bool {
	c.mu.Lock()
	v := c.current.Load()
	var runs []source
	switch {
	case len(c.cuts) > 0:
		cut := c.cuts[0]
		if runs = c.pickRuns(v.runs, cut.serial); len(runs) == 0 {
			c.cuts, cut.sealed = c.cuts[1:], new(Sealed)
			if cut.kind == listSegments {
				cut.sealed = v.sealed()
			}
			c.mu.Unlock()
			if cut.kind == freeMemory {
				c.shrink()
			}
			close(cut.done)
			return true
		}
	case c.mustSeal(v.runs):
		runs = c.pickRuns(v.runs, c.serial)
	default:
		c.backpressure.allow(c.backlogLimit())
		c.mu.Unlock()
		return false
	}
	v.hold()
	backlog := max(c.backlogLimit(), int(c.backpressure.unsealed.Load()))
	c.sealing, c.dueSent = true, false
	c.sampled.Reset(0)
	c.serial++
	serial := c.serial
	c.mu.Unlock()
	defer v.release()
	return c.seal(runs, serial, backlog) == nil
}

// pickRuns picks the runs for a segment: of those up to a serial, the oldest of
// each shard that fit in one and arrived at about the same time.
func (c *Core) pickRuns(runs []source, upTo uint64) (picked []source) {
	rows, arrival := 0, track.NoTime
	passed := make([]bool, len(c.shards))
	for _, r := range runs {
		fits := rows+r.reader.Len() <= segment.MaxRows && length(arrival.Union(r.arrival)) <= c.limits.arrivals
		if passed[r.shard] = passed[r.shard] || r.serial > upTo || !fits; !passed[r.shard] {
			picked, rows, arrival = append(picked, r), rows+r.reader.Len(), arrival.Union(r.arrival)
		}
	}
	return picked
}

// seal replaces runs with a segment. As it progresses it relaxes backpressure, by up to
// a third of their rows. It fails only if the core is closing.
func (c *Core) seal(runs []source, serial uint64, backlog int) error {
	rows, in := rowsIn(runs), c.input(runs, nil)
	in.Sequence = [2]uint64{serial, serial}
	yielder := in.Progress
	in.Progress = func(done float64) error {
		c.backpressure.allow(backlog + int(done*float64(rows/3)))
		return yielder(done)
	}
	built, err := c.build(c.sealer, in)
	if err != nil {
		return err
	}
	err = c.publish(func(edit *versionEdit) {
		if built != nil {
			built.serial, built.tombstones = serial, edit.tombstonesSince(runs)
			edit.segments = append(edit.segments, *built)
		}
		edit.runs = slices.DeleteFunc(edit.runs, func(r source) bool { return indexOf(runs, r.serial) >= 0 })
		c.sealing = false
		c.backpressure.unsealed.Add(int64(-rows))
	})
	if built != nil {
		built.memory.release()
	}
	c.changed()
	return err
}

func (c *Core) changed() {
	wake(c.wakeMerger)
	if c.cfg.Changed != nil {
		c.cfg.Changed()
	}
}
