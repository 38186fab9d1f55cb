package wal

// A cut is an order to write the records up to the end of an epoch.
type cut struct {
	epoch   uint64
	more    bool    // it lies within a hold
	barrier bool    // no later record may be written with it
	sync    uint64  // if not 0, sync: that epoch is then synced
	next    *Writer // if not nil, end the file and go on in this one
}

// endEpoch begins a new epoch and returns the old one. The caller holds mu, as for all
// in this file but askForCut and signal.
func (l *Log) endEpoch() uint64 { return l.epoch.Add(1) - 1 }

// enqueue ends the epoch and queues its cut.
func (l *Log) enqueue(c cut) {
	if l.held && !l.chained {
		l.push(cut{epoch: l.earlier})
	}
	c.epoch, c.more, l.chained = l.endEpoch(), l.held, l.held
	l.push(c)
}

// push queues a cut. It absorbs the waiting cuts that it makes needless, so their
// callers share one sync and the queue stays short however slow the disk is.
func (l *Log) push(c cut) {
	for n := len(l.queue); n > 0 && c.absorbs(l.queue[n-1]); n-- {
		last := l.queue[n-1]
		c.epoch, c.sync, l.queue = max(c.epoch, last.epoch), max(c.sync, last.sync), l.queue[:n-1]
	}
	l.queue = append(l.queue, c)
	l.signal()
}

func (c cut) absorbs(earlier cut) bool {
	return earlier.next == nil && !earlier.barrier && (earlier.more || !c.more)
}

func (c cut) syncs() bool { return c.sync != 0 }

func (l *Log) enqueueSync() {
	if l.wanted > l.promised && !l.held {
		l.promised = l.epoch.Load()
		l.enqueue(cut{sync: l.promised})
	}
}

// askForCut has the goroutine empty the lanes soon.
func (l *Log) askForCut() {
	if !l.cutDue.Load() && !l.cutDue.Swap(true) {
		l.signal()
	}
}

func (l *Log) signal() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}
