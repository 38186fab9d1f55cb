package fixed

import (
	"github.com/mmgrid/mmgrid/geo"
)

// A State is what the present knows of an object: its newest entry, and the
// newest report of an earlier time, from which a velocity can be derived.
type State struct {
	Row Row
	// PrevPos is [Nowhere] if there is no earlier report, or if a tombstone
	// lies between the two.
	PrevPos  Pos
	PrevTime geo.Time
}

// Unheard returns the state of an object that has no entry yet.
func Unheard(id geo.ID) State {
	const never = geo.MinTime - 1
	return State{Row: Tombstone(id, never), PrevPos: Nowhere, PrevTime: never}
}

// After returns the state once a further entry of the object has arrived.
// Entries are ordered by time, then by arrival.
func (s State) After(row Row) State {
	switch {
	case row.Time < s.Row.Time:
		if row.Time >= s.PrevTime {
			s.PrevPos, s.PrevTime = row.Pos, row.Time
		}
		return s
	case row.IsTombstone():
		// No velocity is derived across a tombstone, even by a report of its time.
		s.PrevPos, s.PrevTime = Nowhere, row.Time
	case row.Time > s.Row.Time:
		s.PrevPos, s.PrevTime = s.Row.Pos, s.Row.Time
	}
	s.Row = row
	return s
}

// An Object is all that the present keeps of an object, and all that a
// checkpoint needs to put it back.
type Object struct {
	State
	// Arrival is when the object was last heard of, by the engine's clock.
	Arrival geo.Time
}

// A Step is a change of an object's present position. From is [Nowhere]
// if it was absent, and To if it is now.
type Step struct {
	ID       geo.ID
	Time     geo.Time
	From, To Pos
	// Since is the time of the report at From.
	Since geo.Time
	// Jump is set if the object did not travel: its state was corrected.
	Jump bool
}
