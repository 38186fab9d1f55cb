package run

// One writer and any number of lock-free readers share a log.
//
//  1. A row is stored once, before the length that includes it, and so are the bounds
//     that hold its time. Whoever loads the length finds the row whole and within bounds.
//  2. A fragment is full before the next one is linked, so a reader sees a prefix of the log.
//  3. Addresses rise along a log. One address therefore parts its rows into earlier and later.

import (
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// MaxFragmentRows is the most rows that a fragment holds.
const MaxFragmentRows = 2048

// Config is what the runs of one history have in common.
type Config struct {
	// Bounds holds every position.
	Bounds fixed.Rect
	// Shards is the number of writers, and Logs a multiple of it.
	Shards, Logs int
	// FragmentRows is the most rows of a fragment, and PieceRows how many are indexed at a time.
	FragmentRows, PieceRows int
	// Arrivals is how long before or after a run's first row another may arrive.
	Arrivals geo.Time
	// Workers is how many goroutines share the indexing.
	Workers int
	Pool    *Pool
	// These are called by each query that an index would serve. They must not block.
	WantedByPlace, WantedByObject func()
}

// A Run is rows in arrival order, in a log for each range of keys.
type Run struct {
	cfg      *Config
	expected int
	logs     []atomic.Pointer[fragment] // the newest fragment of each

	// The rows' times lie in [from, to], and their arrivals in [earliest, deadline].
	// Writers read these at each append and seldom widen them, under mu.
	from, to, earliest, deadline atomic.Int64
	slabs                        atomic.Pointer[[]*slab]
	objects                      atomic.Int64
	_                            [64]byte // keeps what is written more often off these cache lines

	mu     sync.Mutex
	opened geo.Time     // the arrival of the first row
	filled atomic.Int64 // rows in full fragments
	bytes  atomic.Int64 // charged to the pool, apart from slabs and pages

	sample  track.Set // belongs to the writer of log 0
	summary summary
	indexer *indexer  // belongs to the caller of CatchUp
	signing allocator // belongs to the caller of Sign

	granting sync.Mutex // guards the replacing of pages, and granted
	pages    atomic.Pointer[[]*page]
	granted  int // words of the last page
}

// A fragment is consecutive rows of a log, in consecutive places of a slab. It fills a
// cache line, the only one apart from the rows that an append writes.
type fragment struct {
	slab     *slab
	previous *fragment
	start    address
	room     uint32
	length   uint64
	// from is the least time of its rows. to is the greatest, counting the fragments before
	// it too, so that a search from the newest can stop early.
	from, to  geo.Time
	arrived   geo.Time // the latest arrival
	signature atomic.Pointer[signature]
}

const fragmentBytes = 64

func (f *fragment) len() int { return int(offheap.Load(&f.length)) }

func (f *fragment) span() track.Span {
	return track.Span{From: offheap.Load(&f.from), To: offheap.Load(&f.to)}
}

// New returns an empty run that is likely to get that many rows. It must be freed.
func New(cfg *Config, expected int) *Run {
	r := &Run{cfg: cfg, expected: expected, logs: make([]atomic.Pointer[fragment], cfg.Logs)}
	r.from.Store(int64(track.NoTime.From))
	r.to.Store(int64(track.NoTime.To))
	r.earliest.Store(int64(track.NoTime.From))
	r.deadline.Store(int64(track.NoTime.To))
	r.slabs.Store(new([]*slab))
	r.pages.Store(new([]*page))
	r.sample.Reset(0)
	return r
}

// Free gives back the run's memory. Nobody may still be reading or writing it.
func (r *Run) Free() {
	for i := range r.logs {
		r.logs[i].Store(nil) // An old version may keep the run, but not its small slabs.
	}
	r.cfg.Pool.slabs.put(*r.slabs.Swap(nil))
	r.cfg.Pool.pages.put(*r.pages.Swap(nil))
	r.cfg.Pool.bytes.Add(-r.bytes.Load())
}

func (r *Run) charge(bytes int) {
	r.bytes.Add(int64(bytes))
	r.cfg.Pool.bytes.Add(int64(bytes))
}

// Accepts reports whether rows that arrive at t may be appended.
func (r *Run) Accepts(t geo.Time) bool {
	return r.earliest.Load() <= int64(t) && int64(t) <= r.deadline.Load() || r.widenArrivals(t)
}

func (r *Run) widenArrivals(t geo.Time) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.Empty() {
		r.opened = t
		r.deadline.Store(int64(t + r.cfg.Arrivals))
	}
	if max(t-r.opened, r.opened-t) > r.cfg.Arrivals {
		return false
	}
	r.earliest.Store(min(int64(t), r.earliest.Load()))
	return true
}

// Append adds rows of a shard, whose arrival the run accepts. It stops when a fragment
// is full, and returns how many rows it took and the size of that fragment, or 0.
func (r *Run) Append(shard int, rows []fixed.Row, arrival geo.Time) (taken, filled int) {
	if len(r.logs) == r.cfg.Shards {
		return r.appendTo(shard, rows, arrival)
	}
	for ; taken < len(rows) && filled == 0; taken++ {
		_, filled = r.appendTo(r.logOf(rows[taken].ID), rows[taken:taken+1], arrival)
	}
	return taken, filled
}

func (r *Run) logOf(id geo.ID) int { return sharding.Of(id, len(r.logs)) }

func (r *Run) appendTo(log int, rows []fixed.Row, arrival geo.Time) (taken, filled int) {
	f := r.logs[log].Load()
	if f == nil || f.length == uint64(f.room) {
		f = r.extend(log, f)
	}
	n := min(len(rows), int(f.room)-int(f.length))
	c, at := &f.slab.Columns, f.start.offset()+int(f.length)
	ids, times, positions, velocities := c.IDs[at:][:n], c.Times[at:][:n], c.Positions[at:][:n], c.Velocities[at:][:n]
	if n > 1 {
		r.prefetchAfter(log, n)
	}
	span := track.NoTime
	for i := range rows[:n] {
		row := &rows[i]
		ids[i], times[i], positions[i], velocities[i] = row.ID, row.Time, row.Pos, row.Vel
		span = span.Union(track.Instant(row.Time))
	}
	if !r.Span().Covers(span) {
		r.widen(span)
	}
	f.arrived = max(f.arrived, arrival)
	offheap.Release(&f.from, min(f.from, span.From))
	offheap.Release(&f.to, max(f.to, span.To))
	offheap.Release(&f.length, f.length+uint64(n))
	if f.length < uint64(f.room) {
		return n, 0
	}
	if log == 0 {
		r.countObjects(f)
	}
	r.filled.Add(int64(f.room))
	return n, int(f.room)
}

// prefetchAfter starts loading what the next appends of a batch will write: it goes through
// the logs in order, with about as many rows for each.
func (r *Run) prefetchAfter(log, rows int) {
	const lineRows = 8
	if log+4 >= len(r.logs) {
		return
	}
	f := r.logs[log+2].Load()
	if f == nil {
		return
	}
	at := uintptr(f.start.offset() + f.len())
	c, end := &f.slab.Columns, at+uintptr(min(rows, lineRows))
	ids, times, positions := offheap.Address(&c.IDs[0]), offheap.Address(&c.Times[0]), offheap.Address(&c.Positions[0])
	velocities := offheap.Address(&c.Velocities[0])
	simd.PrefetchToWrite([]uintptr{
		offheap.Address(r.logs[log+4].Load()), ids + 8*at, ids + 8*end, times + 8*at, times + 8*end,
		positions + 8*at, positions + 8*end, velocities + 4*at, velocities + 4*end,
	})
}

// extend links a new fragment to a log whose last is full. Fragments grow geometrically, so
// a small history stays small. Their sizes are jittered, so that logs neither fill all at
// once nor advance through the same cache sets.
func (r *Run) extend(log int, last *fragment) *fragment {
	const lineRows = 16 // no two fragments share a cache line of any column
	f, room := &fragment{previous: last, from: track.NoTime.From, to: track.NoTime.To, arrived: track.Never}, lineRows
	if last != nil {
		f.to, room = last.to, min(int(last.room)*3/2+lineRows, r.cfg.FragmentRows)
		room = max((room-rand.IntN(room/3+1))&^(lineRows-1), lineRows)
	}
	f.slab, f.start, f.room = r.allocate(min(room, r.cfg.FragmentRows))
	r.charge(fragmentBytes)
	r.logs[log].Store(f)
	return f
}

// widen makes the run's span cover another, and leaves a margin so that it is seldom written.
func (r *Run) widen(span track.Span) {
	const leastMargin = 1000
	r.mu.Lock()
	defer r.mu.Unlock()
	old := r.Span()
	all := old.Union(span)
	margin := max((all.To-all.From)/16, leastMargin)
	if all.From < old.From && old.From <= old.To {
		all.From = max(all.From-margin, geo.MinTime)
	}
	if all.To > old.To {
		all.To = min(all.To+margin, geo.MaxTime)
	}
	r.from.Store(int64(all.From))
	r.to.Store(int64(all.To))
}

// countObjects estimates the distinct objects by hash sampling: it counts those in
// the lowest range of keys.
func (r *Run) countObjects(full *fragment) {
	share := max(len(r.logs), 512)
	for _, id := range full.slab.IDs[full.start.offset():][:full.room] {
		if sharding.Of(id, share) == 0 {
			r.sample.Add(id)
		}
	}
	r.objects.Store(int64(len(r.sample.IDs()) * share))
}

// Empty reports whether the run has yet to accept a row.
func (r *Run) Empty() bool { return r.Earliest() == track.NoTime.From }

// Earliest returns the earliest arrival, or a time after all others if the run is empty.
func (r *Run) Earliest() geo.Time { return geo.Time(r.earliest.Load()) }

// Span returns an interval that holds the time of every row, with some margin.
func (r *Run) Span() track.Span {
	return track.Span{From: geo.Time(r.from.Load()), To: geo.Time(r.to.Load())}
}

// Filled returns the rows in full fragments: a cheap estimate of all, from below.
func (r *Run) Filled() int { return int(r.filled.Load()) }

// Objects returns an estimate of the distinct objects.
func (r *Run) Objects() int { return int(r.objects.Load()) }

// Logs returns the number of logs.
func (r *Run) Logs() int { return len(r.logs) }
