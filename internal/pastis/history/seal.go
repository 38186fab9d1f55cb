package history

import (
	"context"
	"math"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/pastis/run"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

const (
	// A segment pays for each object's ID and chunk header once, so sealing waits
	// until there are this many rows to share them.
	rowsPerObject = 10
	// A run is sorted about this many rows at a time, but never less than a log.
	sealPartRows = 6144
	// While a run is sealed, this many rows may arrive before sealing has made any progress.
	headStart = 64 << 10
	// Working memory is freed when there has been nothing to seal for this long. Faulting it
	// in again can take as long as the sealing itself, so it is kept through short pauses.
	idleTime = 30 * time.Second
)

// targetSealRows returns how many rows make a good segment of a run.
func (c *Core) targetSealRows(r *run.Run) int {
	return min(max(rowsPerObject*r.Objects(), c.limits.leastSeal), c.limits.mostSeal)
}

// trigger returns the row count at which a run is frozen without a Cut.
func (c *Core) trigger(r *run.Run) int {
	rows := c.targetSealRows(r)
	if r.Logs() < c.limits.logs {
		return min(rows, smallRunRows)
	}
	if c.cfg.Due != nil {
		return rows + rows/4
	}
	return rows
}

// backlogLimit returns how many rows may be unsealed before the sealing of a run has made progress.
func (c *Core) backlogLimit(r *run.Run) int { return c.trigger(r) + min(headStart, c.trigger(r)/8) }

func rowsIn(sources []source) (n int) {
	for i := range sources {
		n += sources[i].reader.Len()
	}
	return n
}

// oldestUnsealed returns the earliest arrival of a row that is not sealed.
func (c *Core) oldestUnsealed() geo.Time {
	oldest := track.NoTime.From
	if current := c.current.Load(); current != nil {
		for i := range current.runs {
			oldest = min(oldest, current.runs[i].run().Earliest())
		}
	}
	return oldest
}

// A Cut is a barrier in the stream of rows: no sealing takes rows from both sides.
type Cut struct {
	serial uint64 // of the first run after it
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
	cut := &Cut{kind: kind, done: make(chan struct{})}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.current.Load() == nil {
		close(cut.done)
		return cut
	}
	if !c.active.Load().Empty() {
		c.freeze()
	}
	if current := c.current.Load(); kind == listSegments && len(current.runs) == 1 {
		cut.sealed = current.sealed() // Nothing is to be sealed, so no goroutine is needed.
		close(cut.done)
		return cut
	}
	cut.serial = runSerials + c.runSerial
	c.cuts = append(c.cuts, cut)
	c.sealing.Wake()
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

// sealAll is the sealing task.
func (c *Core) sealAll() {
	for c.sealNext() {
	}
	if c.isIdle.Swap(false) {
		c.shrink()
	}
}

// keepMemory puts off freeing the working memory, after a sealing.
func (c *Core) keepMemory() {
	if c.isIdle.Store(false); c.idle != nil {
		c.idle.Reset(idleTime)
		return
	}
	c.idle = time.AfterFunc(idleTime, func() {
		c.isIdle.Store(true)
		c.sealing.Wake()
	})
}

func (c *Core) shrink() {
	c.sealer.Free()
	c.spareImage.shrink()
	c.runConfig.Pool.Shrink()
}

// sealNext seals one run or completes one cut, if there is one to do.
func (c *Core) sealNext() bool {
	c.mu.Lock()
	current := c.current.Load()
	oldest := &current.runs[0]
	switch {
	case len(c.cuts) > 0 && c.cuts[0].serial <= oldest.serial:
		cut := c.cuts[0]
		c.cuts, cut.sealed = c.cuts[1:], new(Sealed)
		if cut.kind == listSegments {
			cut.sealed = current.sealed()
		}
		c.mu.Unlock()
		if cut.kind == freeMemory {
			c.shrink()
		}
		close(cut.done)
		return true
	case len(current.runs) > 1:
	case oldest.run().Tombstones() >= mostRangeTombstones:
		c.freeze()
	default:
		c.backpressure.allow(math.MaxInt)
		c.mu.Unlock()
		return false
	}
	c.serial++
	frozen, serial := *oldest, c.serial
	frozen.revise() // a copy, which seal completes
	c.mu.Unlock()
	c.barrier()
	// Only this goroutine removes runs, so the run needs no reference.
	return c.seal(frozen, serial) == nil
}

// seal replaces a frozen run with segments. As it progresses it relaxes backpressure.
// It fails only if the core is closing.
func (c *Core) seal(frozen source, serial uint64) error {
	r := frozen.run()
	frozen.box.Span, frozen.arrival = r.Spans()
	rows, unsealed := r.Len(), int(c.backpressure.unsealed.Load())
	backlog := max(c.backlogLimit(r.Run), unsealed)
	outputs, err := c.buildRanges(frozen, serial, c.backpressure.pace(backlog, rows))
	if err != nil {
		return err
	}
	if rows >= c.limits.leastSeal {
		c.sealer.adapt(rows, int(c.backpressure.unsealed.Load())-unsealed)
	}
	err = c.publish(func(edit *versionEdit) {
		attach(outputs, edit.runs[0].run().TombstonesSince(r))
		edit.segments, edit.runs = append(edit.segments, outputs...), edit.runs[1:]
		c.backpressure.unsealed.Add(int64(-r.Filled()))
	})
	if releaseAll(outputs); c.cfg.Small && rows < 4*smallRunRows {
		c.shrink()
	} else {
		c.keepMemory()
	}
	// SetRetention freezes an empty run between two Restores. A merge must not start then, as
	// it would take the serial of a segment that is still to come.
	if rows > 0 {
		c.changed()
	}
	return err
}

func (c *Core) changed() {
	c.merging.Wake()
	if c.cfg.Changed != nil {
		c.cfg.Changed()
	}
}
