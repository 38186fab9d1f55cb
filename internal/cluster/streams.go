package cluster

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// format numbers the messages and subjects that this package speaks.
	format = 1
	// charterKey holds the charter among the metadata of the stream of writes.
	charterKey = "mmgrid"
	// everyShard stands in a subject where a partition would.
	everyShard = "all"
)

// A store keeps three positions. Only the first moves; the others say whose it is.
const (
	positionKey = "cluster position"
	clusterKey  = "cluster id"
	shardKey    = "cluster shard"
)

// A charter is what all nodes of a cluster agree on.
type charter struct {
	Format int `json:"format"`
	// ID tells the stream from an earlier one of the same name. It is not 0.
	ID        uint64 `json:"id,string"`
	Shards    int    `json:"shards"`
	Space     string `json:"space"`
	NoHistory bool   `json:"noHistory"`
	// Resharded is the last message whose events were the former shards' to publish.
	Resharded uint64 `json:"resharded"`
}

func charterOf(info *jetstream.StreamInfo) (c charter, err error) {
	if json.Unmarshal([]byte(info.Config.Metadata[charterKey]), &c) != nil || c.Format != format {
		return c, fmt.Errorf("the stream %s is not one that this version of mmgrid made; choose another --nats-name", info.Config.Name)
	}
	return c, nil
}

func (c charter) metadata() map[string]string {
	text, _ := json.Marshal(c) // of numbers and texts
	return map[string]string{charterKey: string(text)}
}

// admit returns why a node that wants another charter cannot take part, or nil.
func (c charter) admit(wanted charter) error {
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

func (n *Node) subject(topic, token string) string { return n.config.Name + "." + topic + "." + token }

func (n *Node) writeSubject(token string) string { return n.subject("write", token) }

// ownSubjects returns the writes that the shard applies.
func (n *Node) ownSubjects() []string {
	if n.config.Shard.Count == 1 {
		return nil // which is all, and spares the server the matching
	}
	subjects := []string{n.writeSubject(everyShard)}
	for p := range Partitions {
		if shardOf(p, n.config.Shard.Count) == n.config.Shard {
			subjects = append(subjects, n.writeSubject(strconv.Itoa(p)))
		}
	}
	return subjects
}

// openStreams finds or makes what the cluster keeps in JetStream, and binds the
// store to it. Of nodes that start together, JetStream lets one make each.
func (n *Node) openStreams(ctx context.Context) (err error) {
	c := &n.config
	wanted := charter{Format: format, ID: rand.Uint64() | 1, Shards: c.Shard.Count, Space: n.Space().String(), NoHistory: c.Engine.NoHistory}
	n.writes, err = n.openStream(ctx, jetstream.StreamConfig{
		Name: c.Name, Subjects: []string{n.writeSubject("*")}, Metadata: wanted.metadata(),
		Replicas: c.Replicas, MaxAge: c.MaxAge, MaxBytes: c.MaxBytes, DenyDelete: true,
	})
	if err != nil {
		return err
	}
	info := n.writes.CachedInfo()
	if err := n.agree(ctx, info, wanted); err != nil {
		return err
	}
	kept := info.Config
	if cmp.Or(c.Replicas, kept.Replicas) != kept.Replicas || cmp.Or(c.MaxAge, kept.MaxAge) != kept.MaxAge || cmp.Or(c.MaxBytes, kept.MaxBytes) != kept.MaxBytes {
		n.log.Warn("the stream exists, and keeps its own settings", "replicas", kept.Replicas, "max-age", kept.MaxAge, "max-bytes", kept.MaxBytes)
	}
	n.events, err = n.openStream(ctx, jetstream.StreamConfig{
		Name: c.Name + "-events", Subjects: []string{n.subject("events", "*")},
		Replicas: kept.Replicas, MaxAge: kept.MaxAge, MaxBytes: kept.MaxBytes,
	})
	if err != nil {
		return err
	}
	if err := n.openBucket(ctx, kept); err != nil {
		return err
	}
	nothing := func() error { return nil }
	return cmp.Or(n.engine.Advance(shardKey, c.Shard.label(), nothing), n.engine.Advance(clusterKey, n.charter.ID, nothing))
}

func (n *Node) openStream(ctx context.Context, config jetstream.StreamConfig) (jetstream.Stream, error) {
	stream, err := persist(ctx, func(ctx context.Context) (jetstream.Stream, error) {
		stream, err := n.js.Stream(ctx, config.Name)
		if errors.Is(err, nats.ErrNoResponders) {
			return nil, jetstream.ErrJetStreamNotEnabled
		}
		if errors.Is(err, jetstream.ErrStreamNotFound) {
			stream, err = n.js.CreateStream(ctx, config)
		}
		if errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
			return nil, errors.New("another node is making it")
		}
		return stream, err
	})
	switch {
	case errors.Is(err, jetstream.ErrJetStreamNotEnabled):
		return nil, errors.New("the NATS server has no JetStream; start it as 'nats-server -js'")
	case err != nil:
		return nil, fmt.Errorf("opening the stream %s: %w", config.Name, err)
	}
	return stream, nil
}

func (n *Node) openBucket(ctx context.Context, writes jetstream.StreamConfig) (err error) {
	config := jetstream.KeyValueConfig{Bucket: n.config.Name + "-fences", Replicas: writes.Replicas}
	if writes.MaxAge > 0 {
		config.TTL = writes.MaxAge + time.Hour // a value outlasts the message that names it
	}
	n.fences, err = persist(ctx, func(ctx context.Context) (jetstream.KeyValue, error) {
		bucket, err := n.js.KeyValue(ctx, config.Bucket)
		if errors.Is(err, jetstream.ErrBucketNotFound) {
			return n.js.CreateKeyValue(ctx, config)
		}
		return bucket, err
	})
	if err != nil {
		return fmt.Errorf("opening the bucket %s: %w", config.Bucket, err)
	}
	return nil
}

// agree adopts the stream's charter, if the node and its store fit it.
func (n *Node) agree(ctx context.Context, info *jetstream.StreamInfo, wanted charter) (err error) {
	if n.charter, err = charterOf(info); err != nil {
		return err
	}
	reshard := n.config.Reshard && n.charter.Shards != wanted.Shards
	if reshard {
		n.charter.Shards, n.charter.Resharded = wanted.Shards, info.State.LastSeq
	}
	position := n.engine.Position(positionKey)
	if err := cmp.Or(n.charter.admit(wanted), n.checkStore(), n.checkReach(info, position+1)); err != nil || !reshard {
		return err
	}
	config := info.Config
	config.Metadata = n.charter.metadata()
	_, err = persist(ctx, func(ctx context.Context) (jetstream.Stream, error) { return n.js.UpdateStream(ctx, config) })
	return err
}

// label is the shard as a store keeps it.
func (s Shard) label() uint64 { return uint64(s.Number<<8 | s.Count) }

// checkStore returns why the store is not this shard's, or nil.
func (n *Node) checkStore() error {
	dir, id, label := n.config.Engine.Dir, n.engine.Position(clusterKey), n.engine.Position(shardKey)
	switch {
	case id == 0:
		fences, err := n.engine.Fences()
		if stats := n.engine.Stats(); stats.Reports > 0 || stats.Objects > 0 || len(fences) > 0 {
			return fmt.Errorf("the store %s holds data from outside the cluster; give the node an empty one, and export this and post it", dir)
		}
		return err
	case id != n.charter.ID:
		return fmt.Errorf("the store %s followed another stream than the present %s; restore that stream, or give the node an empty store", dir, n.config.Name)
	case label != n.config.Shard.label():
		return fmt.Errorf("the store %s holds shard %v, not %v; correct --shard, or give the node an empty store",
			dir, Shard{int(label >> 8), int(label & 0xff)}, n.config.Shard)
	}
	return nil
}

// checkReach returns an error if retention has taken a message that is needed.
func (n *Node) checkReach(info *jetstream.StreamInfo, needed uint64) error {
	if first := info.State.FirstSeq; first > needed {
		return fmt.Errorf("the stream %s no longer reaches back far enough: shard %v needs message %d, and the oldest is %d; "+
			"start from a recent 'mmgrid backup' of this shard, as --store", n.config.Name, n.config.Shard, needed, first)
	}
	return nil
}

// verify asks JetStream whether the node can go on from a message. If it cannot,
// the node fails.
func (n *Node) verify(ctx context.Context, needed uint64) error {
	ctx, cancel := context.WithTimeout(ctx, attemptTime)
	defer cancel()
	info, err := n.writes.Info(ctx)
	if err != nil {
		return err
	}
	c, err := charterOf(info)
	if err == nil && c.ID != n.charter.ID {
		err = fmt.Errorf("the stream %s has been replaced by another of that name", n.config.Name)
	}
	if err := cmp.Or(err, c.admit(n.charter), n.checkReach(info, needed)); err != nil {
		return n.fail(err)
	}
	return nil
}
