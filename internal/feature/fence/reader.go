package fence

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

// The errors of [Reader.Deliver].
var (
	ErrClosed = errors.New("the log is closed")
	ErrBusy   = errors.New("the subscription is being read already; subscribe once for each loop")
)

// pageSize is the most events that a reader copies each time that it takes the lock.
const pageSize = 512

// A Reader is a cursor into a Log.
type Reader struct {
	log      *Log
	patience time.Duration

	// Guarded by log.mu.
	cursor  uint64 // the last event that has been copied or missed
	dropped uint64
	stalled bool
	pinned  []geo.ID // by the page

	// Owned by whoever set busy.
	busy   atomic.Bool
	buffer []Event
	page   []Event // the rest of buffer
	seq    uint64  // the last event that has left page or been missed

	taken  atomic.Uint64 // follows seq, if the reader is patient
	closed atomic.Bool
}

// Latest as a starting place skips all that has been logged.
const Latest = ^uint64(0)

// NewReader returns a reader of the events after the given number, and false if
// no such number has been given out. Writers wait for a reader with patience, up
// to that long for each event that it takes.
func (l *Log) NewReader(after uint64, patience time.Duration) (*Reader, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if after == Latest {
		after = l.last
	} else if after > l.last {
		return nil, false
	}
	l.opened.Store(true)
	r := &Reader{log: l, patience: patience, cursor: after, seq: after}
	if patience > 0 {
		l.patient = append(l.patient, r)
	}
	return r, true
}

// Deliver calls each with every event and its number, until it returns false, the
// reader or the log is closed, or ctx has ended and what was logged by then has
// been delivered. In place of events that are gone, it calls gap with the number
// of the last of them and their count.
func (r *Reader) Deliver(ctx context.Context, each func(seq uint64, e *Event) bool, gap func(seq, missed uint64) bool) (err error) {
	if r.busy.Swap(true) {
		return ErrBusy
	}
	defer r.busy.Store(false)
	withMarker(func() { err = r.deliver(ctx, each, gap) })
	return err
}

func (r *Reader) deliver(ctx context.Context, each func(seq uint64, e *Event) bool, gap func(seq, missed uint64) bool) error {
	for until := Latest; ; {
		switch {
		case r.closed.Load():
			return nil
		case r.log.closed.Load():
			return ErrClosed
		case len(r.page) > 0:
			e := &r.page[0]
			r.page, r.seq = r.page[1:], r.seq+1
			if r.patience > 0 {
				r.taken.Store(r.seq)
			}
			if !each(r.seq, e) {
				return nil
			}
		case r.seq >= until:
			return ctx.Err()
		case until == Latest && ctx.Err() != nil:
			until = r.log.latest()
		default:
			if missed := r.nextPage(ctx); missed > 0 && !gap(r.seq, missed) {
				return nil
			}
		}
	}
}

// nextPage copies the next events, or waits until there may be some. It returns
// how many it had to skip.
func (r *Reader) nextPage(ctx context.Context) (missed uint64) {
	l := r.log
	l.mu.Lock()
	r.stalled = false
	r.unpin()
	if r.cursor == l.last && !r.closed.Load() && !l.closed.Load() {
		appended := l.appended.await()
		l.mu.Unlock()
		select {
		case <-appended:
		case <-ctx.Done():
		}
		return 0
	}
	defer l.mu.Unlock()
	if r.cursor < l.lost {
		missed = l.lost - r.cursor
		r.cursor, r.seq = l.lost, l.lost
		r.dropped += missed
	}
	if r.cursor < l.last && !r.closed.Load() {
		r.buffer = append(r.buffer[:0], run(l.ring, r.cursor, min(l.last, r.cursor+pageSize))...)
		r.page, r.cursor = r.buffer, r.cursor+uint64(len(r.buffer))
		if !l.IsUnion {
			r.pinned = appendNamed(r.pinned, r.page)
		}
		if len(r.pinned) > 0 {
			l.names.Pin(r.pinned)
		}
	}
	if r.patience > 0 && l.last-r.cursor <= maxLag {
		l.caughtUp.raise()
	}
	return missed
}

// unpin lets go of the page's names. The caller holds log.mu.
func (r *Reader) unpin() {
	if len(r.pinned) > 0 {
		r.log.names.Unpin(r.pinned)
		r.pinned = r.pinned[:0]
	}
}

// Closed reports whether Close has been called. Until then, the event that is being
// delivered keeps its name.
func (r *Reader) Closed() bool { return r.closed.Load() }

// Next returns the number of the next event. Deliver must not be running.
func (r *Reader) Next() uint64 { return r.seq + 1 }

// Dropped returns how many events the reader has missed, or is bound to.
func (r *Reader) Dropped() uint64 {
	l := r.log
	l.mu.Lock()
	defer l.mu.Unlock()
	if r.closed.Load() || r.cursor >= l.lost {
		return r.dropped
	}
	return r.dropped + l.lost - r.cursor
}

// Close ends the reader's delivery, and all waiting for it.
func (r *Reader) Close() {
	l := r.log
	l.mu.Lock()
	defer l.mu.Unlock()
	if !r.closed.Swap(true) && r.cursor < l.lost {
		r.dropped += l.lost - r.cursor
		r.cursor = l.lost
	}
	r.unpin()
	l.patient = slices.DeleteFunc(l.patient, func(o *Reader) bool { return o == r })
	l.appended.raise()
	l.caughtUp.raise()
}
