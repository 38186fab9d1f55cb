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
	// heartbeatsPerSilence is how many heartbeats fall within [Config.Silence].
	heartbeatsPerSilence = 6
	// A frame is the chunks that its sender has sent and has read, 8 bytes each, and
	// then a chunk or nothing. An empty message ends the stream.
	frameHeader = 16
)

var (
	errPeerLeft   = errors.New("the node left")
	errPeerSilent = errors.New("the node fell silent")
	errChunkLost  = errors.New("a chunk was lost on its way")
)

// A peerStream is a byte stream between two nodes, with sliding-window flow control
// and heartbeats, over plain NATS. It does not resend: a lost chunk or a silent peer
// ends it with an error. One goroutine may read and write.
type peerStream struct {
	conn         *nats.Conn
	subscription *nats.Subscription
	// alive ends with the stream, and has the cause.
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
	quiet          int // heartbeats since the last frame
}

// newPeerStream returns a stream that listens at its [peerStream.address]. It must be closed.
func (n *Node) newPeerStream(ctx context.Context) (s *peerStream, err error) {
	s = &peerStream{conn: n.conn, chunks: make(chan []byte, streamWindow), credit: make(chan struct{}, 1)}
	s.alive, s.end = context.WithCancelCause(ctx)
	if s.subscription, err = n.conn.Subscribe(n.conn.NewInbox(), s.receive); err != nil {
		s.end(err)
		return nil, err
	}
	return s, nil
}

func (s *peerStream) address() string { return s.subscription.Subject }

// connect names the other end, and starts to watch it.
func (s *peerStream) connect(peer string, silence time.Duration) {
	s.peer = peer
	s.heartbeat.Go(func() {
		ticks := time.NewTicker(silence / heartbeatsPerSilence)
		defer ticks.Stop()
		for {
			select {
			case <-s.alive.Done():
				return
			case <-ticks.C:
			}
			s.mu.Lock()
			if s.quiet++; s.quiet > heartbeatsPerSilence {
				s.end(errPeerSilent)
			}
			s.send(nil)
			s.mu.Unlock()
		}
	})
}

// send is called with the lock held, so that frames leave in the order of their counts.
func (s *peerStream) send(chunk []byte) {
	frame := make([]byte, 0, frameHeader+len(chunk))
	frame = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(frame, s.sent), s.read)
	// If the peer has gone, NATS says so by an empty message to the reply subject.
	if err := s.conn.PublishRequest(s.peer, s.address(), append(frame, chunk...)); err != nil {
		s.end(err)
	}
}

func (s *peerStream) receive(m *nats.Msg) {
	if len(m.Data) < frameHeader {
		s.end(errPeerLeft)
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	chunk := m.Data[frameHeader:]
	if len(chunk) > 0 {
		s.received++
	}
	if binary.LittleEndian.Uint64(m.Data) != s.received || s.received-s.read > streamWindow {
		s.end(errChunkLost)
	}
	if s.alive.Err() != nil {
		return
	}
	if len(chunk) > 0 {
		s.chunks <- chunk
	}
	s.quiet, s.peerRead = 0, binary.LittleEndian.Uint64(m.Data[8:])
	select {
	case s.credit <- struct{}{}:
	default:
	}
}

func (s *peerStream) Read(p []byte) (int, error) {
	if len(s.unread) == 0 {
		select {
		case <-s.alive.Done():
			return 0, context.Cause(s.alive)
		case s.unread = <-s.chunks:
		}
		s.mu.Lock()
		if s.read++; s.read%(streamWindow/2) == 0 {
			s.send(nil)
		}
		s.mu.Unlock()
	}
	n := copy(p, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

func (s *peerStream) Write(p []byte) (n int, err error) {
	for chunk := range slices.Chunk(p, messageRoom) {
		for s.alive.Err() == nil && !s.trySend(chunk) {
			select {
			case <-s.alive.Done():
			case <-s.credit:
			}
		}
		if s.alive.Err() != nil {
			return n, context.Cause(s.alive)
		}
		n += len(chunk)
	}
	return n, nil
}

func (s *peerStream) trySend(chunk []byte) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sent-s.peerRead >= streamWindow {
		return false
	}
	s.sent++
	s.send(chunk)
	return true
}

// close ends both sides. What the peer has not yet read is lost.
func (s *peerStream) close() {
	s.end(context.Canceled)
	s.heartbeat.Wait()
	// Neither can fail while the connection stands, and without it the peer hears silence.
	_ = s.subscription.Unsubscribe()
	if s.peer != "" {
		_ = s.conn.Publish(s.peer, nil)
	}
}
