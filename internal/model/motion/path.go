package motion

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// A Path is an object's straight motion through Pos at Time.
type Path struct {
	Time geo.Time
	Pos  fixed.Pos
	// VX and VY are in steps a millisecond. They are finite, but near a pole VX
	// may be many turns of the Earth.
	VX, VY float64
}

// Of returns the path of an object whose newest entry is a report.
func Of(space *fixed.Space, s fixed.State) Path {
	if s.Row.Vel.IsWhole() {
		return Reported(space, s.Row.Time, s.Row.Pos, s.Row.Vel)
	}
	p := Path{Time: s.Row.Time, Pos: s.Row.Pos}
	if !s.Row.Vel.IsStill() && !isAtPole(space, p.Pos) && s.PrevPos != fixed.Nowhere && s.PrevTime < p.Time {
		step := shape.Step(space, s.PrevPos, p.Pos)
		elapsed := float64(p.Time - s.PrevTime)
		p.VX, p.VY = (step.To.X-step.From.X)/elapsed, (step.To.Y-step.From.Y)/elapsed
	}
	return p
}

// Reported is [Of] for a report that has both speed and heading, and so needs no other.
func Reported(space *fixed.Space, t geo.Time, pos fixed.Pos, vel fixed.Vel) Path {
	if vel.IsStill() || isAtPole(space, pos) {
		return Path{Time: t, Pos: pos}
	}
	speed := vel.Speed() / (1000 * space.StepLength())
	heading := uint(vel.HeadingCode()) - 1
	vx, vy := speed*sine(heading), speed*sine(heading+quarterTurn)
	if space.IsEarth() {
		vx /= shape.CosLatitude(float64(pos.Y()))
	}
	return Path{t, pos, vx, vy}
}

func isAtPole(space *fixed.Space, pos fixed.Pos) bool {
	return space.IsEarth() && (pos.Y() == 0 || pos.Y() == shape.NorthPole)
}

// quarterTurn is a right angle in tenths of a degree, the unit of a stored heading.
const quarterTurn = 900

var sines = func() (table [quarterTurn + 1]float64) {
	for i := range table {
		table[i] = math.Sin(float64(i) * (math.Pi / 2 / quarterTurn))
	}
	return table
}()

// sine is exactly 0 at half turns, so that an object heading due east keeps its latitude.
func sine(tenths uint) float64 {
	half, rest := tenths/(2*quarterTurn), tenths%(2*quarterTurn)
	return sines[min(rest, 2*quarterTurn-rest)] * [2]float64{1, -1}[half%2]
}

// IsStill reports whether the object never moves.
func (p Path) IsStill() bool { return p.VX == 0 && p.VY == 0 }

// At returns where the object is at t, in whole steps.
func (p Path) At(space *fixed.Space, t geo.Time) shape.XY {
	return snap(space, p.after(space, p.elapsed(t)))
}

// elapsed returns the milliseconds from the report to t. It cannot overflow.
func (p Path) elapsed(t geo.Time) float64 { return float64(t) - float64(p.Time) }

// after returns where the object is ms after its report, neither rounded nor wrapped.
func (p Path) after(space *fixed.Space, ms float64) shape.XY {
	at := shape.XYOf(p.Pos)
	y := at.Y + float64(p.VY*ms)
	if space.IsEarth() && (y < 0 || y > shape.NorthPole) {
		y = min(max(y, 0), shape.NorthPole)
		ms = (y - at.Y) / p.VY
	}
	return shape.XY{X: at.X + float64(p.VX*ms), Y: y}
}

// snap rounds a place to whole steps and, on Earth, wraps it.
func snap(space *fixed.Space, at shape.XY) shape.XY {
	at = shape.XY{X: math.RoundToEven(at.X), Y: math.RoundToEven(at.Y)}
	if space.IsEarth() {
		at.X = shape.Wrap(at.X)
	}
	return at
}
