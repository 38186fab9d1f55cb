package object

// Readers use a seqlock (OLFIT in the PGrid paper) whose version is the record's own
// time, so that it takes one bit.
//
//  1. A write sets the stamp's writing flag first, and clears it last.
//  2. Nearly every write raises the time, so its stamp differs from all before.
//  3. Any other write raises the map's revision while the flag is set. So does a drop,
//     before its slot can be used again, and a rehash, before the new table is changed.
//  4. A reader loads the revision, finds the record, loads the stamp, reads, and loads
//     both again. If neither has changed and the flag was clear, no write came between.
//
// A reader thus waits only for a write to its own object. Another's can make it try again.

import (
	"math/rand/v2"
	"runtime"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

const (
	// A table is rehashed when more than mostLoad of its slots are used, tombstones
	// included, or fewer than leastLoad. Steps this small keep it dense, and cost each
	// record about eight moves. The new load is drawn at random, so that the maps of a
	// growing fleet do not all rehash in the same batch.
	mostLoad, leastLoad           = 0.93, 0.4
	leastNewLoad, newLoadInterval = 0.80, 0.08

	// spins is how often a reader retries before it yields to a writer that must have
	// been descheduled.
	spins = 64
)

// A Map holds one shard's objects. Table, Len, Read and Where are for anyone, and all other
// methods for the writer.
type Map struct {
	table    atomic.Pointer[Table]
	revision uint64

	pool         *Pool
	live, used   int64 // slots with an object; those and the tombstones
	hasForecasts bool
}

// noObjects is the table of every empty map. Its block is there only to be pointed at.
var (
	noObjects = &Table{groups: make([]uint64, blockSlots/groupSlots), blocks: []uintptr{offheap.Address(&noRecords)}}
	noRecords [blockSlots]Record
)

// Init readies an empty map.
func (m *Map) Init(pool *Pool) {
	m.pool = pool
	m.table.Store(noObjects)
}

// Table returns the current table.
func (m *Map) Table() *Table { return m.table.Load() }

// Len returns the number of objects, absent ones included.
func (m *Map) Len() int { return int(offheap.Load(&m.live)) }

// Find returns the object's record, if it has one. It lasts until the next rehash.
func (m *Map) Find(id geo.ID) Ref { return m.Table().Find(id, HashOf(id)) }

// Holds reports whether a guess was right, and still is.
func (m *Map) Holds(r Ref, id geo.ID) bool {
	return r.table == m.Table() && r.id == id && r.stamp != vacant
}

// Read returns an object's whole state, and whether it was present in that and, at an
// instant at which it had that state, kept by the filter's Keep and Where.
func (m *Map) Read(id geo.ID, f *query.Filter) (_ fixed.State, kept bool) {
	for tries := 0; ; tries++ {
		revision := offheap.Load(&m.revision)
		r := m.Find(id)
		if r.Record == nil {
			return fixed.Unheard(id), false
		}
		if stamp := offheap.Load(&r.stamp); stamp&writing == 0 && stamp != vacant {
			s := r.State()
			kept := !s.Row.IsTombstone() && f.KeepsNewest(id, s.Row.Vel)
			if offheap.Load(&r.stamp) == stamp && offheap.Load(&m.revision) == revision {
				return s, kept
			}
		}
		if tries >= spins {
			runtime.Gosched()
		}
	}
}

// Where returns the handle of an object's slot in the grid, or 0. It never waits.
func (m *Map) Where(id geo.ID) cell.Handle {
	for {
		revision := offheap.Load(&m.revision)
		r := m.Find(id)
		if r.Record == nil {
			return 0
		}
		if place := offheap.Load(&r.place); offheap.Load(&m.revision) == revision {
			return cell.Handle(place & handleBits)
		}
	}
}

// State returns the state. Only for the writer is it sure to be whole.
func (r Ref) State() fixed.State {
	row := fixed.Row{
		ID: offheap.Load(&r.id), Time: geo.Time(offheap.Load(&r.stamp) >> flagBits),
		Pos: offheap.Load(&r.pos), Vel: unpackVel(offheap.Load(&r.place)),
	}
	before := r.table.previous(offheap.Load(&r.prev), row.Pos, row.Time)
	return fixed.State{Row: row, PrevPos: before.pos, PrevTime: before.time}
}

// Advance ends a write with a report that is later than the newest entry. It is
// [Map.Set] with [fixed.State.After], for the case that nearly every update is.
func (r Ref) Advance(row *fixed.Row) {
	r.table.setPrevious(r.Record, fix{r.pos, r.Time()}, row)
	r.end(row)
}

// Set ends a write with the given state.
func (m *Map) Set(r Ref, s *fixed.State) {
	r.table.setPrevious(r.Record, fix{s.PrevPos, s.PrevTime}, &s.Row)
	m.revise()
	r.end(&s.Row)
}

func (m *Map) revise() { offheap.Release(&m.revision, offheap.Load(&m.revision)+1) }

// Arrival returns where the time at which the object was last heard of is kept, or nil.
func (r Ref) Arrival() *geo.Time {
	if blocks := r.table.arrivals; blocks != nil {
		return arrivalAt(blocks[r.slot/blockArrivals], r.slot%blockArrivals)
	}
	return nil
}

// Forecast returns where the object's slot in the forecast is kept, or nil.
func (r Ref) Forecast() *cell.Slot {
	if column := r.table.forecasts; int(r.slot) < len(column) {
		return &column[r.slot]
	}
	return nil
}

// KeepForecasts adds the column of slots in the forecast, or drops it.
func (m *Map) KeepForecasts(keep bool) {
	if t := m.Table(); keep != m.hasForecasts && t != noObjects {
		t.charge(-1)
		if t.forecasts = nil; keep {
			t.forecasts = make([]cell.Slot, t.Slots())
		}
		t.charge(+1)
	}
	m.hasForecasts = keep
}

// Add gives an object that has no record one, in which it is absent. If that takes a
// rehash, it returns the old table too.
func (m *Map) Add(id geo.ID) (r Ref, old *Table) {
	if t := m.Table(); t == noObjects || float64(m.used+1) > mostLoad*float64(t.Slots()) {
		old = m.rehash(m.live + 1)
	}
	t, h := m.Table(), HashOf(id)
	r = t.vacancy(h)
	offheap.Release(&r.id, id)
	offheap.Release(&r.pos, fixed.Nowhere)
	offheap.Release(&r.place, 0)
	offheap.Release(&r.prev, noFix)
	offheap.Release(&r.stamp, int64(fixed.Unheard(id).Row.Time)<<flagBits)
	if heard := r.Arrival(); heard != nil {
		*heard = 0
	}
	offheap.Release(&m.live, m.live+1)
	if t.setTag(r.slot, h.tag()) == empty {
		m.used++
	}
	return r, old
}

// Drop forgets an object that is in neither grid. If the table then shrinks, it returns
// the old one.
func (m *Map) Drop(r Ref) (old *Table) {
	t := r.table
	// No probe has ever gone past a group with an empty slot.
	if word, _ := t.group(r.slot); zeros(*word) != 0 {
		t.setTag(r.slot, empty)
		m.used--
	} else {
		t.setTag(r.slot, tombstone)
	}
	m.revise()
	offheap.Release(&r.stamp, vacant)
	if r.prev&widthMask == farFix {
		t.spareFar = append(t.spareFar, uint32(r.prev>>widthBits))
	}
	offheap.Release(&m.live, m.live-1)
	if len(t.blocks) > 1 && float64(m.live) < leastLoad*float64(t.Slots()) {
		return m.rehash(m.live)
	}
	return nil
}

// Repack moves the records to the pool's first free blocks, and returns the old table.
func (m *Map) Repack() (old *Table) {
	if m.Table() == noObjects {
		return nil
	}
	return m.rehash(m.live)
}

// rehash moves the records to a table that suits so many. Slots are in the order of
// hashes in both, so it reads and writes memory forwards.
func (m *Map) rehash(objects int64) (old *Table) {
	old = m.Table()
	t := newTable(m.pool, int(float64(objects)/(leastNewLoad+newLoadInterval*rand.Float64())))
	if m.hasForecasts {
		t.forecasts = make([]cell.Slot, t.Slots())
	}
	t.charge(+1)
	// Those that overflow their first group come last, so as to push no others out of theirs.
	var overflow []int32
	for slot := range old.Slots() {
		if from := old.At(slot); from.Record == nil {
			continue
		} else if h := HashOf(from.id); t.hasRoomAtHome(h) {
			t.copy(from, h)
		} else {
			overflow = append(overflow, int32(slot))
		}
	}
	for _, slot := range overflow {
		from := old.At(int(slot))
		t.copy(from, HashOf(from.id))
	}
	m.used = m.live
	m.table.Store(t)
	m.revise()
	return old
}

func (t *Table) copy(from Ref, h Hash) {
	to := t.vacancy(h)
	t.setTag(to.slot, h.tag())
	if *to.Record = *from.Record; from.prev&widthMask == farFix {
		to.prev = t.newFar()
		(*t.far.Load())[to.prev>>widthBits] = from.table.previous(from.prev, 0, 0)
	}
	if t.arrivals != nil {
		*to.Arrival() = *from.Arrival()
	}
	if t.forecasts != nil {
		t.forecasts[to.slot] = from.table.forecasts[from.slot]
	}
}

// Free gives the memory back, and leaves the map empty.
func (m *Map) Free() {
	m.table.Swap(noObjects).Free()
	offheap.Release(&m.live, 0)
}
