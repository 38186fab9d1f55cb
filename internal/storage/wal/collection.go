package wal

// An engine may have thousands of named collections, so theirs is a pool of lanes. A shard
// of a collection always uses the same lane, which keeps its records in order, and that
// lane's lock makes one producer of all who use it. The records are written in envelopes.

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// pooledLanes lie between the lanes of [Config.Lanes] and the shared one.
const pooledLanes = 64

// lockPooled returns the lane of a collection's shard, locked.
func (l *Log) lockPooled(collection uint32, shard int) *lane {
	const stride = 17 // so that collections of a few shards use different lanes
	q := &l.lanes[len(l.lanes)-1-pooledLanes+int((collection*stride+uint32(shard))%pooledLanes)]
	q.pooled.Lock()
	return q
}

// AppendRowsIn is [Log.AppendRows] for a shard of a collection, whose lock the caller holds.
func (l *Log) AppendRowsIn(collection uint32, shard int, rows []fixed.Row, arrival geo.Time) {
	q := l.lockPooled(collection, shard)
	l.appendRows(q, collection, rows, arrival)
	q.pooled.Unlock()
}

// AppendIn is [Log.AppendRowsIn] for any other record.
func (l *Log) AppendIn(collection uint32, shard int, kind record.Kind, payload []byte) {
	q := l.lockPooled(collection, shard)
	l.appendRecord(q, collection, kind, payload)
	q.pooled.Unlock()
}

// AppendSharedIn is [Log.AppendShared] for a record of a collection, or with 0 of none.
func (l *Log) AppendSharedIn(collection uint32, kind record.Kind, payload []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.appendRecord(&l.lanes[len(l.lanes)-1], collection, kind, payload)
}

// envelope returns the kind under which a collection's record is written, and appends what
// precedes its payload. Collection 0 needs no envelope.
func envelope(dst []byte, collection uint32, kind record.Kind) (record.Kind, []byte) {
	if collection == 0 {
		return kind, dst
	}
	return record.Envelope, record.AppendEnvelope(dst, collection, kind)
}
