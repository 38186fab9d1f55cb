package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/mmgrid/mmgrid/engine"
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
	// valuesRoom is the bytes that a row's values may take, so that it fits a message
	// with the most tags and the longest name and note.
	valuesRoom = 48 << 10
)

// errUnstored stops the reading of an upload. Ingest returns the cause instead,
// lest the rows read so far be counted as accepted.
var errUnstored = errors.New("the rows were not stored")

// An upload is one call of Ingest.
type upload struct {
	*Node
	into      collection
	validator *backend.Validator
	queued    [Partitions][][]byte // the bodies of messages, in order
	size      int
}

// splits pools the buffers into which a batch is partitioned.
var splits = sync.Pool{New: func() any { return new([Partitions]write.Batch) }}

// Ingest implements [backend.Collection]. It returns when JetStream has stored the rows.
// A batch without rows says that the sender has paused, and sends those that are held.
func (c collection) Ingest(ctx context.Context, read func(write.Sink) error) error {
	if err := c.check(); err != nil {
		return err
	}
	u := upload{Node: c.node, into: c, validator: c.node.newValidator(maxAhead)}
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
	if err := engine.CheckColumns(len(b.Reports), b.Values); err != nil {
		return err
	}
	if err := checkAttributes(u.into, b.Values, func(c geo.Column) string { return c.Name }); err != nil {
		return err
	}
	parts, _ := splits.Get().(*[Partitions]write.Batch)
	defer splits.Put(parts)
	u.validator.Now = geo.TimeOf(time.Now())
	for i := range b.Reports {
		if err := cmp.Or(u.validator.Row(b, i), checkValuesSize(b, i)); err != nil {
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

// checkValuesSize refuses a row whose values would not fit a message.
func checkValuesSize(b *write.Batch, i int) error {
	const overhead = 11 // of a name's length, a cell's kind, and a number or a text's length
	size := 0
	for at := range b.Values {
		if v := b.Values[at].Value(i); v.Kind != geo.KindAbsent {
			size += overhead + len(v.Name) + len(v.Text)
		}
	}
	if size > valuesRoom {
		return invalid(fmt.Errorf("the values take %d bytes with their names, and a cluster takes %d in one row; set some apart", size, valuesRoom))
	}
	return nil
}

// checkAttributes refuses names that are one too many for a collection as this node has
// it. A replica itself takes any number, as it has to apply what has been acknowledged.
func checkAttributes[T any](c collection, items []T, nameOf func(T) string) error {
	if len(items) == 0 {
		return nil
	}
	schema, err := c.node.local.Schema(c.name)
	count := len(schema.Attributes)
	for _, item := range items {
		if _, known := slices.BinarySearch(schema.Attributes, nameOf(item)); known {
			continue
		}
		if count++; count > engine.MaxAttributes {
			return invalid(fmt.Errorf("the attribute %.40q is beyond the limit of %d in a collection; use fewer names", nameOf(item), engine.MaxAttributes))
		}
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
				round = append(round, u.into.message(strconv.Itoa(p), reportsKind, q[0]))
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

// Apply implements [backend.Collection]. It returns when JetStream has stored the change,
// or if that has a condition when the object's shard has tested it.
func (c collection) Apply(ctx context.Context, change backend.Change) error {
	n := c.node
	err := cmp.Or(c.check(), n.newValidator(maxAhead).Change(change), backend.CheckTagCount(change.Tags),
		checkAttributes(c, change.Values, func(v geo.Value) string { return v.Name }))
	if err != nil {
		return err
	}
	partition := partitionOf(change.ID)
	shard := shardOf(partition, n.config.Shard.Count)
	if change.Op.Adds() {
		if err := n.checkRoom(shard); err != nil {
			return err
		}
	}
	data, err := encodeChange(change)
	if err != nil {
		return err
	}
	if len(data) > messageRoom {
		return invalid(fmt.Errorf("the change takes %d bytes, and a cluster takes %d at once; set fewer values, or shorten the condition", len(data), messageRoom))
	}
	if m := c.message(strconv.Itoa(partition), changeKind, data); change.If == "" {
		_, err = n.publish(ctx, m)
	} else {
		_, err = n.submitTo(ctx, m, shard)
	}
	return err
}

// newValidator returns a validator of writes that may be dated so far after the present.
func (n *Node) newValidator(ahead time.Duration) *backend.Validator {
	return &backend.Validator{Space: n.space, MaxAhead: ahead, Now: geo.TimeOf(time.Now())}
}

func invalid(err error) error { return backend.Errorf(backend.Invalid, "%v", err) }
