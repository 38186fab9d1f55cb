package cluster

// A query is a scatter-gather of remote calls, one to a replica of each shard. The
// coordinator, the node that has the client, picks the first to pass its read barrier:
//
//	coordinator                        each replica of the shard
//	  ── who has passed this barrier? ──►
//	  ◄── I have; this is my inbox ──────    or: not yet, or: I cannot, because…
//	  ── to the first: my stream ───────►    the handshake
//	  ◄── mine ──────────────────────────
//	  ══ the call ══════════════════════►
//	  ◄═ parts, until the last ══════════
//
// So a replica that is dead, frozen or behind is never chosen over a healthy one.

import (
	"bufio"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/mmgrid/mmgrid/internal/api/backend"
)

const (
	// notYet is the reply of a replica that is on its way to the barrier.
	notYet = "not yet"
	// findEvery is how often the search for a replica is repeated, and how long a replica waits for the barrier.
	findEvery = 500 * time.Millisecond
	// callTries is how often a call to a shard is tried.
	callTries = 3
)

// A quota bounds what all shards together may answer.
type quota struct {
	most     int64 // 0 is no limit
	exceeded error
	used     atomic.Int64
}

// ask returns the parts of each shard's answer, which sees all writes acknowledged
// before the call. It returns all of them or none.
func (n *Node) ask(ctx context.Context, shards []Shard, c *call, limit *quota) ([][]part, error) {
	barrier, err := n.barrier(ctx)
	if err != nil {
		return nil, err
	}
	return n.askAfter(ctx, barrier, shards, c, limit)
}

// askAfter is [Node.ask] with a given message, which the shards all read, as the barrier.
func (n *Node) askAfter(ctx context.Context, barrier uint64, shards []Shard, c *call, limit *quota) ([][]part, error) {
	inboxes, err := n.findAll(ctx, shards, barrier)
	if err != nil {
		return nil, n.health.explain(err)
	}
	answers := make([][]part, len(shards))
	group, ctx := errgroup.WithContext(ctx)
	for i, shard := range shards {
		group.Go(func() (err error) {
			for try, inbox := 1, inboxes[i]; ; try++ {
				answers[i], err = n.invoke(ctx, inbox, c, limit)
				if _, answered := errors.AsType[*backend.Error](err); answered || err == nil || ctx.Err() != nil {
					return err
				}
				if try == callTries {
					return unavailable("shard %v is missing: %v", shard, err)
				}
				if inbox, err = n.find(ctx, shard, barrier); err != nil {
					return err
				}
			}
		})
	}
	return answers, n.health.explain(group.Wait())
}

// findAll returns an inbox for each shard, or an error that names all that have none.
func (n *Node) findAll(ctx context.Context, shards []Shard, barrier uint64) ([]string, error) {
	inboxes, failures := make([]string, len(shards)), make([]error, len(shards))
	var finding sync.WaitGroup
	for i, shard := range shards {
		finding.Go(func() { inboxes[i], failures[i] = n.find(ctx, shard, barrier) })
	}
	finding.Wait()
	switch err := errors.Join(failures...); {
	case err == nil:
		return inboxes, nil
	case errors.Is(ctx.Err(), context.Canceled):
		return nil, ctx.Err()
	default:
		return nil, unavailable("%s", strings.ReplaceAll(err.Error(), "\n", "; "))
	}
}

// find returns the inbox of the first replica to have passed the barrier. It waits for
// one that is getting there for as long as ctx allows.
func (n *Node) find(ctx context.Context, shard Shard, barrier uint64) (inbox string, err error) {
	replies := make(chan *nats.Msg, 64)
	subscription, err := n.conn.ChanSubscribe(n.conn.NewInbox(), replies)
	if err != nil {
		return "", err
	}
	defer func() { _ = subscription.Unsubscribe() }() // it fails only on a closed connection
	ticks := time.NewTicker(findEvery)
	defer ticks.Stop()
	cause := "no node answers for it"
	for quiet := time.Duration(0); quiet < n.config.Silence; quiet += findEvery {
		if err := n.conn.PublishRequest(n.subject("find", shard.token()), subscription.Subject, strconv.AppendUint(nil, barrier, 10)); err != nil {
			cause = errDisconnected.Error()
		}
		for waiting := true; waiting; {
			select {
			case <-ctx.Done():
				return "", unavailable("shard %v has not caught up with the stream in time", shard)
			case <-ticks.C:
				waiting = false
			case m := <-replies:
				switch {
				case m.Reply != "":
					return m.Reply, nil
				case string(m.Data) == notYet:
					quiet = 0
				case len(m.Data) > 0:
					cause = string(m.Data)
				}
			}
		}
	}
	return "", unavailable("shard %v is missing: %s", shard, cause)
}

// invoke makes a call to one node. A [*backend.Error] is the answer, and any other
// error a fault on the way.
func (n *Node) invoke(ctx context.Context, inbox string, c *call, limit *quota) (parts []part, err error) {
	stream, err := n.newPeerStream(ctx)
	if err != nil {
		return nil, err
	}
	defer stream.close()
	handshake, cancel := context.WithTimeout(ctx, n.config.Silence)
	defer cancel()
	peer, err := n.conn.RequestWithContext(handshake, inbox, []byte(stream.address()))
	if err != nil {
		return nil, fmt.Errorf("the node does not answer: %w", err)
	}
	stream.connect(string(peer.Data), n.config.Silence)
	out := bufio.NewWriter(stream)
	if err := errors.Join(gob.NewEncoder(out).Encode(c), out.Flush()); err != nil {
		return nil, err
	}
	var used int64
	for in := gob.NewDecoder(stream); ; {
		var p part
		if err := in.Decode(&p); err != nil {
			limit.used.Add(-used)
			return nil, err
		}
		if p.Err != nil {
			return nil, p.Err
		}
		if used += p.Size; limit.used.Add(p.Size) > limit.most && limit.most > 0 {
			return nil, backend.ErrorOf(limit.exceeded)
		}
		if parts = append(parts, p); p.Last {
			return parts, nil
		}
	}
}
