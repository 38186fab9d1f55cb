package object

import (
	"math"
	"runtime"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

const (
	// vacant is the time in a record that belongs to no object.
	vacant geo.Time = math.MinInt64

	// The high half of Record.version counts the starts and ends of writes, so
	// it is odd during one. The low half is the velocity.
	writing = 1 << 32
	velBits = writing - 1

	// spins is how often a reader retries before it yields to a writer that
	// must have been descheduled.
	spins = 64
)

// A Record is an object's state, under a seqlock (OLFIT in the PGrid paper).
type Record struct {
	id       geo.ID
	version  uint64
	pos      fixed.Pos
	time     geo.Time
	prevPos  fixed.Pos
	prevTime geo.Time

	// Slot holds the object's current version in the grid, or is 0 if the object
	// is absent. It is stored atomically.
	Slot cell.Slot
	// Arrival is when the object was last heard of. Only the writer uses it.
	Arrival geo.Time
}

// ID returns the record's object to the writer.
func (r *Record) ID() geo.ID { return r.id }

// Pos returns the position to the writer. It is Nowhere if the object is absent
// or the record vacant.
func (r *Record) Pos() fixed.Pos { return r.pos }

// Time returns the time of the newest entry to the writer.
func (r *Record) Time() geo.Time { return r.time }

// IsVacant reports whether the record belongs to no object.
func (r *Record) IsVacant() bool { return offheap.Load(&r.time) == vacant }

// State returns the state. Only for the writer is it sure to be whole.
func (r *Record) State() fixed.State {
	return fixed.State{
		Row:      fixed.Row{ID: r.id, Time: offheap.Load(&r.time), Pos: offheap.Load(&r.pos), Vel: fixed.Vel(offheap.Load(&r.version))},
		PrevPos:  offheap.Load(&r.prevPos),
		PrevTime: offheap.Load(&r.prevTime),
	}
}

// Begin starts a write, which Advance or Set ends.
func (r *Record) Begin() { offheap.Release(&r.version, r.version+writing) }

// Advance ends a write with a report that is later than the newest entry. It is
// Set with [fixed.State.After], for the case that nearly every update is.
func (r *Record) Advance(row *fixed.Row) {
	offheap.Release(&r.prevPos, r.pos)
	offheap.Release(&r.prevTime, r.time)
	r.end(row)
}

// Set ends a write with the given state.
func (r *Record) Set(s *fixed.State) {
	offheap.Release(&r.prevPos, s.PrevPos)
	offheap.Release(&r.prevTime, s.PrevTime)
	r.end(&s.Row)
}

func (r *Record) end(row *fixed.Row) {
	offheap.Release(&r.pos, row.Pos)
	offheap.Release(&r.time, row.Time)
	// The atomic load keeps a compiler from dropping Begin's store as overwritten.
	offheap.Release(&r.version, (offheap.Load(&r.version)+writing)&^velBits|uint64(row.Vel))
}

// Read returns a whole state, and whether the object was present in it and, at
// an instant at which it had that state, kept by the filter's Keep.
//
// The version has 32 bits. To fool the check, a multiple of 2^31 reports, all of
// one millisecond, would have to reach this object during one attempt.
func (r *Record) Read(f *query.Filter) (fixed.State, bool) {
	for tries := 0; ; tries++ {
		if version := offheap.Load(&r.version); version&writing == 0 {
			s := r.State()
			kept := !s.Row.IsTombstone() && f.Keeps(s.Row.ID)
			if offheap.Load(&r.version) == version && offheap.Load(&r.time) == s.Row.Time {
				return s, kept
			}
		}
		if tries >= spins {
			runtime.Gosched()
		}
	}
}

// Where returns the object's position, or Nowhere, and never waits. It reads the
// slot, as a scan of the cell does, so that both see a move at the same instant.
func (r *Record) Where() fixed.Pos {
	if slot := offheap.Load(&r.Slot); slot != 0 {
		return slot.Pos()
	}
	return fixed.Nowhere
}
