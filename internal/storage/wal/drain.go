package wal

// This is the goroutine that drains a log's queue. The protocol is in log.go.

import (
	"errors"
	"runtime"
	"slices"
)

// A job is a frame to write, and what to do after it.
type job struct {
	frame frame
	flags frameFlags
	sync  uint64  // if not 0, sync: that many records are then synced
	next  *Writer // if not nil, end the file and go on in this one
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
			l.work.Wait()
		case l.stable < l.synced && !slices.ContainsFunc(l.queue, job.syncs):
			l.syncWitness()
		case len(l.queue) > 0:
			l.doFirst()
		default:
			l.work.Wait()
		}
	}
}

// syncWitness syncs a witness frame when no later group can share that sync.
func (l *Log) syncWitness() {
	file := l.file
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
	j, file := l.queue[0], l.file
	if j.next == nil && j.sync < l.nextSync() {
		j.sync = 0
	}
	l.mu.Unlock()
	err := j.do(file)
	l.mu.Lock()
	if err != nil {
		l.fail(err)
		return
	}
	l.queue = append(l.queue[:0], l.queue[1:]...)
	if len(l.spare) < maxQueued && cap(j.frame) <= 2*frameSize {
		l.spare = append(l.spare, j.frame)
	}
	l.blocked.Store(l.err != nil || len(l.queue) >= maxQueued)
	l.progress.Broadcast()
	switch witnessed := l.synced; {
	case j.next != nil:
		l.file, l.synced = j.next, j.sync
		l.acknowledge(j.sync)
	case j.sync != 0:
		l.synced = j.sync
		l.acknowledge(witnessed)
	}
}

// acknowledge makes that many records count as stable. It then yields, so that
// callers who come straight back share the next sync rather than wait for it.
func (l *Log) acknowledge(count uint64) {
	if count > l.stable {
		l.stable = count
		l.progress.Broadcast()
		l.mu.Unlock()
		runtime.Gosched()
		l.mu.Lock()
	}
}

// nextSync coalesces the queued syncs: it returns the record count of the one that
// covers all before it. It keeps to its choice, or a queue that never empties would
// never be synced.
func (l *Log) nextSync() uint64 {
	if l.queue[0].sync > l.chosen {
		for _, j := range l.queue {
			l.chosen = max(l.chosen, j.sync)
		}
	}
	return l.chosen
}

func (j job) syncs() bool { return j.sync != 0 }

func (j job) do(file *Writer) error {
	// Even an empty frame is needed to end a hold.
	if len(j.frame.body()) > 0 || j.flags != file.more {
		file.writeFrame(j.frame, j.flags)
	}
	switch {
	case j.next != nil:
		file.sync() // The end frame is its witness.
		return file.End(j.next.file.Number)
	case j.sync != 0:
		file.commit()
	}
	return file.err
}
