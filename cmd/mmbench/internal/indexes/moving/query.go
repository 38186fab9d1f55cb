package moving

import (
	"math"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// PathBytes is an ID, a position, a velocity and a time on disk.
const PathBytes = 28

// A Query asks for the paths that are in a Rect at some time of an interval, which may be an instant.
type Query struct {
	Rect     fixed.Rect
	From, To geo.Time

	instant index.PathFilter
	sweep   motion.Sweep
}

// NewQuery returns the query for a box.
func NewQuery(box geo.Box, from, to geo.Time) (q Query, err error) {
	q.Rect, q.From, q.To = index.Rect(box), from, to
	if q.instant = index.NewPathFilter(q.Rect, from); from != to {
		q.sweep = motion.Sweep{Space: fixed.Earth, From: from, To: to}
		q.sweep.Shape, err = shape.Prepare(fixed.Earth, box)
	}
	return q, err
}

// Passes is the exact test.
func (q *Query) Passes(p *motion.Path) bool {
	if q.From == q.To {
		return q.instant.Passes(p)
	}
	return q.crosses(p)
}

// crosses decides by the separating axes of a segment and a rectangle. It leaves to
// the engine's own test the paths that wrap, stop at a pole, or graze the rectangle.
func (q *Query) crosses(p *motion.Path) bool {
	const equator, meridian, graze = fixed.EarthWidth / 4, fixed.EarthWidth / 2, 2
	half := float64(q.To-q.From) / 2
	ms := float64(q.From-p.Time) + half
	x, y := float64(p.Pos.X())+p.VX*ms, float64(p.Pos.Y())+p.VY*ms
	dx, dy := math.Abs(p.VX)*half, math.Abs(p.VY)*half
	if math.Abs(x-meridian)+dx < meridian-1 && math.Abs(y-equator)+dy < equator-1 {
		across, along := float64(q.Rect.Max.X()-q.Rect.Min.X())/2, float64(q.Rect.Max.Y()-q.Rect.Min.Y())/2
		x, y = x-float64(q.Rect.Min.X())-across, y-float64(q.Rect.Min.Y())-along
		aside := math.Abs(x*p.VY-y*p.VX) * half
		meets := func(across, along float64) bool {
			return math.Abs(x) <= across+dx && math.Abs(y) <= along+dy && aside <= across*dy+along*dx
		}
		if !meets(across+graze, along+graze) {
			return false
		}
		if min(across, along) > graze && meets(across-graze, along-graze) {
			return true
		}
	}
	_, _, meets := q.sweep.First(*p)
	return meets
}

// A Search appends the answer to a query. An index that embeds one has both kinds of prediction.
type Search func(thread int, dst []geo.ID, q *Query) []geo.ID

// Predict implements [index.PredictQuerier].
func (s Search) Predict(thread int, dst []geo.ID, box geo.Box, t geo.Time) ([]geo.ID, error) {
	return s.PredictDuring(thread, dst, box, t, t)
}

// PredictDuring implements [index.PredictDuringQuerier].
func (s Search) PredictDuring(thread int, dst []geo.ID, box geo.Box, from, to geo.Time) ([]geo.ID, error) {
	q, err := NewQuery(box, from, to)
	if err != nil {
		return dst, err
	}
	return s(thread, dst, &q), nil
}

// A Spread bounds velocities, in steps a millisecond. It always holds standing
// still, which covers an object that has stopped at a pole.
type Spread struct{ west, south, east, north float32 }

// SpreadOf returns the spread of one path.
func SpreadOf(p *motion.Path) Spread {
	return Spread{}.With(Spread{float32(p.VX), float32(p.VY), float32(p.VX), float32(p.VY)})
}

// With returns the spread that holds both.
func (s Spread) With(o Spread) Spread {
	return Spread{min(s.west, o.west), min(s.south, o.south), max(s.east, o.east), max(s.north, o.north)}
}

// Enlarge returns where a match can be at a reference time, if its velocity is within a spread.
func (q *Query) Enlarge(s Spread, reference geo.Time) fixed.Rect {
	forth, back := max(float64(reference-q.From), 0), max(float64(q.To-reference), 0)
	// A side moves out by the faster of those who leave through it and those who come in, and a little for rounding.
	margin := func(out, in float32) float64 { return max(float64(out)*forth, float64(in)*back)*(1+1e-6) + 2 }
	var rects [2]fixed.Rect
	return fixed.Hull(fixed.Earth.AppendWindow(rects[:0],
		float64(q.Rect.Min.X())-margin(-s.west, s.east), float64(q.Rect.Min.Y())-margin(-s.south, s.north),
		float64(q.Rect.Max.X())+margin(s.east, -s.west), float64(q.Rect.Max.Y())+margin(s.north, -s.south)))
}
