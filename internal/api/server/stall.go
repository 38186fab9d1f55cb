package server

import (
	"context"
	"sync"
	"time"
)

// Once the server is stopping, these take the place of [Limits.Stall].
const (
	stoppingStall = 2 * time.Second
	// A stream of events loses nothing by being cut off, as its client resumes.
	stoppingStreamStall = 50 * time.Millisecond
)

// A stallGuard puts a deadline on each wait for the client, and brings that of
// a wait forward if the server begins to stop during it.
type stallGuard struct {
	mu sync.Mutex
	// setDeadline is that of the read or write under way, or nil. At any other
	// time a deadline would end a request that is only waiting for the server.
	setDeadline func(time.Time) error
	end         time.Time // zero if the wait has no other limit
}

// guardStalls applies the server's stopping to x until release is called.
func (x *exchange) guardStalls() (release func() bool) {
	return context.AfterFunc(x.server.stopping, func() {
		x.stall.mu.Lock()
		defer x.stall.mu.Unlock()
		x.renewDeadline()
	})
}

// beginWait starts a read or a write that must also be over by end, unless that is zero.
func (x *exchange) beginWait(setDeadline func(time.Time) error, end time.Time) {
	x.stall.mu.Lock()
	defer x.stall.mu.Unlock()
	x.stall.setDeadline, x.stall.end = setDeadline, end
	x.renewDeadline()
}

func (x *exchange) endWait() {
	x.stall.mu.Lock()
	defer x.stall.mu.Unlock()
	x.stall.setDeadline = nil
}

// renewDeadline is called under the guard's lock.
func (x *exchange) renewDeadline() {
	if x.stall.setDeadline != nil {
		deadline := x.stallDeadline()
		if end := x.stall.end; !end.IsZero() && end.Before(deadline) {
			deadline = end
		}
		_ = x.stall.setDeadline(deadline) // if the connection is gone, the read or write says so
	}
}

func (x *exchange) stallDeadline() time.Time {
	limit := x.limits().Stall
	switch {
	case x.server.stopping.Err() == nil:
	case x.route.class == stream:
		limit = min(limit, stoppingStreamStall)
	default:
		limit = min(limit, stoppingStall)
	}
	return time.Now().Add(limit)
}
