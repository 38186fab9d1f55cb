package wal

// This is the goroutine that drains a log's queue. The protocol is in log.go.

import (
	"errors"
	"runtime"
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

const (
	// An encoder is worth waking for this many slots, which make about half a frame.
	slotsPerEncoder = 32 << 10
	// It takes this many lanes at a time.
	lanesPerRange = 16
)

// An output is where cuts are written.
type output struct {
	encoders []encoder

	mu       sync.Mutex // for the encoders of one cut, which take turns at the file
	file     *Writer
	unsynced bool // a cut has been written since the last sync
}

func (l *Log) run() {
	defer close(l.done)
	l.mu.Lock()
	defer l.mu.Unlock()
	for !errors.Is(l.err, ErrClosed) {
		if l.err == nil {
			l.enqueueSync()
		}
		switch {
		case l.err != nil:
			l.sleep()
		case l.stable < l.synced && !slices.ContainsFunc(l.queue, cut.syncs):
			l.syncWitness()
		case len(l.queue) > 0:
			l.doFirst()
		case l.cutDue.Load():
			l.enqueue(cut{})
		case l.idle:
			l.shrink()
		default:
			l.sleep()
		}
	}
}

func (l *Log) sleep() {
	l.mu.Unlock()
	<-l.wake
	l.mu.Lock()
}

// shrink gives up the memory that only a busy log needs.
func (l *Log) shrink() {
	l.idle = false
	for i := range l.lanes {
		l.dropSpares(&l.lanes[i])
	}
	l.resetEncoders()
}

func (l *Log) resetEncoders() {
	for i := range l.out.encoders {
		l.out.encoders[i] = encoder{write: l.writeLink}
	}
}

// syncWitness syncs a witness frame when no later group can share that sync.
func (l *Log) syncWitness() {
	file := l.out.file
	l.mu.Unlock()
	file.sync()
	l.mu.Lock()
	if file.err != nil {
		l.fail(file.err)
		l.notify()
		return
	}
	l.acknowledge(l.synced)
}

func (l *Log) doFirst() {
	defer l.notify()
	c, file := l.queue[0], l.out.file
	l.queue = slices.Delete(l.queue, 0, 1)
	l.mu.Unlock()
	l.writeCut(c)
	l.cutDue.Store(false) // Only now, or the lanes that were written last would ask again.
	l.wakeWriters()
	committed, err := l.out.finish(c)
	l.mu.Lock()
	if c.next != nil {
		_ = file.Close() // It has been ended, or else has failed.
		l.out.file = c.next
	} else if c.epoch > l.rotated {
		l.size = file.size - HeaderSize
	}
	switch witnessed := l.synced; {
	case err != nil:
		l.fail(err)
	case c.sync == 0:
	case committed:
		l.synced = c.sync
		l.acknowledge(witnessed)
	case c.next != nil || l.stable >= l.synced: // No witness is waiting for its sync.
		l.synced = c.sync
		l.acknowledge(c.sync)
	default:
		l.synced = c.sync
	}
}

// writeCut writes a cut as a chain of frames. A large one is encoded in parallel,
// by ranges of lanes.
func (l *Log) writeCut(c cut) {
	backlog := l.Appended()
	for i := range l.lanes {
		backlog -= l.lanes[i].read
	}
	encoders := l.out.encoders[:min(1+backlog/slotsPerEncoder, uint64(len(l.out.encoders)))]
	lanes, shared := l.lanes[:len(l.lanes)-1], &l.lanes[len(l.lanes)-1]
	if l.consume(shared, c.epoch, &encoders[0]); len(encoders) > 1 {
		encoders[0].flush()
	}
	_ = parallel.Each(len(encoders), (len(lanes)+lanesPerRange-1)/lanesPerRange, func(worker, r int) error {
		for i := r * lanesPerRange; i < min((r+1)*lanesPerRange, len(lanes)); i++ {
			l.consume(&lanes[i], c.epoch, &encoders[worker])
		}
		return nil
	})
	for i := 1; i < len(encoders); i++ {
		encoders[i].flush()
	}
	var flags frameFlags
	if c.more {
		flags = flagMore
	}
	// Even an empty frame is needed to end a chain.
	if last := encoders[0].take(); len(last.body()) > 0 || l.out.file.more != 0 && !c.more {
		l.out.write(last, flags)
	}
}

// writeLink writes a frame that is not the last of its cut.
func (l *Log) writeLink(f frame) {
	l.out.write(f, flagMore)
	l.wakeWriters()
}

// wakeWriters lets those who wait in Admit look for room again.
func (l *Log) wakeWriters() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.progress.Broadcast()
}

func (o *output) write(f frame, flags frameFlags) {
	sum := f.sum()
	o.mu.Lock()
	defer o.mu.Unlock()
	o.file.writeSummed(f, sum, flags)
	o.unsynced = true
}

// finish does what follows the frames of a cut, and reports whether it wrote a witness.
func (o *output) finish(c cut) (committed bool, err error) {
	switch {
	case c.next != nil:
		o.file.sync() // The end frame is its witness.
		o.unsynced = false
		return false, o.file.End(c.next.file.Number)
	case c.sync != 0 && o.unsynced:
		o.file.commit()
		o.unsynced = false
		return true, o.file.err
	}
	return false, o.file.err
}

// acknowledge makes an epoch count as stable. It then yields, so that
// callers who come straight back share the next sync rather than wait for it.
func (l *Log) acknowledge(epoch uint64) {
	if epoch > l.stable {
		l.stable = epoch
		l.progress.Broadcast()
		l.mu.Unlock()
		runtime.Gosched()
		l.mu.Lock()
	}
}
