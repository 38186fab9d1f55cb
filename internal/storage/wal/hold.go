package wal

// Hold begins an atomic group: the records until [Log.Release] survive a crash
// together or not at all. There is one hold at a time, and no Rotate during it.
//
// It ends the epoch but queues no cut, so that many short holds share a frame.
func (l *Log) Hold() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.enqueueSync()
	l.held, l.earlier = true, l.endEpoch()
}

// Release ends a hold.
func (l *Log) Release() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.held = false
	// The goroutine might not run before the next hold begins.
	l.enqueueSync()
	// A reader keeps a chain of frames in memory, so the next hold must not prolong it.
	if l.chained {
		l.enqueue(cut{})
	}
}

// AwaitsRelease reports whether the running hold delays a sync or has grown long.
func (l *Log) AwaitsRelease() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.held && (l.wanted > l.earlier || l.chained)
}

// Abort makes the records before the running hold stable and then fails the log with
// cause, so that no later one ever counts. No Hold, Release or Rotate may follow.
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
		l.push(cut{epoch: l.earlier, sync: l.earlier, more: l.chained})
	}
}
