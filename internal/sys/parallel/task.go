package parallel

import (
	"sync"
	"sync/atomic"
)

// A Task is background work that has a goroutine only while there is something to do. Its
// runs never overlap, and the wakes that come during one are coalesced into the next.
type Task struct {
	run     func()
	pending atomic.Bool // a run is to start; set under mu

	mu      sync.Mutex
	stopped bool
	next    chan struct{} // closed after the pending run, if anybody waits for it
	idle    chan struct{} // closed when the goroutine ends; nil while there is none
}

// Init readies a task. It starts nothing.
func (t *Task) Init(run func()) { t.run = run }

// Wake has a run start after the call, and does not wait for it.
func (t *Task) Wake() {
	if !t.pending.Load() {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.wake()
	}
}

// Ask is Wake, and returns a channel that is closed after that run. If the task is stopped
// first, that never happens.
func (t *Task) Ask() <-chan struct{} {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.wake(); t.next == nil {
		t.next = make(chan struct{})
	}
	return t.next
}

func (t *Task) wake() {
	if t.pending.Store(true); t.idle == nil && !t.stopped {
		t.idle = make(chan struct{})
		go t.loop()
	}
}

func (t *Task) loop() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for !t.stopped && t.pending.Swap(false) {
		asked := t.next
		t.next = nil
		t.mu.Unlock()
		if t.run(); asked != nil {
			close(asked)
		}
		t.mu.Lock()
	}
	close(t.idle)
	t.idle = nil
}

// Wait returns when no run is under way or pending.
func (t *Task) Wait() {
	t.mu.Lock()
	idle := t.idle
	t.mu.Unlock()
	if idle != nil {
		<-idle
	}
}

// Stop waits for the run that is under way, and lets no other start.
func (t *Task) Stop() {
	t.mu.Lock()
	t.stopped = true
	t.mu.Unlock()
	t.Wait()
}
