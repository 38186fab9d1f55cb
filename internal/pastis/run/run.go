package run

import (
	"math/rand/v2"
	"slices"
	"sort"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/storage/fragment"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	rowsPerBucket = 4
	// batch is the prefetch batch: how many cache misses are in flight at once.
	batch = 32
	// A bucket with more rows than this is sorted, so that it can be bisected.
	crowded = 48
	// RowBytes is the memory that a run takes for each row, without its index.
	RowBytes = 33
)

// A Run is the rows of a fragment, in buckets by the start of their key. Rows
// of one object and time keep their arrival order. It does not change between
// one Fill and the next.
type Run struct {
	// Account, if set, is charged with the bytes of the index while there is one.
	Account *atomic.Int64

	memory offheap.Buffer[fixed.Row]
	rows   []fixed.Row
	// Bucket b is rows[starts[b]:starts[b+1]].
	starts     []uint32
	bucketBits uint
	bounds     boxtree.Box

	// The index is built lazily, when scansLeft runs out: by then the scans have cost about
	// as much as building it. A workload with no queries, or with one, never pays for it.
	scansLeft atomic.Int32
	indexing  sync.Mutex
	index     atomic.Pointer[index]
}

// A Filler holds the memory that filling a run needs. The zero value is ready.
type Filler struct {
	spare  []fixed.Row
	places []uint32
}

// Fill makes r a run of the given rows. Nobody may still be reading it.
func (f *Filler) Fill(r *Run, c *fragment.Columns) {
	n := len(c.IDs)
	r.setIndex(nil)
	r.scansLeft.Store(1 + rand.Int32N(mostScans))
	r.rows = r.memory.Take(n)
	r.bucketBits = track.PartBits(n, rowsPerBucket)
	r.starts = slices.Grow(r.starts[:0], 1<<r.bucketBits+1)[:1<<r.bucketBits+1]
	f.places = slices.Grow(f.places[:0], n)[:n]

	// Filling a bucket moves its start to its end, which is the next one's start.
	clear(r.starts)
	next, places := r.starts[1:], f.places
	for i, id := range c.IDs {
		b := uint32(r.bucket(track.Key(id)))
		places[i] = b
		next[b]++
	}
	track.Accumulate(next)
	for i, b := range places {
		places[i] = next[b]
		next[b]++
	}
	r.scatter(c, places)
	for b := range next {
		if bucket := r.rows[r.starts[b]:next[b]]; len(bucket) > crowded {
			f.spare = slices.Grow(f.spare[:0], len(bucket)/2)[:len(bucket)/2]
			track.Sort(bucket, f.spare)
		}
	}
	r.bounds = boundsOf(c)
}

// scatter stores each row of the columns in its place. Gathering them would miss the
// cache once for each column.
func (r *Run) scatter(c *fragment.Columns, places []uint32) {
	const atOnce = 16
	var addresses [atOnce]uintptr
	n := len(places)
	rows, ids, times, positions, velocities := r.rows, c.IDs[:n], c.Times[:n], c.Positions[:n], c.Velocities[:n]
	for start := 0; start < n; start += atOnce {
		later := places[min(start+2*atOnce, n):min(start+3*atOnce, n)]
		for i, place := range later {
			addresses[i%atOnce] = offheap.Address(&rows[place])
		}
		simd.PrefetchToWrite(addresses[:len(later)])
		for i := start; i < min(start+atOnce, n); i++ {
			row := &rows[places[i]]
			row.ID, row.Time, row.Pos, row.Vel = ids[i], times[i], positions[i], velocities[i]
		}
	}
}

// Free gives back the run's memory.
func (r *Run) Free() {
	r.setIndex(nil)
	r.memory.Free()
	r.rows = nil
}

func (r *Run) bucket(key uint64) uint64 { return key >> 1 >> ((63 - r.bucketBits) & 63) }

// Len returns the number of rows.
func (r *Run) Len() int { return len(r.rows) }

// Bounds returns the box round the rows.
func (r *Run) Bounds() boxtree.Box { return r.bounds }

// Rows appends the rows of a part that are in the span.
func (r *Run) Rows(dst []fixed.Row, part track.Part, span track.Span) ([]fixed.Row, error) {
	first, last := part.Keys()
	rows := r.rows[r.starts[r.bucket(first)]:r.starts[r.bucket(last)+1]]
	if part.Bits <= r.bucketBits && span.Covers(r.bounds.Span) {
		return append(dst, rows...), nil
	}
	for i := range rows {
		if span.Contains(rows[i].Time) && part.Has(track.Key(rows[i].ID)) {
			dst = append(dst, rows[i])
		}
	}
	return dst, nil
}

// candidates returns rows among which are all of the object's in the span. If
// exact, they are nothing else, and in order.
func (r *Run) candidates(id geo.ID, span track.Span) (rows []fixed.Row, exact bool) {
	key := track.Key(id)
	b := r.bucket(key)
	rows = r.rows[r.starts[b]:r.starts[b+1]]
	if len(rows) <= crowded {
		return rows, false
	}
	after := func(t geo.Time) int {
		return sort.Search(len(rows), func(i int) bool {
			return track.Key(rows[i].ID) > key || rows[i].ID == id && rows[i].Time > t
		})
	}
	end := after(span.To)
	return rows[min(after(span.From-1), end):end], true
}

// ahead prefetches the buckets of the next batch of objects. It is called for each index
// into ids in turn.
func (r *Run) ahead(ids []geo.ID, i int) {
	if i%batch != 0 {
		return
	}
	var addresses [3 * batch]uintptr
	ids, base := ids[i:min(i+batch, len(ids))], offheap.Address(&r.rows[0])
	for j, id := range ids {
		const rowBytes, cacheLine = 32, 64
		start := base + rowBytes*uintptr(r.starts[r.bucket(track.Key(id))])
		addresses[3*j], addresses[3*j+1], addresses[3*j+2] = start, start+cacheLine, start+2*cacheLine
	}
	simd.Prefetch(addresses[:3*len(ids)])
}

// RowsOf appends the rows of the objects that are in the span.
func (r *Run) RowsOf(dst []fixed.Row, ids []geo.ID, span track.Span) ([]fixed.Row, error) {
	for n, id := range ids {
		r.ahead(ids, n)
		rows, _ := r.candidates(id, span)
		for i := range rows {
			if rows[i].ID == id && span.Contains(rows[i].Time) {
				dst = append(dst, rows[i])
			}
		}
	}
	return dst, nil
}

// Newest sets found[i] to the last row of ids[i] in the span, if it has one.
// The caller has set each time to [track.Never].
func (r *Run) Newest(found []fixed.Row, ids []geo.ID, span track.Span) error {
	for i, id := range ids {
		r.ahead(ids, i)
		rows, exact := r.candidates(id, span)
		if exact && len(rows) > 0 {
			rows = rows[len(rows)-1:]
		}
		for j := range rows {
			if row := &rows[j]; row.ID == id && span.Contains(row.Time) && row.Time >= found[i].Time {
				found[i] = *row
			}
		}
	}
	return nil
}
