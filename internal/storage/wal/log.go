package wal

// Callers add records to the open frame. A full frame joins a queue, which one
// goroutine writes out. All of it is ordered by one mutex, never held over I/O.
//
//  1. Records reach the files in the order of the calls to Append. A file is
//     complete and synced before its successor gets a frame. So a crash leaves
//     a prefix of the records.
//  2. A frame with records of a running hold has flagMore, and a reader drops such
//     frames unless one without the flag follows. So the prefix never ends in a
//     hold. Earlier records get a frame of their own, and need not wait for it.
//  3. A sync is followed by a witness, a frame that tells a reader of that sync.
//     stable counts only records that end outside a hold and whose witness is
//     synced too, so damage to them never passes for a torn tail. Sync waits until
//     stable has reached the count at the time of the call. Commits are grouped and
//     pipelined: one sync serves a group's witness and the next group's records.
//  4. After a failure nothing is written: the file may have a hole, and a second
//     sync could succeed without filling it. Append still succeeds, because its
//     caller has already changed the state in memory. The way back is a
//     checkpoint of that state: Rotate drops the records that the checkpoint
//     covers, and Resume starts writing the later ones once it is in force.

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// maxQueued is the number of full frames from which [Log.Admit] waits. They
// cover a stall of the disk of about a tenth of a second at the full rate.
const maxQueued = 12

// Memory is about the most bytes that a log holds.
const Memory = (maxQueued + 4) * frameSize

// ErrClosed is the error of a log after [Log.Close].
var ErrClosed = errors.New("the log is closed")

// A Log appends records to a chain of files. It is safe for concurrent use.
type Log struct {
	interval time.Duration
	notify   func()
	blocked  atomic.Bool // failed, or the queue is full
	size     atomic.Int64
	done     chan struct{}

	mu        sync.Mutex
	work      sync.Cond // wakes the goroutine
	progress  sync.Cond // wakes callers
	file      *Writer   // the goroutine's, unless err is set
	open      frame
	queue     []job
	spare     []frame
	timer     *time.Timer
	timing    bool
	err       error
	repairing bool // Rotate has been called since the failure

	held    bool
	chained bool   // the last frame had records of a running hold
	earlier uint64 // the count of records when the hold began
	prefix  int    // the bytes of those in the open frame

	// Counts of records: all so far; those that someone wants stable; those that
	// the last queued sync covers, and the next to be made; those that are synced;
	// those whose witness is synced too.
	appended, wanted, promised, chosen, synced, stable uint64
}

// NewLog returns a log that writes to file and syncs a record at most interval
// after it was appended, or at the end of its hold if that is later. It calls
// notify, which must not block, when the log has grown or failed. With a nil file,
// the log starts as one that has failed.
func NewLog(file *Writer, interval time.Duration, notify func()) *Log {
	l := &Log{interval: interval, notify: notify, done: make(chan struct{}), file: file, open: frame(nil).emptied()}
	l.work.L, l.progress.L = &l.mu, &l.mu
	l.timer = time.AfterFunc(time.Hour, l.flush)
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
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.err == nil && len(l.queue) >= maxQueued {
		l.progress.Wait()
	}
	return l.err
}

// Append adds a record. It never waits for the disk.
func (l *Log) Append(kind record.Kind, payload []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.open = l.open.with(kind, payload)
	l.appended++
	if len(l.open) >= frameSize && l.prefix > 0 {
		l.enqueuePrefix(job{})
	}
	if len(l.open) >= frameSize {
		l.enqueue(job{})
	}
	if !l.timing {
		l.timing = true
		l.timer.Reset(l.interval)
	}
}

// Sync returns when all records appended before it are stable.
func (l *Log) Sync() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	target := l.appended
	l.wanted = target
	l.work.Signal()
	return l.await(target)
}

// await waits until that many records are stable, or the log has failed.
func (l *Log) await(target uint64) error {
	for l.stable < target && l.err == nil {
		l.progress.Wait()
	}
	if l.stable >= target {
		return nil
	}
	return l.err
}

func (l *Log) flush() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.timing, l.wanted = false, l.appended
	if l.held {
		l.syncEarlier()
	}
	l.work.Signal()
}

// Err returns the log's failure, if it has one.
func (l *Log) Err() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.err
}

// Size returns about how many bytes have been queued since the last Rotate.
func (l *Log) Size() int64 { return l.size.Load() }

// Appended returns how many records there have been.
func (l *Log) Appended() uint64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.appended
}

// Rotate sends the records from now on to next, an empty file that the log then
// owns. It does not wait. It returns how many records came before.
func (l *Log) Rotate(next *Writer) uint64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.err == nil {
		l.promised = l.appended
		l.enqueue(job{sync: l.appended, next: next})
	} else {
		l.discard()
		l.file, l.repairing = next, true
	}
	l.size.Store(0)
	return l.appended
}

// Resume says that a checkpoint holds the records before the last Rotate, which
// returned cut. If the log had failed by that Rotate, it now works again.
func (l *Log) Resume(cut uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stable = max(l.stable, cut)
	if l.repairing {
		l.err, l.repairing, l.promised = nil, false, cut
		l.blocked.Store(len(l.queue) >= maxQueued)
		l.work.Signal()
	}
	l.progress.Broadcast()
}

// Close stops the log without syncing it. No call may follow but to Sync, Admit
// and Err.
func (l *Log) Close() {
	l.mu.Lock()
	l.fail(ErrClosed)
	l.timer.Stop()
	l.mu.Unlock()
	<-l.done
	l.mu.Lock()
	defer l.mu.Unlock()
	l.discard()
}

// enqueue closes the open frame and queues it with j.
func (l *Log) enqueue(j job) {
	if l.chained = l.held; l.held {
		j.flags = flagMore
	}
	l.push(j)
}

func (l *Log) push(j job) {
	j.frame = l.open
	l.queue = append(l.queue, j)
	l.size.Add(int64(len(j.frame)))
	l.open = nil
	if last := len(l.spare) - 1; last >= 0 {
		l.open, l.spare = l.spare[last], l.spare[:last]
	}
	l.open = l.open.emptied()
	if len(l.queue) >= maxQueued {
		l.blocked.Store(true)
	}
	l.work.Signal()
}

func (l *Log) enqueueSync() {
	if l.wanted > l.promised && !l.held {
		l.promised = l.appended
		l.enqueue(job{sync: l.appended})
	}
}

func (l *Log) fail(err error) {
	if !errors.Is(l.err, ErrClosed) {
		l.err, l.repairing = err, false
	}
	l.blocked.Store(true)
	l.progress.Broadcast()
	l.work.Signal()
}

// discard drops all that has not been written. The goroutine must be idle.
func (l *Log) discard() {
	for _, j := range append(l.queue, job{next: l.file}) {
		if j.next != nil {
			_ = j.next.Close() // Nothing in it counts.
		}
	}
	l.file, l.queue, l.open, l.prefix = nil, nil, l.open.emptied(), 0
}
