package cluster

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// tailAhead is how many messages a tail holds for its reader.
const tailAhead = 256

// A message is one that was read from a stream.
type message struct {
	jetstream.Msg
	seq    uint64
	stored time.Time
}

// A tail reads a stream in order until anything goes wrong. The reader knows its own
// position, so JetStream keeps none, and the cure for any fault is another tail.
//
// The client's ordered consumer does the same out of sight. But a stream that is
// reached again may have been replaced or cut back, and the reader must get to look.
type tail struct {
	messages chan message
	// broken ends with the fault. The messages before it are sound.
	broken context.Context
	close  func()
}

// openTail reads the given subjects, or all if there are none, from a sequence number on.
func (n *Node) openTail(ctx context.Context, stream jetstream.Stream, subjects []string, from uint64) (*tail, error) {
	attempt, cancel := context.WithTimeout(ctx, attemptTime)
	defer cancel()
	consumer, err := stream.CreateConsumer(attempt, jetstream.ConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: from, FilterSubjects: subjects,
		AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: patience,
	})
	if err != nil {
		return nil, err
	}
	broken, fault := context.WithCancelCause(ctx)
	t := &tail{messages: make(chan message, tailAhead), broken: broken}
	var delivered uint64
	consuming, err := consumer.Consume(func(m jetstream.Msg) {
		meta, err := m.Metadata()
		if delivered++; err != nil || meta.Sequence.Consumer != delivered {
			fault(errors.New("a message was lost on its way"))
		}
		if broken.Err() != nil {
			return
		}
		select {
		case t.messages <- message{m, meta.Sequence.Stream, meta.Timestamp}:
		case <-broken.Done():
		}
	},
		jetstream.PullMaxBytes(max(8*mostPayload, 2*int(n.conn.MaxPayload()))), jetstream.PullHeartbeat(time.Second),
		jetstream.ConsumeErrHandler(func(_ jetstream.ConsumeContext, err error) { fault(fmt.Errorf("reading the stream: %w", err)) }))
	if err != nil {
		fault(err)
		return nil, err
	}
	t.close = func() {
		fault(context.Canceled)
		consuming.Stop()
	}
	return t, nil
}
