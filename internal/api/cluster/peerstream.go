package cluster

import (
	"context"
	"encoding/binary"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// streamWindow is how many chunks may be sent and not yet read. It keeps a large
	// answer from piling up in NATS, which would cut off the node that reads it.
	streamWindow = 4
	// heartbeatsPerSilence is how many signs of life fall within [Config.Silence].
	heartbeatsPerSilence = 6
	// A frame is the chunks that its sender has sent and has read, 8 bytes each, and
	// then a chunk or nothing. An empty message ends the link.
	frameHeader = 16
)

var (
	errPeerLeft   = errors.New("the node left")
	errPeerSilent = errors.New("the node fell silent")
	errChunkLost  = errors.New("a chunk was lost on its way")
)

// A peerStream carries bytes both ways between two nodes, in chunks over plain NATS. It
// does not resend: a lost chunk or a silent peer ends it with an error. One goroutine
// may read and write.
type peerStream struct {
	conn         *nats.Conn
	subscription *nats.Subscription
	// alive ends with the link, and has the cause.
	alive     context.Context
	end       context.CancelCauseFunc
	heartbeat sync.WaitGroup
	chunks    chan []byte
	credit    chan struct{} // tells that the peer may have read a chunk
	unread    []byte

	mu             sync.Mutex
	peer           string
	sent, peerRead uint64
	received, read uint64
	quiet          int // pulses since the last frame
}

// newPeerStream returns a link that listens at its [link.address]. It must be closed.
func (n *Node) newPeerStream(ctx context.Context) (l *peerStream, err error) {
	l = &peerStream{conn: n.conn, chunks: make(chan []byte, streamWindow), credit: make(chan struct{}, 1)}
	l.alive, l.end = context.WithCancelCause(ctx)
	if l.subscription, err = n.conn.Subscribe(n.conn.NewInbox(), l.receive); err != nil {
		l.end(err)
		return nil, err
	}
	return l, nil
}

func (l *peerStream) address() string { return l.subscription.Subject }

// connect names the other end, and starts to watch it.
func (l *peerStream) connect(peer string, silence time.Duration) {
	l.peer = peer
	l.heartbeat.Go(func() {
		ticks := time.NewTicker(silence / heartbeatsPerSilence)
		defer ticks.Stop()
		for {
			select {
			case <-l.alive.Done():
				return
			case <-ticks.C:
			}
			l.mu.Lock()
			if l.quiet++; l.quiet > heartbeatsPerSilence {
				l.end(errPeerSilent)
			}
			l.send(nil)
			l.mu.Unlock()
		}
	})
}

// send is called with the lock held, so that frames leave in the order of their counts.
func (l *peerStream) send(chunk []byte) {
	frame := make([]byte, 0, frameHeader+len(chunk))
	frame = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(frame, l.sent), l.read)
	// If the peer has gone, NATS says so by an empty message to the reply subject.
	if err := l.conn.PublishRequest(l.peer, l.address(), append(frame, chunk...)); err != nil {
		l.end(err)
	}
}

func (l *peerStream) receive(m *nats.Msg) {
	if len(m.Data) < frameHeader {
		l.end(errPeerLeft)
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	chunk := m.Data[frameHeader:]
	if len(chunk) > 0 {
		l.received++
	}
	if binary.LittleEndian.Uint64(m.Data) != l.received || l.received-l.read > streamWindow {
		l.end(errChunkLost)
	}
	if l.alive.Err() != nil {
		return
	}
	if len(chunk) > 0 {
		l.chunks <- chunk
	}
	l.quiet, l.peerRead = 0, binary.LittleEndian.Uint64(m.Data[8:])
	select {
	case l.credit <- struct{}{}:
	default:
	}
}

func (l *peerStream) Read(p []byte) (int, error) {
	if len(l.unread) == 0 {
		select {
		case <-l.alive.Done():
			return 0, context.Cause(l.alive)
		case l.unread = <-l.chunks:
		}
		l.mu.Lock()
		if l.read++; l.read%(streamWindow/2) == 0 {
			l.send(nil)
		}
		l.mu.Unlock()
	}
	n := copy(p, l.unread)
	l.unread = l.unread[n:]
	return n, nil
}

func (l *peerStream) Write(p []byte) (n int, err error) {
	for chunk := range slices.Chunk(p, messageRoom) {
		for l.alive.Err() == nil && !l.trySend(chunk) {
			select {
			case <-l.alive.Done():
			case <-l.credit:
			}
		}
		if l.alive.Err() != nil {
			return n, context.Cause(l.alive)
		}
		n += len(chunk)
	}
	return n, nil
}

func (l *peerStream) trySend(chunk []byte) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.sent-l.peerRead >= streamWindow {
		return false
	}
	l.sent++
	l.send(chunk)
	return true
}

// close ends both sides. What the peer has not yet read is lost.
func (l *peerStream) close() {
	l.end(context.Canceled)
	l.heartbeat.Wait()
	// Neither can fail while the connection stands, and without it the peer hears silence.
	_ = l.subscription.Unsubscribe()
	if l.peer != "" {
		_ = l.conn.Publish(l.peer, nil)
	}
}
