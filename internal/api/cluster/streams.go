package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// everyShard stands in a subject where a partition would.
const everyShard = "all"

// Refusals to make a stream, for which the client has no name.
var (
	errNoStorage        = &jetstream.APIError{ErrorCode: 10047}
	errMaxBytesRequired = &jetstream.APIError{ErrorCode: 10113}
	errMaxBytesExceeded = &jetstream.APIError{ErrorCode: 10122}
)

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
//
// The bucket is made last. A start that fails before that leaves empty streams, which
// no node has used, and the next start gives them its own settings. Deleting them
// instead could take them from under a node that started at the same time.
func (n *Node) openStreams(ctx context.Context) (err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(n.life, cancel)()
	defer func() {
		if err != nil {
			err = cmp.Or(context.Cause(n.life), err)
		}
	}()

	c := &n.config
	wanted := clusterConfig{Format: format, ID: rand.Uint64() | 1, Shards: c.Shard.Count, Space: n.Space().String(), NoHistory: c.Engine.NoHistory}
	n.writes, err = n.openStream(ctx, jetstream.StreamConfig{
		Name: c.Name, Subjects: []string{n.writeSubject("*")}, Metadata: wanted.metadata(),
		Replicas: c.Replicas, MaxAge: c.MaxAge, MaxBytes: c.MaxBytes, DenyDelete: true,
	}, func() error { return n.checkCanCreate(wanted) })
	if err != nil {
		return err
	}
	info := n.writes.CachedInfo()
	if err := n.adoptConfig(ctx, info, wanted); err != nil {
		return err
	}
	kept := info.Config
	if cmp.Or(c.Replicas, kept.Replicas) != kept.Replicas || cmp.Or(c.MaxAge, kept.MaxAge) != kept.MaxAge || cmp.Or(c.MaxBytes, kept.MaxBytes) != kept.MaxBytes {
		n.log.Warn("the stream exists, and keeps its own settings", "replicas", kept.Replicas, "max-age", kept.MaxAge, "max-bytes", kept.MaxBytes)
	}
	n.events, err = n.openStream(ctx, jetstream.StreamConfig{
		Name: c.Name + "-events", Subjects: []string{n.subject("events", "*")},
		Replicas: kept.Replicas, MaxAge: kept.MaxAge, MaxBytes: kept.MaxBytes,
	}, nil)
	if err != nil {
		return err
	}
	if err := n.openBucket(ctx, kept); err != nil {
		return err
	}
	nothing := func() error { return nil }
	return cmp.Or(n.engine.Advance(shardKey, c.Shard.label(), nothing), n.engine.Advance(clusterKey, n.cluster.ID, nothing))
}

// checkCanCreate returns why this node should not make a new cluster, or nil.
func (n *Node) checkCanCreate(wanted clusterConfig) error {
	// Before 2.10 a stream has no metadata, and a consumer only one subject.
	var major, minor int
	version := n.conn.ConnectedServerVersion()
	if _, err := fmt.Sscanf(version, "%d.%d", &major, &minor); err == nil && (major < 2 || major == 2 && minor < 10) {
		return fmt.Errorf("the NATS server is version %s; upgrade it to 2.10 or later", version)
	}
	n.cluster = wanted
	return n.checkStore()
}

// openStream finds a stream. Unless check, which may be nil, objects, it makes one that
// is missing and changes one that a failed start has left.
func (n *Node) openStream(ctx context.Context, config jetstream.StreamConfig, check func() error) (jetstream.Stream, error) {
	stream, err := retry(ctx, func(ctx context.Context) (jetstream.Stream, error) {
		stream, err := n.js.Stream(ctx, config.Name)
		missing := errors.Is(err, jetstream.ErrStreamNotFound)
		switch {
		case errors.Is(err, nats.ErrNoResponders):
			return nil, jetstream.ErrJetStreamNotEnabled
		case err != nil && !missing:
			return nil, err
		}
		if err := n.checkPayload(); err != nil {
			return nil, refusal{err}
		}
		wanted, write := config, n.js.CreateStream
		if !missing {
			info := stream.CachedInfo()
			if left, err := n.isLeftover(ctx, info, config); err != nil {
				return nil, err
			} else if !left {
				// Another node may have adopted it, and made the bucket, since it was read.
				return n.js.Stream(ctx, config.Name)
			}
			if wanted, write = adopt(info, config), n.js.UpdateStream; reflect.DeepEqual(wanted, info.Config) {
				return stream, nil
			}
		}
		if check != nil {
			if err := check(); err != nil {
				return nil, refusal{err}
			}
		}
		if stream, err = write(ctx, wanted); errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
			return nil, errors.New("another node is making it")
		}
		return stream, err
	})
	if err != nil {
		return nil, adviseOn(config.Name, err)
	}
	if most := stream.CachedInfo().Config.MaxMsgSize; most > 0 && most < leastPayload {
		return nil, fmt.Errorf("the stream %s takes messages of %d bytes; raise its max_msg_size to at least %d", config.Name, most, leastPayload)
	}
	return stream, nil
}

// isLeftover reports whether a stream is from a start that did not get to the bucket.
func (n *Node) isLeftover(ctx context.Context, info *jetstream.StreamInfo, config jetstream.StreamConfig) (bool, error) {
	if info.State.LastSeq > 0 || !slices.Equal(info.Config.Subjects, config.Subjects) {
		return false, nil
	}
	_, err := n.js.KeyValue(ctx, n.bucket())
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		return true, nil
	}
	return false, err
}

// adopt returns the configuration of a leftover stream with the settings that config gives.
// It keeps the cluster's ID, which a node that is starting meanwhile may have read.
func adopt(info *jetstream.StreamInfo, config jetstream.StreamConfig) jetstream.StreamConfig {
	adopted := info.Config
	adopted.Replicas = cmp.Or(config.Replicas, adopted.Replicas)
	adopted.MaxBytes = cmp.Or(config.MaxBytes, adopted.MaxBytes)
	if adopted.MaxAge = cmp.Or(config.MaxAge, adopted.MaxAge); adopted.MaxAge != info.Config.MaxAge {
		adopted.Duplicates = 0 // the default, which is within the age
	}
	if wanted, err := clusterConfigOf(&jetstream.StreamInfo{Config: config}); err == nil {
		found, err := clusterConfigOf(info)
		if err == nil {
			wanted.ID = found.ID
		}
		if wanted != found {
			adopted.Metadata = wanted.metadata()
		}
	}
	return adopted
}

// adviseOn returns the failure to open a stream with its remedy.
func adviseOn(stream string, err error) error {
	switch {
	case errors.As(err, new(refusal)):
		return err
	case errors.Is(err, jetstream.ErrJetStreamNotEnabled):
		return errors.New("the NATS server has no JetStream; start it as 'nats-server -js'")
	case errors.Is(err, errMaxBytesRequired):
		return fmt.Errorf("making the stream %s: %w; give --nats-max-bytes", stream, err)
	case errors.Is(err, errNoStorage), errors.Is(err, errMaxBytesExceeded):
		return fmt.Errorf("making the stream %s: %w; lower --nats-max-bytes, which each of up to three streams reserves, or give NATS more room", stream, err)
	}
	return fmt.Errorf("opening the stream %s: %w", stream, err)
}

func (n *Node) bucket() string { return n.config.Name + "-fences" }

// openBucket makes the bucket as the stream that it is, since the client would make one
// that refuses every value once it is full. This one drops its oldest, as the writes do.
func (n *Node) openBucket(ctx context.Context, writes jetstream.StreamConfig) (err error) {
	config := jetstream.StreamConfig{
		Name: "KV_" + n.bucket(), Subjects: []string{"$KV." + n.bucket() + ".>"}, Replicas: writes.Replicas,
		MaxMsgsPerSubject: 1, AllowRollup: true, DenyDelete: true, AllowDirect: true,
	}
	if writes.MaxAge > 0 {
		config.MaxAge = writes.MaxAge + time.Hour // a value outlasts the message that names it
	}
	if _, err = n.openStream(ctx, config, nil); errors.Is(err, errMaxBytesRequired) {
		config.MaxBytes = writes.MaxBytes
		_, err = n.openStream(ctx, config, nil)
	}
	if err != nil {
		return err
	}
	n.fences, err = retry(ctx, func(ctx context.Context) (jetstream.KeyValue, error) { return n.js.KeyValue(ctx, n.bucket()) })
	if err != nil {
		return fmt.Errorf("opening the bucket %s: %w", n.bucket(), err)
	}
	return nil
}

// checkBucketRoom refuses fences of so many bytes that the bucket could drop their
// start before the nodes have read it, which would stop them all.
func (n *Node) checkBucketRoom(ctx context.Context, size int) error {
	if size <= LeastMaxBytes/2 {
		return nil
	}
	status, err := retry(ctx, n.fences.Status)
	if err != nil {
		return notStored(ctx, err)
	}
	if most := status.Config().MaxBytes / 2; most > 0 && int64(size) > most {
		return invalid(fmt.Errorf("the fences take %d bytes, and the bucket %s has room for %d at a time; post them in parts", size, n.bucket(), most))
	}
	return nil
}
