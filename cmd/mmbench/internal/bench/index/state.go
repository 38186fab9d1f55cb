package index

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
)

// Absent is the state of an object that has not reported yet.
var Absent = fixed.State{Row: fixed.Row{Pos: fixed.Nowhere}, PrevPos: fixed.Nowhere}

// Advance gives s a row that is no older than its newest.
func Advance(s *fixed.State, row fixed.Row) {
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

// A PathFilter tests whether predicted paths are in a Rect at one time.
type PathFilter struct {
	rect          fixed.Rect
	time          geo.Time
	x, y          float64 // the middle of the Rect
	across, along float64 // from there to its sides
}

// NewPathFilter returns the filter for a Rect at t.
func NewPathFilter(r fixed.Rect, t geo.Time) PathFilter {
	across, along := float64(r.Max.X()-r.Min.X())/2, float64(r.Max.Y()-r.Min.Y())/2
	return PathFilter{r, t, float64(r.Min.X()) + across, float64(r.Min.Y()) + along, across, along}
}

// Passes is exact. A prefilter of two multiplications decides most paths.
func (s *PathFilter) Passes(p *motion.Path) bool {
	const equator, meridian = fixed.EarthWidth / 4, fixed.EarthWidth / 2
	ms := float64(s.time - p.Time)
	x, y := float64(p.Pos.X())+p.VX*ms, float64(p.Pos.Y())+p.VY*ms
	if math.Abs(x-meridian) < meridian-1 && math.Abs(y-equator) < equator-1 { // it has not wrapped or stopped
		// Within a step of a side, rounding decides.
		if outside := max(math.Abs(x-s.x)-s.across, math.Abs(y-s.y)-s.along); math.Abs(outside) > 1 {
			return outside < 0
		}
	}
	return s.rect.Contains(Ahead(*p, s.time))
}
