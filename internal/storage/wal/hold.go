package wal

// Hold begins an atomic group: the records until [Log.Release] survive a crash
// together or not at all. There is one hold at a time, and no Rotate during it.
//
// It leaves the open frame open, so that many short holds share a frame.
func (l *Log) Hold() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.enqueueSync()
	l.held, l.earlier, l.prefix = true, l.appended, len(l.open.body())
}

// Release ends a hold.
func (l *Log) Release() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.held, l.prefix = false, 0
	// The goroutine might not run before the next hold begins.
	l.enqueueSync()
	// A reader keeps a chain of frames in memory, so the next hold must not prolong it.
	if l.chained {
		l.enqueue(job{})
	}
}

// Abort takes the place of [Log.Release]. It makes the records before the hold
// stable and then fails the log with cause, so that no later one ever counts.
// Neither Hold nor Rotate may follow.
func (l *Log) Abort(cause error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.syncEarlier()
	_ = l.await(l.earlier) // A log that has failed loses them, as in a crash.
	l.fail(cause)
}

// syncEarlier queues a sync of the records that came before the running hold.
func (l *Log) syncEarlier() {
	if l.earlier > l.promised {
		l.promised = l.earlier
		l.enqueuePrefix(job{sync: l.earlier})
	}
}

// enqueuePrefix splits the open frame where the hold began, and queues the first
// part with j. That part is empty if the hold has closed a frame already.
func (l *Log) enqueuePrefix(j job) {
	if l.chained {
		j.flags = flagMore
	}
	rest := l.open.body()[l.prefix:]
	l.open, l.prefix = l.open[:frameHeaderSize+l.prefix], 0
	l.push(j)
	l.open = append(l.open, rest...)
}
