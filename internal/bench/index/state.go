package index

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/motion"
	"github.com/mmgrid/mmgrid/internal/query"
)

// Absent is the state of an object that has not reported yet.
var Absent = query.State{Row: fixed.Row{Pos: fixed.Nowhere}, PrevPos: fixed.Nowhere}

// Advance gives s a row that is no older than its newest.
func Advance(s *query.State, row fixed.Row) {
	if row.Time != s.Row.Time {
		s.PrevPos, s.PrevTime = s.Row.Pos, s.Row.Time
	}
	s.Row = row
}

// Ahead returns the position of a path at t, exactly as the engine has it.
func Ahead(p motion.Path, t geo.Time) fixed.Pos {
	at := p.At(fixed.Earth, t)
	return fixed.At(uint32(at.X), uint32(at.Y))
}

// A Sieve tests whether paths are in a Rect at one time.
type Sieve struct {
	rect                     fixed.Rect
	time                     geo.Time
	west, south, east, north float64 // the Rect, a step wider for rounding
}

// NewSieve returns the sieve for a Rect at t.
func NewSieve(r fixed.Rect, t geo.Time) Sieve {
	return Sieve{r, t, float64(r.Min.X()) - 1, float64(r.Min.Y()) - 1, float64(r.Max.X()) + 1, float64(r.Max.Y()) + 1}
}

// Passes is exact, but rejects most paths with two multiplications.
func (s *Sieve) Passes(p *motion.Path) bool {
	const width, height = fixed.EarthWidth, fixed.EarthWidth / 2
	ms := float64(s.time - p.Time)
	x, y := float64(p.Pos.X())+p.VX*ms, float64(p.Pos.Y())+p.VY*ms
	if x > 1 && x < width-1 && y > 1 && y < height-1 { // it has not wrapped or stopped
		if x < s.west || x > s.east || y < s.south || y > s.north {
			return false
		}
		if x > s.west+2 && x < s.east-2 && y > s.south+2 && y < s.north-2 {
			return true
		}
	}
	return s.rect.Contains(Ahead(*p, s.time))
}
