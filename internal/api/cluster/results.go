package cluster

// Some writes have a result that is known only when they are applied, such as whether the
// condition of a Set held. The order of the stream decides it, so every replica finds the
// same. Each keeps its latest results, and the node that has the client fetches the one
// of its message, for which the message itself is the read barrier.

import (
	"context"
	"sync"

	"github.com/nats-io/nats.go"

	"github.com/mmgrid/mmgrid/internal/api/backend"
)

// keptResults is far more than the writes that all the nodes' clients can have waiting.
const keptResults = 1 << 16

// An applyResult is what the engine said to a message. It survives gob.
type applyResult struct {
	Found bool
	Err   *backend.Error
}

func (o applyResult) unpack() (found bool, _ error) {
	if o.Err != nil {
		return false, o.Err
	}
	return o.Found, nil
}

// applyResults holds the latest results, by the sequence numbers of their messages, in two
// generations of which the older is dropped whole.
type applyResults struct {
	mu           sync.Mutex
	newer, older map[uint64]applyResult
}

func (k *applyResults) put(seq uint64, o applyResult) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.newer == nil || len(k.newer) == keptResults {
		k.newer, k.older = make(map[uint64]applyResult), k.newer
	}
	k.newer[seq] = o
}

// get is for a message that has been applied.
func (k *applyResults) get(seq uint64) (applyResult, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, generation := range []map[uint64]applyResult{k.newer, k.older} {
		if o, ok := generation[seq]; ok {
			return o, nil
		}
	}
	return applyResult{}, unavailable("the node that applied it has since restarted")
}

// submit publishes a message that every shard applies alike, and returns what this
// node made of it.
func (n *Node) submit(ctx context.Context, m *nats.Msg) (found bool, err error) {
	seq, err := n.publish(ctx, m)
	if err == nil {
		err = n.reach(ctx, seq)
	}
	if err != nil {
		return false, err
	}
	o, err := n.results.get(seq)
	if err != nil {
		return false, err
	}
	return o.unpack()
}

// submitTo publishes a message, and returns what the shards that apply it made of it:
// the first error, or whether any of them found its subject.
func (n *Node) submitTo(ctx context.Context, m *nats.Msg, shards ...Shard) (found bool, err error) {
	seq, err := n.publish(ctx, m)
	if err != nil {
		return false, err
	}
	answers, err := n.askAfter(ctx, seq, shards, &call{Want: resultMethod, Request: []byte("{}"), Message: seq}, new(quota))
	if err != nil {
		return false, unavailable("the write is stored and will be applied, but its outcome is not known: %v", err)
	}
	for _, parts := range answers {
		here, err := parts[0].Result.unpack()
		if found = found || here; err != nil {
			return false, err
		}
	}
	return found, nil
}
