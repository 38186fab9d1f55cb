package wal

// Group commit by epochs. A writer stamps its record with the current epoch and adds it to
// a lane, with no lock of the log's. A cut ends the epoch and joins a queue. One goroutine
// takes each cut in turn, and has the records of that epoch and earlier ones written.
//
//  1. A cut is consistent: if a record is in it, so is each that was appended before that
//     one began. For the later record read the epoch before it ended, and by then the
//     earlier was published. A record that read the old epoch but is published too late
//     for its cut goes with the next, and so do all that begin after it. (On x86 the
//     caller's lock is the fence between one publication and the next reading.)
//  2. A cut is written as a chain of frames. All but the last have flagMore, and a reader
//     drops those unless the last follows. A file is complete and synced before its
//     successor gets a frame. So a crash keeps the earlier records and loses the later.
//  3. Within a cut, the shared lane comes first, and each lane keeps its order. The
//     records of different lanes must commute, unless a barrier separates them.
//  4. A cut within a hold has flagMore on its last frame too, so a crash never keeps part
//     of a hold. Earlier records get a cut of their own, and need not wait for it.
//  5. A sync is followed by a witness, a frame that tells a reader of that sync. An epoch
//     is stable only if it ends outside a hold and its witness is synced too, so damage to
//     it never passes for a torn tail. Commits are pipelined: one sync serves a group's
//     witness and the next group's records.
//  6. After a failure nothing is written: the file may have a hole, and a second
//     sync could succeed without filling it. Append still succeeds, because its
//     caller has already changed the state in memory. The way back is a
//     checkpoint of that state: Rotate drops the records that the checkpoint
//     covers, and Resume starts writing the later ones once it is in force.

import (
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// ErrClosed is the error of a log after [Log.Close].
var ErrClosed = errors.New("the log is closed")

// A Log appends records to a chain of files. It is safe for concurrent use.
type Log struct {
	// Every writer reads these, and they change a few times for each cut.
	lanes   []lane // the last is the shared one, whose producer holds mu
	budget  budget
	epoch   atomic.Uint64
	timing  atomic.Int32
	blocked atomic.Bool // failed, or the lanes are full
	cutDue  atomic.Bool // a lane has a backlog
	_       [64]byte

	interval time.Duration
	notify   func()
	timer    *time.Timer
	bytes    atomic.Int64  // of the lanes' chunks
	wake     chan struct{} // for the goroutine
	done     chan struct{}
	out      output // the goroutine's, unless err is set

	mu        sync.Mutex // never held over I/O
	progress  sync.Cond  // wakes callers
	queue     []cut
	err       error
	repairing bool  // Rotate has been called since the failure
	idle      bool  // the timer has stopped, so spare memory may go
	size      int64 // written since the last Rotate

	held    bool
	chained bool   // the last cut was within the running hold
	earlier uint64 // the epoch that ended when the hold began

	// Epochs: the last before a Rotate; the last that someone wants stable; that a queued
	// sync covers; that is synced; whose witness is synced too.
	rotated, wanted, promised, synced, stable uint64
}

// A Config says how a log works.
type Config struct {
	Lanes int
	// Memory, if set, is about the most bytes that the lanes should hold.
	Memory int64
	// Interval is how soon a record is synced, unless its hold ends later.
	Interval time.Duration
	// Notify is called when the log has grown or failed. It must not block.
	Notify func()
}

// NewLog returns a log that writes to file. With a nil file, it starts as one that has failed.
func NewLog(file *Writer, c Config) *Log {
	l := &Log{
		lanes: make([]lane, c.Lanes+pooledLanes+1), budget: newBudget(c.Lanes, c.Memory), interval: c.Interval, notify: c.Notify,
		wake: make(chan struct{}, 1), done: make(chan struct{}),
	}
	l.epoch.Store(1)
	// Two encoders overlap packing with writing, and eight outrun any disk.
	l.out.file, l.out.encoders = file, make([]encoder, min(max(runtime.GOMAXPROCS(0)/4, 2), 8))
	l.resetEncoders()
	l.progress.L = &l.mu
	l.timer = time.AfterFunc(time.Hour, l.tick)
	l.timer.Stop()
	if file == nil {
		l.fail(errors.New("the log awaits its first checkpoint"))
	}
	go l.run()
	return l
}

// Admit waits until the disk has caught up, and returns the log's failure if it
// has one. Call it before a change, with no lock held.
func (l *Log) Admit() error {
	if !l.blocked.Load() {
		return nil
	}
	return l.awaitRoom()
}

func (l *Log) awaitRoom() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.err == nil && l.bytes.Load() > l.budget.most {
		l.askForCut()
		l.progress.Wait()
	}
	l.blocked.Store(l.err != nil)
	return l.err
}

// HasBacklog reports whether the lanes hold enough for a cut, or that cut is being written.
func (l *Log) HasBacklog() bool { return l.cutDue.Load() }

// AppendShared adds a record that belongs to no lane. It is read back before all records
// that are appended after it, and possibly before some that were appended earlier.
func (l *Log) AppendShared(kind record.Kind, payload []byte) { l.AppendSharedIn(0, kind, payload) }

// Barrier makes all records so far be read back before all later ones.
func (l *Log) Barrier() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.enqueue(cut{barrier: true})
}

// Sync returns when all records appended before it are stable.
func (l *Log) Sync() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.wanted = l.epoch.Load()
	l.signal()
	return l.await(l.wanted)
}

// await waits until an epoch is stable, or the log has failed.
func (l *Log) await(epoch uint64) error {
	for l.stable < epoch && l.err == nil {
		l.progress.Wait()
	}
	if l.stable >= epoch {
		return nil
	}
	return l.err
}

// The states of the timer. It stops only after a whole interval with no record, and
// syncs then too. So it also serves a writer that saw it dirty just before a tick, and
// whose record that tick's cut did not see yet.
const (
	timerStopped = iota
	timerClean
	timerDirty
)

func (l *Log) startTimer() {
	if l.timing.Swap(timerDirty) == timerStopped {
		l.timer.Reset(l.interval)
	}
}

func (l *Log) tick() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.idle = l.timing.CompareAndSwap(timerClean, timerStopped); !l.idle {
		l.timing.Store(timerClean)
		l.timer.Reset(l.interval)
	}
	if l.wanted = l.epoch.Load(); l.held {
		l.syncEarlier()
	}
	l.signal()
}

// Err returns the log's failure, if it has one.
func (l *Log) Err() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.err
}

// Size returns about how many bytes have been written since the last Rotate.
func (l *Log) Size() int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.size
}

// Memory returns about the most bytes that the log holds.
func (l *Log) Memory() int64 { return l.budget.most + int64(len(l.out.encoders))*3*frameSize/2 }

// Appended returns a count that starts at 0 and grows with each record.
func (l *Log) Appended() (slots uint64) {
	for i := range l.lanes {
		slots += offheap.Load(&l.lanes[i].published)
	}
	return slots
}

// Rotate sends the records from now on to next, an empty file that the log then
// owns. The caller holds the locks of all lanes. It does not wait, and returns
// [Log.Appended] as of that moment.
func (l *Log) Rotate(next *Writer) uint64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.rotated, l.size = l.epoch.Load(), 0
	if l.promised = l.rotated; l.err == nil {
		l.enqueue(cut{sync: l.rotated, next: next})
	} else {
		l.discard()
		l.out.file, l.repairing = next, true
	}
	return l.Appended()
}

// Resume says that a checkpoint holds the records before the last Rotate. If the log
// had failed by that Rotate, it now works again.
func (l *Log) Resume() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stable = max(l.stable, l.rotated)
	if l.repairing {
		l.err, l.repairing = nil, false
		l.signal()
	}
	l.progress.Broadcast()
}

// Close stops the log without syncing it. No call may follow but to Sync, Admit
// and Err.
func (l *Log) Close() {
	l.mu.Lock()
	l.fail(ErrClosed)
	l.timing.Store(timerClean) // A tick that is under way does not start it again.
	l.timer.Stop()
	l.mu.Unlock()
	<-l.done
	l.mu.Lock()
	defer l.mu.Unlock()
	l.discard()
	l.shrink()
}

func (l *Log) fail(err error) {
	if !errors.Is(l.err, ErrClosed) {
		l.err, l.repairing = err, false
	}
	l.blocked.Store(true)
	l.progress.Broadcast()
	l.signal()
}

// discard drops all that has not been written. The goroutine must be idle.
func (l *Log) discard() {
	for _, c := range append(l.queue, cut{next: l.out.file}) {
		if c.next != nil {
			_ = c.next.Close() // Nothing in it counts.
		}
	}
	l.out.file, l.out.unsynced, l.queue, l.chained = nil, false, nil, false
	epoch, nowhere := l.endEpoch(), encoder{write: func(frame) {}}
	for i := range l.lanes {
		l.consume(&l.lanes[i], epoch, &nowhere)
	}
}
