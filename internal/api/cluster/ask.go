package cluster

// A question reaches a shard in three steps:
//
//	asker                           each replica of the shard
//	  ── who has passed this mark? ──►
//	  ◄── I have; this is my door ───    or: not yet, or: I cannot, because…
//	  ── to the first: my link ──────►
//	  ◄── mine ───────────────────────
//	  ══ a question ═════════════════►
//	  ◄═ parts, until the last ═══════
//
// So a replica that is dead, frozen or behind is never chosen over one that is well.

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
	// notYet is the reply of a replica that is on its way to the mark.
	notYet = "not yet"
	// findEvery is how often a shard is asked for, and how long a replica waits for the mark.
	findEvery = 500 * time.Millisecond
	// linkTries is how often a shard's answer is begun.
	linkTries = 3
)

// A quota bounds what all shards together may answer.
type quota struct {
	most     int64 // 0 is no limit
	exceeded error
	used     atomic.Int64
}

// ask returns the parts of each shard's answer, which sees all writes acknowledged
// before the call. It returns all of them or none.
func (n *Node) ask(ctx context.Context, shards []Shard, q *question, limit *quota) ([][]part, error) {
	mark, err := n.barrier(ctx)
	if err != nil {
		return nil, err
	}
	doors, err := n.findAll(ctx, shards, mark)
	if err != nil {
		return nil, n.health.explain(err)
	}
	answers := make([][]part, len(shards))
	group, ctx := errgroup.WithContext(ctx)
	for i, shard := range shards {
		group.Go(func() (err error) {
			for try, door := 1, doors[i]; ; try++ {
				answers[i], err = n.call(ctx, door, q, limit)
				if _, answered := errors.AsType[*backend.Error](err); answered || err == nil || ctx.Err() != nil {
					return err
				}
				if try == linkTries {
					return unavailable("shard %v is missing: %v", shard, err)
				}
				if door, err = n.find(ctx, shard, mark); err != nil {
					return err
				}
			}
		})
	}
	return answers, n.health.explain(group.Wait())
}

// findAll returns a door for each shard, or an error that names all that have none.
func (n *Node) findAll(ctx context.Context, shards []Shard, mark uint64) ([]string, error) {
	doors, failures := make([]string, len(shards)), make([]error, len(shards))
	var finding sync.WaitGroup
	for i, shard := range shards {
		finding.Go(func() { doors[i], failures[i] = n.find(ctx, shard, mark) })
	}
	finding.Wait()
	switch err := errors.Join(failures...); {
	case err == nil:
		return doors, nil
	case errors.Is(ctx.Err(), context.Canceled):
		return nil, ctx.Err()
	default:
		return nil, unavailable("%s", strings.ReplaceAll(err.Error(), "\n", "; "))
	}
}

// find returns the door of the first replica to have passed the mark. It waits for
// one that is getting there for as long as ctx allows.
func (n *Node) find(ctx context.Context, shard Shard, mark uint64) (door string, err error) {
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
		if err := n.conn.PublishRequest(n.subject("find", shard.token()), subscription.Subject, strconv.AppendUint(nil, mark, 10)); err != nil {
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

// call puts a question to one node. A [*backend.Error] is the answer, and any other
// error a fault on the way.
func (n *Node) call(ctx context.Context, door string, q *question, limit *quota) (parts []part, err error) {
	l, err := n.newPeerStream(ctx)
	if err != nil {
		return nil, err
	}
	defer l.close()
	knock, cancel := context.WithTimeout(ctx, n.config.Silence)
	defer cancel()
	peer, err := n.conn.RequestWithContext(knock, door, []byte(l.address()))
	if err != nil {
		return nil, fmt.Errorf("the node does not answer: %w", err)
	}
	l.connect(string(peer.Data), n.config.Silence)
	out := bufio.NewWriter(l)
	if err := errors.Join(gob.NewEncoder(out).Encode(q), out.Flush()); err != nil {
		return nil, err
	}
	var used int64
	for in := gob.NewDecoder(l); ; {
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
