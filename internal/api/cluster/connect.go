package cluster

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// attemptTime is how long one reply of JetStream, or one write to the socket, is awaited.
	attemptTime = 3 * time.Second
	// retryTimeout is how long JetStream is tried. It outlasts an election, for which
	// its servers wait 4 to 9 seconds, and is far within the two minutes of its
	// deduplication window.
	retryTimeout = 20 * time.Second
	retryPause   = 100 * time.Millisecond

	// leastPayload is the size of message that NATS must allow, and that a node never
	// exceeds. It holds the largest row, with 256 long tags.
	//
	// Filling whatever limit NATS announces would not do. A server lowers it without
	// telling its clients, and closes for good a connection that then exceeds it.
	leastPayload = 128 << 10
	// messageRoom is the most bytes that are put in one message, beside its headers.
	messageRoom = leastPayload - 2<<10
)

// The codes of transient errors, for which the client has no name.
const (
	codeNoPeers          jetstream.ErrorCode = 10005
	codeDuplicatePending jetstream.ErrorCode = 10158
)

func (n *Node) connect(ctx context.Context) (err error) {
	options := append([]nats.Option{
		nats.Name(n.config.Name + " " + n.config.Shard.String()),
		nats.MaxReconnects(-1), nats.ReconnectWait(250 * time.Millisecond), nats.IgnoreAuthErrorAbort(),
		// A write that has been reported as failed must not be sent hours later.
		nats.ReconnectBufSize(-1),
		// Pings find a frozen server, unless a write is stuck with the client's lock held.
		nats.PingInterval(attemptTime), nats.FlusherTimeout(attemptTime), nats.SetCustomDialer(dialer{}),
		nats.DisconnectErrHandler(n.disconnected), nats.ReconnectHandler(n.reconnected),
		nats.ErrorHandler(n.reported), nats.ClosedHandler(n.closed), nats.NoCallbacksAfterClientClose(),
	}, n.config.Security...)
	// The server may have been started at the same moment.
	for end := time.Now().Add(attemptTime); ; {
		n.conn, err = nats.Connect(n.config.URL, options...)
		if !errors.Is(err, nats.ErrNoServers) || time.Now().After(end) || !pause(ctx) {
			break
		}
	}
	if bad, ok := errors.AsType[*url.Error](err); ok {
		err = bad.Err // the rest may hold a password
	}
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("connecting to NATS: %w; is it running at --nats? If it has handshake_first, give --nats-tls-first", err)
	case err != nil:
		return fmt.Errorf("connecting to NATS: %w; is 'nats-server -js' running at --nats, and does it take these credentials?", err)
	}
	n.js, err = jetstream.New(n.conn, jetstream.WithPublishAsyncTimeout(attemptTime), jetstream.WithPublishAsyncMaxPending(1<<16))
	return err
}

// checkPayload returns an error if NATS allows too small a message. The limit of an
// account or user follows the handshake, so it is known only after another round trip.
func (n *Node) checkPayload() error {
	if limit := n.conn.MaxPayload(); limit < leastPayload {
		return fmt.Errorf("NATS allows this user messages of %d bytes; %s", limit, raisePayload)
	}
	return nil
}

var raisePayload = fmt.Sprintf("raise the max_payload of the server, account and user to at least %d", leastPayload)

// A dialer makes connections that close when a write fails, so that the client moves
// to another server at once. By itself it keeps one that has taken no byte of a write,
// and each write that is queued behind then waits out its own timeout.
type dialer struct{}

// Dial implements [nats.CustomDialer].
func (dialer) Dial(network, address string) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: nats.DefaultTimeout}).Dial(network, address)
	if err != nil {
		return nil, err
	}
	return failFastConn{conn}, nil
}

type failFastConn struct{ net.Conn }

func (c failFastConn) Write(p []byte) (int, error) {
	n, err := c.Conn.Write(p)
	if err != nil {
		_ = c.Close() // the write's error is the cause
	}
	return n, err
}

// retry tries until it succeeds, JetStream refuses for good, or retryTimeout has passed.
func retry[T any](ctx context.Context, try func(context.Context) (T, error)) (T, error) {
	for end := time.Now().Add(retryTimeout); ; {
		attempt, cancel := context.WithTimeout(ctx, attemptTime)
		result, err := try(attempt)
		cancel()
		if err == nil || isRefusal(err) || time.Now().After(end) {
			return result, err
		}
		if !pause(ctx) {
			return result, ctx.Err()
		}
	}
}

// A refusal is an error of this package that [retry] does not try again.
type refusal struct{ error }

// isRefusal reports whether JetStream would answer the same again.
func isRefusal(err error) bool {
	e, ok := errors.AsType[*jetstream.APIError](err)
	if !ok {
		return errors.As(err, new(refusal)) || errors.Is(err, nats.ErrMaxPayload)
	}
	switch e.ErrorCode {
	case codeNoPeers, codeDuplicatePending:
		return false
	case jetstream.JSErrCodeJetStreamNotEnabled, jetstream.JSErrCodeJetStreamNotEnabledForAccount:
		return true
	default:
		return e.Code != jetStreamUnavailable && e.Code != jetStreamTooManyRequests
	}
}

// pause waits before another try, and reports whether ctx allows one.
func pause(ctx context.Context) bool { return sleep(ctx, retryPause) }

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return ctx.Err() == nil
	}
}

// The classes of JetStream API error that are transient.
const (
	jetStreamTooManyRequests = 429
	jetStreamUnavailable     = 503
)
