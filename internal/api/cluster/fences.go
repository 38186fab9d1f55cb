package cluster

// A change of fences must be all or nothing, may be larger than a message, and has
// to fall between the same two reports in every replica. So the fences go into the
// key-value bucket first, and one message of the stream then names their keys.

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/feature/fence"
)

// keyList matches what SetFences puts in a message.
var keyList = regexp.MustCompile(`^[A-Z2-7 ]*$`)

// SetFences implements [backend.Collection].
func (c collection) SetFences(ctx context.Context, fences []engine.Fence) error {
	n := c.node
	prepared, err := n.newValidator(maxAhead).Fences(fences)
	if err := cmp.Or(c.check(), err); err != nil {
		return err
	}
	if err := n.checkRoom(shardsOf(nil, n.config.Shard.Count)...); err != nil {
		return err
	}
	stored := fence.Encode(nil, prepared)
	if err := n.checkBucketRoom(ctx, len(stored)); err != nil {
		return err
	}
	var keys []string
	for value := range slices.Chunk(stored, messageRoom) {
		key := rand.Text()
		if _, err := retry(ctx, func(ctx context.Context) (uint64, error) { return n.fences.Put(ctx, key, value) }); err != nil {
			return n.health.explain(notStored(ctx, err))
		}
		keys = append(keys, key)
	}
	_, err = n.submit(ctx, c.message(everyShard, setFencesKind, []byte(strings.Join(keys, " "))))
	return err
}

// DropFence implements [backend.Collection].
func (c collection) DropFence(ctx context.Context, name string) (found bool, err error) {
	if err := c.check(); err != nil || len(name) > engine.MaxFenceNameLength {
		return false, err
	}
	return c.node.submit(ctx, c.message(everyShard, dropFenceKind, []byte(name)))
}

// Fences implements [backend.Collection]. Every node has them all.
func (c collection) Fences(ctx context.Context) ([]engine.Fence, error) {
	n := c.node
	barrier, err := n.barrier(ctx)
	if err == nil {
		err = n.reach(ctx, barrier)
	}
	if err != nil {
		return nil, err
	}
	return n.local.In(c.name).Fences(ctx)
}

// fetchFences returns the stored form of the fences that a message names.
func (f *follower) fetchFences(ctx context.Context, m message) (stored []byte, err error) {
	if !keyList.Match(m.Data()) {
		f.skip(m, errors.New("it is not a list of keys"))
		return nil, nil
	}
	for key := range strings.FieldsSeq(string(m.Data())) {
		// A key that is not found may be on its way to the replica that was asked.
		entry, err := retry(ctx, func(ctx context.Context) (jetstream.KeyValueEntry, error) { return f.fences.Get(ctx, key) })
		if errors.Is(err, jetstream.ErrKeyNotFound) {
			return nil, f.fail(fmt.Errorf("the bucket %s does not have the fences of message %d; start from a later 'mmgrid backup' of this shard",
				f.fences.Bucket(), m.seq))
		}
		if err != nil {
			return nil, err
		}
		stored = append(stored, entry.Value()...)
	}
	return stored, nil
}

func (f *follower) setFences(ctx context.Context, e *engine.Engine, stored []byte) error {
	prepared, err := fence.Decode(f.space, stored)
	if err != nil {
		return invalid(err)
	}
	fences := make([]engine.Fence, len(prepared))
	for i, p := range prepared {
		fences[i] = engine.Fence{Name: p.Name, Region: p.Region(), Tags: p.Tags}
		_ = fences[i].Where.UnmarshalText([]byte(p.Where)) // Decode has parsed it.
	}
	return e.SetFencesContext(ctx, fences...)
}
