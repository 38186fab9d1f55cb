package cluster

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/wire"
)

const (
	// flushSize is the bytes that an upload holds before it waits for JetStream.
	flushSize = 4 << 20
	// maxAhead is how far ahead of the clock a write may be dated, as in one engine.
	maxAhead = 10 * time.Minute
	// maxAheadOfStream is the same for what is read from the stream, by JetStream's
	// clock. It is wider, so that clock skew loses nothing acknowledged.
	maxAheadOfStream = time.Hour
)

// errUnstored stops the reading of an upload. Ingest returns the cause instead,
// lest the rows read so far be counted as accepted.
var errUnstored = errors.New("the rows were not stored")

// An upload is one call of Ingest.
type upload struct {
	*Node
	validator *backend.Validator
	queued    [Partitions][][]byte // the bodies of messages, in order
	size      int
}

// splits pools the buffers into which a batch is partitioned.
var splits = sync.Pool{New: func() any { return new([Partitions]write.Batch) }}

// Ingest implements [backend.Backend]. It returns when JetStream has stored the rows.
// A batch without rows says that the sender has paused, and sends those that are held.
func (n *Node) Ingest(ctx context.Context, read func(write.Sink) error) error {
	u := upload{Node: n, validator: n.newValidator(maxAhead)}
	var failure error
	err := read(func(b *write.Batch) error {
		if err := u.add(b); err != nil {
			return err
		}
		if u.size >= flushSize || len(b.Reports) == 0 {
			failure = u.flush(ctx)
		}
		if failure != nil {
			return errUnstored
		}
		return nil
	})
	if failure == nil {
		failure = u.flush(ctx)
	}
	return cmp.Or(failure, err)
}

// add queues the good rows of a batch, or none if one is for a shard that is full.
func (u *upload) add(b *write.Batch) (err error) {
	parts, _ := splits.Get().(*[Partitions]write.Batch)
	defer splits.Put(parts)
	u.validator.Now = geo.TimeOf(time.Now())
	for i := range b.Reports {
		if err := u.validator.Row(b, i); err != nil {
			b.Reject(i, err)
			u.rejected.Add(1)
			continue
		}
		if err := u.validator.Note(b, i); err != nil {
			b.Reject(i, err)
		}
		parts[partitionOfRow(b, i)].AppendRow(b, i)
	}
	err = u.checkRoom(shardsWithRows(parts, u.config.Shard.Count)...)
	for p := range parts {
		if err == nil && len(parts[p].Reports) > 0 {
			err = u.queue(p, &parts[p])
		}
		parts[p].Reset()
	}
	return err
}

// shardsWithRows returns which of so many shards get some of the parts.
func shardsWithRows(parts *[Partitions]write.Batch, count int) (shards []Shard) {
	for p := range parts {
		if shard := shardOf(p, count); len(parts[p].Reports) > 0 && !slices.Contains(shards, shard) {
			shards = append(shards, shard)
		}
	}
	return shards
}

// queue adds the rows of one partition to its messages.
func (u *upload) queue(p int, b *write.Batch) error {
	const usualRow = 32
	rows := len(b.Reports)
	data, err := wire.Append(make([]byte, 0, wire.HeaderSize+usualRow*rows), u.Space(), b)
	if err != nil {
		return err
	}
	if len(data) > messageRoom && rows > 1 {
		var halves [2]write.Batch
		for i := range rows {
			halves[2*i/rows].AppendRow(b, i)
		}
		return cmp.Or(u.queue(p, &halves[0]), u.queue(p, &halves[1]))
	}
	u.size += len(data)
	if q := u.queued[p]; len(q) > 0 && len(q[len(q)-1])+len(data) <= messageRoom {
		q[len(q)-1] = append(q[len(q)-1], data...)
	} else {
		u.queued[p] = append(q, data)
	}
	return nil
}

// flush has one message of a partition in flight at a time. With two, the first
// could be lost and sent again after the second, and so change an object's order.
func (u *upload) flush(ctx context.Context) error {
	for u.size > 0 {
		var round []*nats.Msg
		for p, q := range u.queued {
			if len(q) > 0 {
				round = append(round, u.newWrite(strconv.Itoa(p), reportsKind, q[0]))
				u.size -= len(q[0])
				q[0], u.queued[p] = nil, q[1:]
			}
		}
		if _, err := u.publish(ctx, round...); err != nil {
			return err
		}
	}
	return nil
}

// Apply implements [backend.Backend]. It returns when JetStream has stored the change.
func (n *Node) Apply(ctx context.Context, c backend.Change) error {
	// The count of tags is limited here so that the change fits a message.
	if err := cmp.Or(n.newValidator(maxAhead).Change(c), backend.CheckTagCount(c.Tags)); err != nil {
		return err
	}
	partition := partitionOf(c.ID)
	if c.Op == backend.Tag || c.Op == backend.Note { // the others only take away
		if err := n.checkRoom(shardOf(partition, n.config.Shard.Count)); err != nil {
			return err
		}
	}
	data, err := encodeChange(c)
	if err != nil {
		return err
	}
	_, err = n.publish(ctx, n.newWrite(strconv.Itoa(partition), changeKind, data))
	return err
}

// newValidator returns a validator of writes that may be dated so far after the present.
func (n *Node) newValidator(ahead time.Duration) *backend.Validator {
	return &backend.Validator{Space: n.space, MaxAhead: ahead, Now: geo.TimeOf(time.Now())}
}

func invalid(err error) error { return backend.Errorf(backend.Invalid, "%v", err) }
