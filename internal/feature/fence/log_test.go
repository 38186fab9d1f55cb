package fence

import (
	"context"
	"errors"
	"math"
	"sync"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
)

const forever = time.Duration(math.MaxInt64)

// write appends n events whose IDs are their numbers. One goroutine writes at a time.
func write(l *Log, n int) {
	events := make([]Event, n)
	for i := range events {
		events[i].ID = geo.ID(l.last) + geo.ID(i+1)
	}
	l.append(events)
}

// readTo reads up to event last, checks that nothing is skipped in silence, and
// returns how many events were missed.
func readTo(t *testing.T, r *Reader, last uint64, each func()) (missed uint64) {
	next := r.seq + 1
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	err := r.Deliver(ctx, func(seq uint64, e *Event) bool {
		if seq != next || uint64(e.ID) != seq {
			t.Errorf("event %d came as number %d, want %d", e.ID, seq, next)
			return false
		}
		next++
		each()
		return seq < last
	}, func(seq, n uint64) bool {
		if missed, next = missed+n, next+n; seq != next-1 {
			t.Errorf("a gap of %d ends at %d, want %d", n, seq, next-1)
		}
		return true
	})
	if err != nil || next <= last {
		t.Errorf("stopped before event %d of %d: %v", next, last, err)
	}
	return missed
}

// untilWaiting returns once a writer waits in Throttle.
func untilWaiting(t *testing.T, l *Log) {
	await.Until(t, "a writer waits for the reader", func() bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		return l.caughtUp != nil
	})
}

func TestAnImpatientReaderIsToldWhatItMissed(t *testing.T) {
	await.Watchdog(t, "no writer waits for an impatient reader")
	var l Log
	r, _ := l.NewReader(Latest, 0)
	for _, n := range []int{3, Kept - 1, 2*Kept + 5, 7} {
		write(&l, n)
		l.Throttle()
	}
	want := l.last - Kept
	if before, missed := r.Dropped(), readTo(t, r, l.last, func() {}); before != want || missed != want || r.Dropped() != want {
		t.Errorf("missed %d, counted %d and then %d; want %d", missed, before, r.Dropped(), want)
	}
}

func TestAPatientReaderMissesNothingAndBoundsTheLog(t *testing.T) {
	await.Watchdog(t, "a writer goes on when the reader has caught up")
	const batch, total = 1000, 1_000_000
	var l Log
	r, _ := l.NewReader(Latest, forever)
	var writer sync.WaitGroup
	writer.Go(func() {
		for range total / batch {
			write(&l, batch)
			l.Throttle()
		}
	})
	untilWaiting(t, &l)
	missed := readTo(t, r, total, func() {})
	if writer.Wait(); missed != 0 || len(l.ring) > Kept {
		t.Errorf("missed %d, with a ring of %d", missed, len(l.ring))
	}
}

func TestOneHugeBatchGrowsTheLogForAWhile(t *testing.T) {
	var l Log
	r, _ := l.NewReader(Latest, forever)
	write(&l, 5)
	write(&l, 3*Kept)
	missed := readTo(t, r, l.last, func() {})
	if write(&l, 1); missed != 0 || len(l.ring) > 2*Kept {
		t.Errorf("missed %d, and kept a ring of %d", missed, len(l.ring))
	}
}

func TestAReaderNeverWaitsForItself(t *testing.T) {
	await.Watchdog(t, "a write from the reader's loop does not wait for that loop")
	var l Log
	r, _ := l.NewReader(Latest, forever)
	write(&l, 2*maxLag)
	var deep func(int)
	deep = func(frames int) {
		if frames == 0 {
			l.Throttle()
			return
		}
		deep(frames - 1)
	}
	depth := 0
	readTo(t, r, 200, func() { deep(depth); depth++ })
}

// This and the next test make the same calls in the same order, from different goroutines.
func TestALoopBodyMayWriteAnyAmount(t *testing.T) {
	await.Watchdog(t, "no write from the reader's loop waits for that loop")
	var l Log
	r, _ := l.NewReader(Latest, forever)
	write(&l, 1)
	readTo(t, r, 1, func() { writeRings(&l, 2) })
	if missed := readTo(t, r, l.last, func() {}); missed != 0 {
		t.Errorf("missed %d", missed)
	}
}

func TestASlowLoopBodyHoldsOtherWritersBack(t *testing.T) {
	await.Watchdog(t, "a writer goes on when the reader has caught up")
	var l Log
	var writer sync.WaitGroup
	r, _ := l.NewReader(Latest, forever)
	write(&l, 1)
	readTo(t, r, 1, func() {
		writer.Go(func() { writeRings(&l, 2) })
		untilWaiting(t, &l)
		if lag := l.latest() - 1; lag > maxLag+pageSize {
			t.Errorf("the writer got %d events ahead", lag)
		}
	})
	missed := readTo(t, r, 1+2*Kept, func() {})
	if writer.Wait(); missed != 0 {
		t.Errorf("missed %d", missed)
	}
}

// writeRings writes n times as many events as the log keeps, under backpressure.
func writeRings(l *Log, n int) {
	for range n * Kept / pageSize {
		write(l, pageSize)
		l.Throttle()
	}
}

func TestAStalledReaderLetsWritersGoOn(t *testing.T) {
	await.Watchdog(t, "a writer waits no longer than the reader asked")
	var l Log
	r, _ := l.NewReader(Latest, time.Millisecond)
	for range 8 {
		write(&l, Kept/2)
		l.Throttle()
	}
	if missed := readTo(t, r, l.last, func() {}); missed != 3*Kept {
		t.Errorf("missed %d, want %d", missed, 3*Kept)
	}
}

func TestClosingFreesWritersAndReaders(t *testing.T) {
	await.Watchdog(t, "Close ends the waits of writers and readers")
	for want, end := range map[error]func(*Log, *Reader){
		nil:       func(_ *Log, r *Reader) { r.Close() },
		ErrClosed: func(l *Log, _ *Reader) { l.Close() },
	} {
		var l Log
		var running sync.WaitGroup
		behind, _ := l.NewReader(Latest, forever)
		write(&l, 2*maxLag)
		idle, _ := l.NewReader(Latest, 0)
		running.Go(l.Throttle)
		running.Go(func() {
			if err := idle.Deliver(context.Background(), nil, nil); !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		})
		untilWaiting(t, &l)
		await.Until(t, "the idle reader is in its loop", idle.busy.Load)
		if err := idle.Deliver(t.Context(), nil, nil); !errors.Is(err, ErrBusy) {
			t.Errorf("a second loop got %v", err)
		}
		end(&l, behind)
		end(&l, idle)
		running.Wait()
	}
}

func TestReadingResumesAfterAnyKeptEvent(t *testing.T) {
	var l Log
	write(&l, Kept+100)
	for after, want := range map[uint64]uint64{0: 100, 99: 1, 100: 0, Kept - 5: 0} {
		r, _ := l.NewReader(after, 0)
		// In two loops, the first of which leaves its page half read.
		if missed := readTo(t, r, after+101, func() {}) + readTo(t, r, l.last, func() {}); missed != want {
			t.Errorf("after %d: missed %d, want %d", after, missed, want)
		}
	}
	if _, ok := l.NewReader(l.last+1, 0); ok {
		t.Error("a number from the future was accepted")
	}
}
