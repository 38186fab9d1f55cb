package journal

// A checkpoint, its segments and the log after it hold each change exactly once.
//
//  1. A change is logged and made under one lock of the engine.
//  2. With all those locks held and no Advance running, the log is rotated,
//     history is cut, and a snapshot of the rest of the state begins. So all three see
//     the same changes.
//  3. The manifest names the segments of that cut and no others. Those sealed or
//     merged later may get files, to free their memory, but count only from the
//     next checkpoint on; until then the log has their rows.
//  4. Nothing is forgotten or retired until the cut is sealed, since that would show in its
//     segments and not in the rest.
//  5. Attempts that fail leave a bounded number of files. A working log that was
//     rotated must stay, so it is not rotated again until a dry run has passed.
//     All else that an attempt wrote is removed.
//
// The disk is written with none of the engine's locks held.

import (
	"context"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/internal/pastis/history"
	"github.com/mmgrid/mmgrid/internal/pastis/segment"
	"github.com/mmgrid/mmgrid/internal/storage/datadir"
)

const (
	// A log is replaced when it has this length and is this many times as long as the
	// checkpoint, so checkpoints add at most a quarter to what is written.
	leastLogSize         = 32 << 20
	logToCheckpointRatio = 4
	// It may grow by this much more while history gathers rows for a good segment.
	logGrace = 256 << 20

	// After a failure, the pause before the next attempt doubles between these.
	firstRetry, longestRetry = 100 * time.Millisecond, 30 * time.Second
)

// put writes a segment's file. It does not copy one that is damaged.
func (c *Collection) put(to *datadir.Store, s history.SegmentImage) error {
	number := c.fileNumber(s.Serial)
	if s.File != "" && !to.HasSegment(number) {
		opened, err := segment.Open(s.File, s.Image)
		if err == nil {
			err = opened.Verify()
		}
		if err != nil {
			return err
		}
	}
	return to.PutSegment(number, s.Image)
}

// checkpoint replaces the log. The caller holds writing.
func (j *Journal) checkpoint() error {
	if j.aborted.Load() {
		return errAborted
	}
	err := j.cannotWrite(j.store.Settle())
	if err == nil && j.store.HasManyLogs() && j.log.Err() == nil {
		err = j.dryRun()
	}
	if err == nil {
		err = j.replaceLog()
	}
	if err != nil {
		j.sweep()
	}
	return err
}

func (j *Journal) dryRun() error {
	snap, err := j.takeSnapshot(func() {})
	if err != nil {
		return err
	}
	defer snap.release()
	return j.cannotWrite(snap.write(j.store, j.store.DryRun))
}

func (j *Journal) replaceLog() error {
	next, err := j.store.NextLog()
	if err != nil {
		return j.cannotWrite(err)
	}
	// A log that has failed neither names the next one nor writes to it before Resume.
	if j.log.Err() != nil {
		defer j.store.DropLog()
	}
	var logged uint64
	snap, err := j.takeSnapshot(func() {
		logged, next = j.log.Rotate(next), nil
		j.due.Store(false)
		j.checkpointWanted.Store(false)
	})
	if next != nil {
		_ = next.Close() // It is empty.
	}
	if err != nil {
		return err
	}
	defer snap.release()
	if err := snap.write(j.store, j.store.Commit); err != nil {
		return j.cannotWrite(err)
	}
	j.log.Resume()
	snap.commitValues()
	j.logged, j.serials = logged, snap.segmentNumbers()
	return nil
}

// sweep removes the files that no manifest names, but for spilled segments.
func (j *Journal) sweep() {
	j.store.Sweep(j.segmentNumbers(func(s history.SegmentImage) bool { return s.File != "" }))
}

// segmentNumbers returns the file numbers of some of the segments that there are now.
func (j *Journal) segmentNumbers(wanted func(history.SegmentImage) bool) (numbers []uint64) {
	j.eachHistory(func(c *Collection, past *history.Core) {
		sealed := past.Sealed()
		defer sealed.Release()
		for _, s := range sealed.Segments {
			if wanted(s) {
				numbers = append(numbers, c.fileNumber(s.Serial))
			}
		}
	})
	return numbers
}

func (j *Journal) checkpointIfChanged() error {
	changed := j.log.Appended() != j.logged || j.Stats().Err != nil || j.hasUnsavedValues() ||
		!slices.Equal(j.segmentNumbers(func(history.SegmentImage) bool { return true }), j.serials)
	if changed {
		return j.recordOutcome(j.checkpoint())
	}
	if !j.store.IsSwept() {
		j.sweep()
	}
	return nil
}

// CheckpointContext returns when the files hold the current state and nothing that was
// deleted from it, or when ctx ends. A checkpoint that has begun then finishes in the
// background.
func (j *Journal) CheckpointContext(ctx context.Context) error {
	if err := ctx.Err(); err != nil || j.log == nil {
		return err
	}
	outcome := make(chan error, 1)
	select {
	case j.requests <- outcome:
	case <-j.closing:
		return ErrClosed
	case <-ctx.Done():
		return ctx.Err()
	}
	select {
	case err := <-outcome:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (j *Journal) checkpointOnRequest() error {
	j.writing.Lock()
	defer j.writing.Unlock()
	if err := j.checkpointIfChanged(); err != nil {
		return err
	}
	return j.cannotWrite(j.store.SyncRemovals())
}

// Due is the [history.Config] callback for enough rows to make a good segment.
func (j *Journal) Due() {
	j.due.Store(true)
	j.wakeCheckpointer()
}

func (j *Journal) wakeCheckpointer() {
	select {
	case j.wake <- struct{}{}:
	default:
	}
}

// checkpointLoop is the checkpointer. It serves requests, and checkpoints and spills
// when those are due. It retries a failure with exponential backoff, which only a
// request cuts short.
func (j *Journal) checkpointLoop() {
	pause, wake := firstRetry, j.wake
	var retry <-chan time.Time
	for {
		select {
		case <-j.closing:
			return
		case outcome := <-j.requests:
			err := j.checkpointOnRequest()
			if outcome <- err; err == nil {
				pause, wake, retry = firstRetry, j.wake, nil
			}
			continue
		case <-wake:
		case <-retry:
		}
		if j.maintain() == nil {
			pause, wake, retry = firstRetry, j.wake, nil
		} else {
			pause, wake, retry = min(2*pause, longestRetry), nil, time.After(pause)
		}
	}
}

func (j *Journal) maintain() error {
	j.writing.Lock()
	defer j.writing.Unlock()
	if j.Stats().Err != nil || j.checkpointWanted.Load() || j.logIsLong() {
		if err := j.checkpoint(); err != nil {
			return j.recordOutcome(err)
		}
	}
	return j.recordOutcome(j.spill())
}

func (j *Journal) logIsLong() bool {
	if j.config.LogSize > 0 {
		return j.log.Size() >= j.config.LogSize
	}
	_, checkpoint := j.store.Size()
	limit := max(leastLogSize, logToCheckpointRatio*checkpoint)
	if due := j.due.Swap(false); !due && !j.config.NoHistory {
		limit += logGrace
	}
	return j.log.Size() >= limit
}

// recordOutcome remembers the outcome of an attempt, and has a failed one repeated.
func (j *Journal) recordOutcome(err error) error {
	if j.failure.Store(&err); err != nil {
		j.wakeCheckpointer()
	}
	return err
}

func (j *Journal) lastFailure() error {
	if err := j.failure.Load(); err != nil {
		return *err
	}
	return nil
}
