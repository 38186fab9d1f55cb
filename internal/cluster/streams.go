package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// everyShard stands in a subject where a partition would.
const everyShard = "all"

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
	if err := n.checkPayload(); err != nil {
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
