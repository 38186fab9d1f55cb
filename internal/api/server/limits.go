package server

import (
	"cmp"
	"context"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

// Limits bound what clients can make a server hold. A zero field has the value
// of [DefaultLimits]. The rows of an answer are limited by the backend.
type Limits struct {
	// Body is the most bytes of reports in a request, as sent and as unpacked.
	// Document is the most of any other body.
	Body, Document int64
	// Queries, Writes and Streams are how many queries, changes and streams
	// of events run at once. Of each, Waiting more wait for up to Wait.
	Queries, Writes, Streams, Waiting int
	// Connections is how many are served at once. More wait to be accepted.
	Connections int

	Wait time.Duration
	// Timeout is for a query or a change, and UploadTimeout for reports.
	Timeout, UploadTimeout time.Duration
	// Stall is how long a client may leave the server waiting to read or write.
	Stall time.Duration
	// Drain is how long running requests get when the server stops.
	Drain time.Duration
}

const (
	// DefaultMaxRows is a limit on the rows of an answer for [backend.NewLocal].
	DefaultMaxRows = 2_000_000

	maxHeaderBytes = 64 << 10
	idleTimeout    = 2 * time.Minute
)

// DefaultLimits returns the limits of a server that is given none.
func DefaultLimits() Limits { return Limits{}.orDefaults() }

func (l Limits) orDefaults() Limits {
	return Limits{
		Body: cmp.Or(l.Body, 4e9), Document: cmp.Or(l.Document, 32e6),
		Queries: cmp.Or(l.Queries, 16), Writes: cmp.Or(l.Writes, 32), Streams: cmp.Or(l.Streams, 256),
		Waiting: cmp.Or(l.Waiting, 512), Connections: cmp.Or(l.Connections, 4096),
		Wait:    cmp.Or(l.Wait, 2*time.Second),
		Timeout: cmp.Or(l.Timeout, time.Minute), UploadTimeout: cmp.Or(l.UploadTimeout, 15*time.Minute),
		Stall: cmp.Or(l.Stall, 30*time.Second), Drain: cmp.Or(l.Drain, 20*time.Second),
	}
}

// A gate is admission control: a semaphore with a bounded queue. So many requests run
// at once, and so many more wait a little.
type gate struct {
	what    string
	slots   chan struct{}
	waiting atomic.Int64
}

func newGate(what string, slots int) *gate {
	return &gate{what: what, slots: make(chan struct{}, slots)}
}

// enter takes a slot, which leave gives back.
func (g *gate) enter(ctx context.Context, limits Limits) error {
	select {
	case g.slots <- struct{}{}:
		return nil
	default:
	}
	defer g.waiting.Add(-1)
	if g.waiting.Add(1) <= int64(limits.Waiting) {
		select {
		case g.slots <- struct{}{}:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(limits.Wait):
		}
	}
	return errorf(http.StatusTooManyRequests, "the server is at its limit of %d %s at once; try again shortly", cap(g.slots), g.what)
}

func (g *gate) leave() { <-g.slots }

// A limitedListener accepts a connection only while there is a slot for it.
// The server's ConnState hook frees the slots.
type limitedListener struct {
	net.Listener
	slots  chan struct{}
	closed chan struct{}
	once   sync.Once
}

func limitListener(l net.Listener, connections int) *limitedListener {
	return &limitedListener{Listener: l, slots: make(chan struct{}, connections), closed: make(chan struct{})}
}

func (l *limitedListener) Accept() (net.Conn, error) {
	select {
	case l.slots <- struct{}{}:
	case <-l.closed:
		return nil, net.ErrClosed
	}
	conn, err := l.Listener.Accept()
	if err != nil {
		<-l.slots
		return nil, err
	}
	limitUnsent(conn)
	return conn, nil
}

func (l *limitedListener) Close() error {
	l.once.Do(func() { close(l.closed) })
	return l.Listener.Close()
}

func (l *limitedListener) connState(_ net.Conn, state http.ConnState) {
	if state == http.StateClosed {
		<-l.slots
	}
}
