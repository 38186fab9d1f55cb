package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// tailAhead is how many messages a tail holds for its reader.
	tailAhead = 256
	// pullMessages and pullBytes bound one request. The bytes are far below the 64 MiB
	// that a server lets wait for a client before it cuts that off as slow.
	pullMessages, pullBytes = 1024, 8 << 20
	// deleteTime is how long the deletion of a consumer is awaited.
	deleteTime = time.Second
)

// A message is one that was read from a stream.
type message struct {
	jetstream.Msg
	seq    uint64
	stored time.Time
	// format is 0 if unreadable says why it is not known.
	format     int
	unreadable error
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
	name := rand.Text()
	attempt, cancel := context.WithTimeout(ctx, attemptTime)
	defer cancel()
	consumer, err := stream.CreateConsumer(attempt, jetstream.ConsumerConfig{
		Name: name, DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: from, FilterSubjects: subjects,
		AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: retryTimeout,
	})
	if errors.Is(err, jetstream.ErrMaximumConsumersLimit) {
		return nil, fmt.Errorf("the stream %s has all the consumers that NATS allows; close some, or raise max_consumers: %w",
			stream.CachedInfo().Config.Name, err)
	}
	if err != nil {
		if attempt.Err() != nil { // it may have been made all the same
			n.deleteConsumer(ctx, stream, name)
		}
		return nil, err
	}
	broken, fault := context.WithCancelCause(ctx)
	t := &tail{messages: make(chan message, tailAhead), broken: broken}
	t.close = func() {
		fault(context.Canceled)
		n.deleteConsumer(ctx, stream, name)
	}
	go func() { fault(fmt.Errorf("reading the stream: %w", t.pull(stream, consumer))) }()
	return t, nil
}

// deleteConsumer frees a consumer's place. If it cannot, JetStream does once that is idle.
func (n *Node) deleteConsumer(ctx context.Context, stream jetstream.Stream, name string) {
	if n.health.down.Load() {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), deleteTime)
	defer cancel()
	_ = stream.DeleteConsumer(ctx, name)
}

// pull passes on the consumer's messages until the tail breaks. It has one request open
// at a time, so that what is on its way is bounded in number and in bytes.
func (t *tail) pull(stream jetstream.Stream, consumer jetstream.Consumer) error {
	// The server's max_request_batch shows in the consumer.
	most := min(pullMessages, cmp.Or(consumer.CachedInfo().Config.MaxRequestBatch, pullMessages))
	var delivered uint64
	for empty := false; t.broken.Err() == nil; {
		count, options := most, []jetstream.FetchOpt{jetstream.FetchContext(t.broken), jetstream.FetchHeartbeat(time.Second)}
		if empty { // the next message may be larger than pullBytes
			count = 1
		} else {
			options = append(options, jetstream.FetchMaxBytes(pullBytes))
		}
		batch, err := consumer.Fetch(count, options...)
		if err != nil {
			return err
		}
		empty = true
		for received := range batch.Messages() {
			meta, err := received.Metadata()
			if delivered++; err != nil || meta.Sequence.Consumer != delivered {
				return errors.New("a message was lost on its way")
			}
			m := message{Msg: received, seq: meta.Sequence.Stream, stored: meta.Timestamp}
			m.format, m.unreadable = formatOf(stream, m.seq, m.Headers())
			select {
			case t.messages <- m:
				empty = false
			case <-t.broken.Done():
				return t.broken.Err()
			}
		}
		if err := batch.Error(); err != nil {
			return err
		}
	}
	return t.broken.Err()
}
