package roads

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
)

// A Motion is an object that is At so far along its road at the time Since.
type Motion struct {
	ID               geo.ID // below Config.Objects
	At, Since, Speed float64
}

// Position returns how far along the object is at t. The conversion rules out a fused
// multiply-add, so that a removal computes the cells that the insertion did.
func (m Motion) Position(t float64) float64 { return m.At + float64(m.Speed*(t-m.Since)) }

// span returns the least and the greatest position in an interval.
func (m Motion) span(from, to float64) (low, high float64) {
	low, high = m.Position(from), m.Position(to)
	if m.Speed < 0 {
		return high, low
	}
	return low, high
}

// passes returns when a moving object is at a position.
func (m Motion) passes(position float64) float64 { return m.Since + (position-m.At)/m.Speed }

// stay returns when the object is between two positions. One that stands still always is.
func (m Motion) stay(low, high float64) (enter, leave float64) {
	switch {
	case m.Speed > 0:
		return m.passes(low), m.passes(high)
	case m.Speed < 0:
		return m.passes(high), m.passes(low)
	}
	return math.Inf(-1), math.Inf(1)
}

// direction is 0 forwards and 1 backwards.
func (m Motion) direction() int {
	if m.Speed < 0 {
		return 1
	}
	return 0
}

// A query asks who is on a stretch of a road at some moment of an interval.
type query struct{ low, high, from, to float64 }

// An answer collects each object once.
type answer struct {
	ids    []geo.ID
	seen   []uint64 // by ID, the last query that found it
	number uint64
}

func (a *answer) add(id geo.ID) {
	if a.seen[id] != a.number {
		a.seen[id], a.ids = a.number, append(a.ids, id)
	}
}

// filter adds those of the motions that answer a query. Measuring from its middle takes one branch.
func (a *answer) filter(motions []Motion, q query) {
	where, reach := (q.low+q.high)/2, (q.high-q.low)/2
	when, slack := (q.from+q.to)/2, (q.to-q.from)/2
	for i := range motions {
		if m := &motions[i]; math.Abs(m.Position(when)-where) <= reach+slack*math.Abs(m.Speed) {
			a.add(m.ID)
		}
	}
}
