package fence

// The log is one ring buffer of events for all subscribers, each of which is a cursor
// into it. A reader is patient if writers wait for it.
//
//  1. Events are numbered, and the ring and all cursors change, under one lock.
//     Writers take it once for a run of events, and readers once for a page.
//  2. The ring holds the last Kept events. It grows to hold, as well, all that a
//     patient reader has yet to read. So append never waits and never drops an
//     event of such a reader, and it is safe under the engine's locks.
//  3. What bounds the growth is Throttle, where writers wait afterwards, with no
//     lock held. The reader can therefore call anything meanwhile.
//  4. A goroutine that is inside a reader's loop does not wait in Throttle. See
//     backpressure.go.
//  5. A reader that takes nothing for its whole patience is stalled, and counts
//     as impatient until it reads again. That ends any wait that 4 cannot see.
//  6. A cursor that the ring has left behind is told how many events it missed.
//  7. An event pins its object's name, once in the ring and once in each page. The
//     first pin is taken under the object's shard's lock, which freeing a name
//     needs too, and the others while the ring has the event.

import (
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/catalog/names"
	"github.com/mmgrid/mmgrid/internal/feature/zone"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

const (
	// Kept is the number of past events that can be read: 14 MB of them.
	Kept = 1 << 18
	// maxLag is how far a patient reader falls behind before writers wait. It
	// leaves the ring room for the batches under way.
	maxLag = Kept / 4

	eventBytes = 56
)

// An Event is one change of one fence by one object.
type Event struct {
	ID    geo.ID
	Time  geo.Time
	Pos   fixed.Pos
	Fence string
	Kind  zone.Kind
	// For a Cross: how long before Time, and where, the step came into the fence. Six bytes
	// of time fill the word of the kind.
	earlierHigh uint16
	earlierLow  uint32
	CrossPos    fixed.Pos
}

// A Log numbers events from 1 and keeps the latest. The zero value is empty.
type Log struct {
	// IsUnion is set before use, if at all. See union.go.
	IsUnion bool
	// opened is set by the first reader. Until then nobody can ever ask for an
	// event, so none is worked out.
	opened atomic.Bool
	// lagging is set while a patient reader may be too far behind.
	lagging atomic.Bool
	closed  atomic.Bool
	bytes   atomic.Int64 // of the ring
	texts   atomic.Int64 // the bytes that a union's events carry
	_       [64]byte     // the above are read by every update

	mu sync.Mutex
	// The events after number lost, up to number last, are in ring. Event n is
	// at n-1 modulo its length, a power of two.
	ring       []Event
	lost, last uint64
	names      *names.Dictionary
	pinned     int      // events in ring that pin a name
	named      []geo.ID // scratch for the named IDs of one page
	patient    []*Reader
	appended   signal
	caughtUp   signal
}

// A signal is a condition variable that can be used in a select. It allocates only
// when somebody waits.
type signal chan struct{}

func (s *signal) await() <-chan struct{} {
	if *s == nil {
		*s = make(signal)
	}
	return *s
}

func (s *signal) raise() {
	if *s != nil {
		close(*s)
		*s = nil
	}
}

// PinNamesIn says where named IDs have their names. It comes before the first event of one.
func (l *Log) PinNamesIn(d *names.Dictionary) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.names = d
}

func (l *Log) append(events []Event) {
	if len(events) == 0 {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	last := l.last + uint64(len(events))
	l.lose(last - min(last, Kept))
	if l.lost > l.last {
		events, l.last = events[l.lost-l.last:], l.lost
	}
	if need := int(last - l.lost); need > len(l.ring) || need < len(l.ring)/2 {
		l.resize(1 << bits.Len(uint(need-1)))
	}
	l.put(l.last, events)
	if l.IsUnion {
		l.texts.Add(textBytes(events))
	} else {
		l.pinned += l.withNames(events, l.names.Pin)
	}
	l.last = last
	if l.laggard() != nil {
		l.lagging.Store(true)
	}
	l.appended.raise()
}

// lose discards the events up to a number, but none that a patient reader awaits.
func (l *Log) lose(upTo uint64) {
	for _, r := range l.patient {
		if !r.stalled {
			upTo = min(upTo, r.cursor)
		}
	}
	for after, last := l.lost, min(upTo, l.last); after < last && (l.pinned > 0 || l.IsUnion); {
		events := run(l.ring, after, last)
		if l.IsUnion {
			l.texts.Add(-textBytes(events))
		} else {
			l.pinned -= l.withNames(events, l.names.Unpin)
		}
		after += uint64(len(events))
	}
	l.lost = max(l.lost, upTo)
}

// withNames calls do with the named IDs of events, and returns how many there were.
func (l *Log) withNames(events []Event, do func([]geo.ID)) (count int) {
	for page := range slices.Chunk(events, pageSize) {
		if l.named = appendNamed(l.named[:0], page); len(l.named) > 0 {
			do(l.named)
			count += len(l.named)
		}
	}
	return count
}

func appendNamed(dst []geo.ID, events []Event) []geo.ID {
	for i := range events {
		if id := events[i].ID; id >= geo.FirstNamedID {
			dst = append(dst, id)
		}
	}
	return dst
}

// Shed discards the oldest events, a page at a time, until enough returns true or
// no more can go that pin a name.
func (l *Log) Shed(enough func() bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.pinned > 0 && !enough() {
		before := l.lost
		if l.lose(min(before+pageSize, l.last)); l.lost == before {
			return
		}
	}
}

// Memory returns the bytes of the kept events.
func (l *Log) Memory() int64 { return l.bytes.Load() + l.texts.Load() }

// Trim discards the oldest events, but none that a patient reader awaits, so that the
// rest fit in about so many bytes. The ring grows again as events come.
func (l *Log) Trim(bytes int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	kept := uint64(1) << (bits.Len64(uint64(max(bytes/(eventBytes+l.texts.Load()/int64(l.last-l.lost+1)), pageSize))) - 1)
	if uint64(len(l.ring)) > kept {
		l.lose(l.last - min(l.last, kept/2))
		l.resize(1 << bits.Len64(l.last-l.lost))
	}
}

// latest returns the number of the last event.
func (l *Log) latest() uint64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.last
}

// put stores the events that follow number after.
func (l *Log) put(after uint64, events []Event) {
	n := copy(l.ring[after%uint64(len(l.ring)):], events)
	copy(l.ring, events[n:])
}

// run returns those of the events after a number that lie together in ring.
func run(ring []Event, after, last uint64) []Event {
	events := ring[after%uint64(len(ring)):]
	return events[:min(uint64(len(events)), last-after)]
}

func (l *Log) resize(size int) {
	old := l.ring
	l.ring = make([]Event, size)
	l.bytes.Store(int64(size) * eventBytes)
	for after := l.lost; after < l.last; {
		events := run(old, after, l.last)
		l.put(after, events)
		after += uint64(len(events))
	}
}

// Close ends all reading and waiting.
func (l *Log) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed.Store(true)
	l.appended.raise()
	l.caughtUp.raise()
}
