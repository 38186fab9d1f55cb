package cluster

// A node of format 1 does not look at a message's format: it would log a later change
// as bad, and record a position beyond it. Three things keep it from meeting one:
//
//  1. The cluster config is upgraded only when no such node answers.
//  2. Such a node refuses to start under a later cluster config, and leaves within a heartbeat.
//  3. One that was frozen or behind stops at a set of fences that is not in the bucket.
//     So a node of an upgraded cluster publishes such a message before any other.

import (
	"context"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// stopKey has the form of a key of the bucket, and is never one.
const stopKey = "UPGRADE"

// checkStopped returns an error if a node of an earlier format answers for one of so
// many shards.
func (n *Node) checkStopped(ctx context.Context, shards int) error {
	asking, cancel := context.WithTimeout(ctx, attemptTime)
	defer cancel()
	for _, shard := range shardsOf(nil, shards) {
		if _, err := n.conn.RequestWithContext(asking, n.subject("find", shard.token()), []byte("0")); err != nil {
			continue
		}
		// It may be a node of this version that started at the same time.
		info, err := retry(ctx, func(ctx context.Context) (*jetstream.StreamInfo, error) { return n.writes.Info(ctx) })
		if err != nil {
			return err
		}
		c, err := clusterConfigOf(info)
		if err == nil && c.Format < format {
			err = fmt.Errorf("shard %v runs an earlier version of mmgrid, which cannot read what this one writes; "+
				"stop all nodes, then start them with this version and their stores", shard)
		}
		return err
	}
	return nil
}

// stopEarlierNodes publishes the message that no node of format 1 passes.
func (n *Node) stopEarlierNodes(ctx context.Context) error {
	_, err := n.publish(ctx, n.newWrite(everyShard, setFencesKind, []byte(stopKey)))
	return err
}
