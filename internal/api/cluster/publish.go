package cluster

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// publish returns when JetStream has stored all the messages, in any order, and
// gives the greatest of their sequence numbers.
func (n *Node) publish(ctx context.Context, messages ...*nats.Msg) (last uint64, err error) {
	_, err = retry(ctx, func(ctx context.Context) (_ struct{}, failure error) {
		if n.health.down.Load() {
			return struct{}{}, errDisconnected
		}
		var unstored []*nats.Msg
		var acks []jetstream.PubAckFuture
		for _, m := range messages {
			if ack, err := n.js.PublishMsgAsync(m); err != nil {
				unstored, failure = append(unstored, m), err
			} else {
				acks = append(acks, ack)
			}
		}
		for _, ack := range acks {
			if seq, err := await(ctx, ack); err != nil {
				unstored, failure = append(unstored, ack.Msg()), err
			} else {
				last = max(last, seq)
			}
		}
		messages = unstored
		return struct{}{}, failure
	})
	return last, n.health.explain(notStored(ctx, err))
}

func await(ctx context.Context, ack jetstream.PubAckFuture) (seq uint64, err error) {
	select {
	case stored := <-ack.Ok():
		return stored.Sequence, nil
	case err := <-ack.Err():
		return 0, err
	case <-ctx.Done():
		return 0, fmt.Errorf("no answer: %w", ctx.Err())
	}
}

// notStored returns a failure of JetStream, if there is one, as a client hears of it.
func notStored(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if errors.Is(err, nats.ErrReconnectBufExceeded) {
		err = errDisconnected
	}
	return unavailable("JetStream is not taking messages: %v", err)
}

// barrier publishes a read barrier and returns its sequence number. It follows all that
// has been acknowledged, and every shard will pass it. Reading the stream's length would
// not do: a leader that has been cut off still answers that, but cannot store.
func (n *Node) barrier(ctx context.Context) (uint64, error) {
	return n.publish(ctx, n.newWrite(everyShard, barrierKind, nil))
}
