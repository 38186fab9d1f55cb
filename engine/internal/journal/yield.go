package journal

import (
	"runtime"
	"sync/atomic"
	"time"
)

// Where they must share a core, writers and a snapshot take turns of about these lengths.
const writersTurn, snapshotTurn = 250 * time.Microsecond, time.Millisecond

// A turn is the time slice of a snapshot's reader.
type turn struct{ since time.Time }

func newTurn() *turn { return &turn{time.Now()} }

func (t *turn) yieldIfOver() {
	if time.Since(t.since) > snapshotTurn {
		runtime.Gosched()
		t.since = time.Now()
	}
}

// A pace is the state of [Journal.MakeWay].
type pace struct {
	reading atomic.Int32 // how many snapshots are being read
	_       [64]byte
	yielded atomic.Int64 // when a writer last did, since start
	start   time.Time
}

// MakeWay is cooperative scheduling, for a writer that holds no lock and has made a few
// dozen changes or more. If the log or a snapshot has work, one writer in each
// writersTurn yields its processor. When writers fill all cores, the scheduler would
// otherwise give that work one step in 10 ms, and it would fall behind until they had to wait.
func (j *Journal) MakeWay() {
	p := &j.pace
	if p.reading.Load() == 0 && (j.log == nil || !j.log.HasBacklog()) {
		return
	}
	last, now := p.yielded.Load(), int64(time.Since(p.start))
	if now-last > int64(writersTurn) && p.yielded.CompareAndSwap(last, now) {
		runtime.Gosched()
		p.yielded.Store(int64(time.Since(p.start)))
	}
}
