package cluster

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"

	"github.com/nats-io/nats.go/jetstream"
)

// clusterConfigKey holds the cluster config among the metadata of the stream of writes.
const clusterConfigKey = "mmgrid"

// A store keeps three positions. Only the first moves; the others say whose it is.
const (
	positionKey = "cluster position"
	clusterKey  = "cluster id"
	shardKey    = "cluster shard"
)

// A clusterConfig is what all nodes of a cluster agree on. [Config] is one node's own.
type clusterConfig struct {
	Format int `json:"format"`
	// ID tells the stream from an earlier one of the same name. It is not 0.
	ID        uint64 `json:"id,string"`
	Shards    int    `json:"shards"`
	Space     string `json:"space"`
	NoHistory bool   `json:"noHistory"`
	// Resharded is the last message whose events were the former shards' to publish.
	Resharded uint64 `json:"resharded"`
	// Upgraded is set if the stream began in format 1.
	Upgraded bool `json:"upgraded,omitzero"`
}

func clusterConfigOf(info *jetstream.StreamInfo) (c clusterConfig, err error) {
	if json.Unmarshal([]byte(info.Config.Metadata[clusterConfigKey]), &c) != nil || c.Format < 1 {
		return c, fmt.Errorf("the stream %s is not one that this version of mmgrid made; choose another --nats-name", info.Config.Name)
	}
	if c.Format > format {
		return c, fmt.Errorf("the stream %s is of format %d, and this version of mmgrid reads up to %d; upgrade this node",
			info.Config.Name, c.Format, format)
	}
	return c, nil
}

func (c clusterConfig) metadata() map[string]string {
	text, _ := json.Marshal(c) // of numbers and texts
	return map[string]string{clusterConfigKey: string(text)}
}

// checkCompatible returns why a node that wants another cluster config cannot take part, or nil.
func (c clusterConfig) checkCompatible(wanted clusterConfig) error {
	switch {
	case wanted.Space != c.Space:
		return fmt.Errorf("the cluster's space is %s and this node's is %s; give every node the same --plane", c.Space, wanted.Space)
	case wanted.NoHistory != c.NoHistory:
		return errors.New("this node and the cluster differ in --no-history; give it to every node or to none")
	case wanted.Shards != c.Shards:
		return fmt.Errorf("the cluster's shard count is %d and this node's is %d; correct --shard, or change the count with --reshard",
			c.Shards, wanted.Shards)
	}
	return nil
}

// adoptConfig adopts the stream's cluster config, if the node and its store fit it. It stores a new
// one to reshard, and to upgrade the format.
func (n *Node) adoptConfig(ctx context.Context, info *jetstream.StreamInfo, wanted clusterConfig) error {
	stored, err := clusterConfigOf(info)
	if err != nil {
		return err
	}
	n.cluster = stored
	if n.config.Reshard && stored.Shards != wanted.Shards {
		n.cluster.Shards, n.cluster.Resharded = wanted.Shards, info.State.LastSeq
	}
	position := n.engine.Position(positionKey)
	if err := cmp.Or(n.cluster.checkCompatible(wanted), n.checkStore(), n.checkRetained(info, position+1)); err != nil {
		return err
	}
	if stored.Format < format {
		if err := n.checkStopped(ctx, stored.Shards); err != nil {
			return err
		}
		n.cluster.Format, n.cluster.Upgraded = format, true
		n.log.Info("upgrading the stream; earlier versions cannot join it any more", "from", stored.Format, "to", format)
	}
	if n.cluster != stored {
		config := info.Config
		config.Metadata = maps.Clone(config.Metadata)
		maps.Copy(config.Metadata, n.cluster.metadata())
		if _, err := retry(ctx, func(ctx context.Context) (jetstream.Stream, error) { return n.js.UpdateStream(ctx, config) }); err != nil {
			return fmt.Errorf("updating the stream %s: %w", config.Name, err)
		}
	}
	if n.cluster.Upgraded {
		return n.stopEarlierNodes(ctx)
	}
	return nil
}

// label is the shard as a store keeps it.
func (s Shard) label() uint64 { return uint64(s.Number<<8 | s.Count) }

// checkStore returns why the store is not this shard's, or nil.
func (n *Node) checkStore() error {
	dir, id, label := n.config.Engine.Dir, n.engine.Position(clusterKey), n.engine.Position(shardKey)
	switch {
	case id == 0:
		fences, err := n.engine.Fences()
		attributes, _ := n.engine.Attributes() // it fails as Fences does
		if stats := n.engine.Stats(); stats.Reports > 0 || stats.Objects > 0 || stats.Collections > 0 || len(fences)+len(attributes) > 0 {
			return fmt.Errorf("the store %s holds data from outside the cluster; give the node an empty one, and export this and post it", dir)
		}
		return err
	case id != n.cluster.ID:
		return fmt.Errorf("the store %s followed another stream than the present %s; restore that stream, or give the node an empty store", dir, n.config.Name)
	case label != n.config.Shard.label():
		return fmt.Errorf("the store %s holds shard %v, not %v; correct --shard, or give the node an empty store",
			dir, Shard{int(label >> 8), int(label & 0xff)}, n.config.Shard)
	}
	return nil
}

// checkRetained returns an error if retention has taken a message that is needed.
func (n *Node) checkRetained(info *jetstream.StreamInfo, needed uint64) error {
	if first := info.State.FirstSeq; first > needed {
		return fmt.Errorf("the stream %s no longer reaches back far enough: shard %v needs message %d, and the oldest is %d; "+
			"start from a recent 'mmgrid backup' of this shard, as --store", n.config.Name, n.config.Shard, needed, first)
	}
	return nil
}

// verify asks JetStream whether the node can go on from a message. If it cannot,
// the node fails. It reports whether the stream has holes: messages that were deleted
// after its first, as by a purge of one subject.
func (n *Node) verify(ctx context.Context, needed uint64) (holes bool, _ error) {
	ctx, cancel := context.WithTimeout(ctx, attemptTime)
	defer cancel()
	info, err := n.writes.Info(ctx)
	if err != nil {
		return false, err
	}
	c, err := clusterConfigOf(info)
	if err == nil && c.ID != n.cluster.ID {
		err = fmt.Errorf("the stream %s has been replaced by another of that name", n.config.Name)
	}
	if err := cmp.Or(err, n.checkPayload(), c.checkCompatible(n.cluster), n.checkRetained(info, needed)); err != nil {
		return false, n.fail(err)
	}
	return info.State.NumDeleted > 0, nil
}
