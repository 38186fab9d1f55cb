package wal

// A lane is a single-producer, single-consumer queue: a linked list of chunks of slots.
// The producer fills slots and then publishes their count with a store-release. The
// consumer reads up to that count, and hands the chunks that it has emptied back to the
// same lane. So in a steady state a producer writes to nothing outside its lane.

import (
	"math"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
	"github.com/mmgrid/mmgrid/internal/sys/spinlock"
)

// A slot is a row as it arrived, a mark, or part of a payload.
type slot = fixed.Row

// A mark is told from a row by a time that no row has.
const (
	// A stamp gives the epoch (in ID) of the slots that follow, and the arrival (in Pos) and
	// collection (in Vel) of those that are rows.
	stampMark geo.Time = math.MinInt64 + iota
	// A record's mark gives the length (in ID), kind (in Vel) and collection (in Pos) of the
	// payload that follows.
	recordMark
)

// A chunk fills a size class of the allocator. It is small, since a lane that has been
// used keeps one.
const chunkSlots, chunkBytes = 127, 4096

type chunk struct {
	next  *chunk
	_     [16]byte // With the allocator's header, this aligns the slots.
	slots [chunkSlots]slot
}

type stamp struct {
	epoch      uint64
	arrival    geo.Time
	collection uint32
}

type lane struct {
	// The producer's cache line.
	tail               *chunk
	written, published uint64 // counts of slots
	stamped            stamp
	first              *chunk         // until the consumer takes it
	pooled             spinlock.Mutex // see collection.go

	// The consumer's.
	head     *chunk
	read     uint64
	consumed atomic.Uint64 // read, for the producer to see
	current  stamp
	// spare is a Treiber stack. It has no ABA problem, since only the producer pops.
	spare atomic.Pointer[chunk]
	_     [8]byte
}

// AppendRows adds rows to a lane. The calls for one lane must not overlap: the caller
// holds a lock for that, which it took after its last change returned. AppendRows never waits.
func (l *Log) AppendRows(lane int, rows []fixed.Row, arrival geo.Time) {
	l.appendRows(&l.lanes[lane], 0, rows, arrival)
}

func (l *Log) appendRows(q *lane, collection uint32, rows []fixed.Row, arrival geo.Time) {
	if now := (stamp{l.epoch.Load(), arrival, collection}); now != q.stamped {
		l.stamp(q, now)
	}
	for len(rows) > 0 {
		n := copy(l.room(q), rows)
		rows, q.written = rows[n:], q.written+uint64(n)
	}
	l.publish(q)
}

// Expect prefetches what the next append to a lane reads, which another core may have.
func (l *Log) Expect(lane int) {
	simd.PrefetchToWrite([]uintptr{offheap.Address(&l.lanes[lane].written)})
}

// Append is [Log.AppendRows] for any other record.
func (l *Log) Append(lane int, kind record.Kind, payload []byte) {
	l.appendRecord(&l.lanes[lane], 0, kind, payload)
}

func (l *Log) appendRecord(q *lane, collection uint32, kind record.Kind, payload []byte) {
	if epoch := l.epoch.Load(); epoch != q.stamped.epoch {
		l.stamp(q, stamp{epoch, q.stamped.arrival, q.stamped.collection})
	}
	l.room(q)[0] = slot{Time: recordMark, ID: geo.ID(len(payload)), Vel: fixed.Vel(kind), Pos: fixed.Pos(collection)}
	q.written++
	for len(payload) > 0 {
		n := copy(bytesOf(l.room(q)), payload)
		payload, q.written = payload[n:], q.written+uint64(slotsFor(n))
	}
	l.publish(q)
}

func slotsFor(bytes int) int { return (bytes + slotBytes - 1) / slotBytes }

func (l *Log) stamp(q *lane, now stamp) {
	l.room(q)[0] = slot{Time: stampMark, ID: geo.ID(now.epoch), Pos: fixed.Pos(now.arrival), Vel: fixed.Vel(now.collection)}
	q.stamped = now
	q.written++
}

func (l *Log) publish(q *lane) {
	offheap.Release(&q.published, q.written)
	if l.timing.Load() != timerDirty {
		l.startTimer()
	}
}

// room returns the free slots of the lane's last chunk. The caller fills at least one.
func (l *Log) room(q *lane) []slot {
	at := q.written % chunkSlots
	if at == 0 {
		l.extend(q)
	}
	return q.tail.slots[at:]
}

func (l *Log) extend(q *lane) {
	c := q.spare.Load()
	for c != nil && !q.spare.CompareAndSwap(c, c.next) {
		c = q.spare.Load()
	}
	if c == nil {
		c = new(chunk)
		if l.bytes.Add(chunkBytes) > l.budget.most {
			l.blocked.Store(true)
		}
	}
	if c.next = nil; q.tail == nil {
		q.first = c
	} else {
		q.tail.next = c
	}
	q.tail = c
	if q.written-q.consumed.Load() >= l.budget.backlog {
		l.askForCut()
	}
}

// consume passes a lane's records to an encoder, up to the end of an epoch.
func (l *Log) consume(q *lane, epoch uint64, to *encoder) {
	end := offheap.Load(&q.published)
	if q.read == end {
		return
	}
	for q.read < end && q.current.epoch <= epoch {
		slots := l.unread(q, end)
		switch first := slots[0]; first.Time {
		case stampMark:
			q.current = stamp{uint64(first.ID), geo.Time(first.Pos), uint32(first.Vel)}
			q.read++
		case recordMark:
			q.read++
			kind, start := envelope(to.payload[:0], uint32(first.Pos), record.Kind(first.Vel))
			to.payload = l.consumePayload(q, end, start, len(start)+int(first.ID))
			to.add(kind, to.payload)
		default:
			n := 1
			for n < len(slots) && slots[n].Time > recordMark {
				n++
			}
			to.addRows(q.current.collection, slots[:n], q.current.arrival)
			q.read += uint64(n)
		}
	}
	q.consumed.Store(q.read)
}

func (l *Log) consumePayload(q *lane, end uint64, dst []byte, length int) []byte {
	for len(dst) < length {
		part := bytesOf(l.unread(q, end))
		part = part[:min(len(part), length-len(dst))]
		dst = append(dst, part...)
		q.read += uint64(slotsFor(len(part)))
	}
	return dst
}

// unread returns the next slots that lie in one chunk. The caller reads at least one.
func (l *Log) unread(q *lane, end uint64) []slot {
	at := q.read % chunkSlots
	switch emptied := q.head; {
	case at > 0:
	case emptied == nil:
		q.head, q.first = q.first, nil
	default:
		q.head = emptied.next
		l.recycle(q, emptied)
	}
	return q.head.slots[at:min(chunkSlots, at+end-q.read)]
}

func (l *Log) recycle(q *lane, c *chunk) {
	if l.bytes.Load() > l.budget.kept {
		l.bytes.Add(-chunkBytes)
		return
	}
	for c.next = q.spare.Load(); !q.spare.CompareAndSwap(c.next, c); {
		c.next = q.spare.Load()
	}
}

// dropSpares leaves the lane's spare chunks to the collector.
func (l *Log) dropSpares(q *lane) {
	for c := q.spare.Swap(nil); c != nil; c = c.next {
		l.bytes.Add(-chunkBytes)
	}
}

// A budget bounds the memory of a log's lanes.
type budget struct {
	most    int64  // bytes from which [Log.Admit] waits
	kept    int64  // bytes up to which emptied chunks are reused
	backlog uint64 // slots in one lane from which a cut is due
}

// newBudget allows 24 MiB for 256 lanes, which covers a stall of the disk for 750,000
// rows, or less if there is a limit. A cut is due at a sixth of that, so that chunks are
// reused while they are cached.
func newBudget(lanes int, limit int64) budget {
	chunkEach := int64(lanes) * chunkBytes
	most := 24 * chunkEach
	if limit > 0 {
		most = min(most, limit)
	}
	// Spare chunks and the one that each lane keeps must never add up to a wait.
	most = max(most, 6*chunkEach, 4<<20)
	return budget{most: most, kept: most * 2 / 3, backlog: uint64(most) / 6 / uint64(lanes*slotBytes)}
}
