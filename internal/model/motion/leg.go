package motion

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// A Leg is a straight piece of a path, at one velocity. Its times are in milliseconds
// from the start of the interval that it was cut from.
type Leg struct {
	From, To float64
	Start    shape.XY // at From; on Earth X is wrapped
	VX, VY   float64
}

// AppendLegs appends the path from one time to another as at most three legs: on
// Earth it may rest at a pole before it moves, and after.
func (p Path) AppendLegs(dst []Leg, space *fixed.Space, from, to geo.Time) []Leg {
	elapsed, length := p.elapsed(from), float64(to-from)
	move := func(from, to float64) Leg {
		return Leg{from, to, wrap(space, p.after(space, elapsed+from)), p.VX, p.VY}
	}
	rest := func(from, to float64) Leg {
		return Leg{From: from, To: to, Start: snap(space, p.after(space, elapsed+from))}
	}
	if !space.IsEarth() || p.VY == 0 {
		return append(dst, move(0, length))
	}
	y := float64(p.Pos.Y())
	south, north := -y/p.VY-elapsed, (shape.NorthPole-y)/p.VY-elapsed
	leaves, arrives := min(south, north), max(south, north)
	if leaves > 0 {
		dst = append(dst, rest(0, min(leaves, length)))
	}
	if leaves <= length && arrives >= 0 {
		dst = append(dst, move(max(leaves, 0), min(arrives, length)))
	}
	if arrives < length {
		dst = append(dst, rest(max(arrives, 0), length))
	}
	return dst
}

func wrap(space *fixed.Space, at shape.XY) shape.XY {
	if space.IsEarth() {
		at = shape.XY{X: shape.Wrap(at.X), Y: min(max(at.Y, 0), shape.NorthPole)}
	}
	return at
}

// At returns the place at the time t, not rounded.
func (l Leg) At(space *fixed.Space, t float64) shape.XY {
	return wrap(space, shape.XY{X: l.Start.X + l.VX*(t-l.From), Y: l.Start.Y + l.VY*(t-l.From)})
}

// Cut returns the part of l between two of its times.
func (l Leg) Cut(space *fixed.Space, from, to float64) Leg {
	return Leg{from, to, l.At(space, from), l.VX, l.VY}
}

// beside returns l moved by some steps along the axis that it travels less on.
func (l Leg) beside(space *fixed.Space, steps float64) Leg {
	if math.Abs(l.VX) < math.Abs(l.VY) {
		l.Start.X += steps
	} else {
		l.Start.Y += steps
	}
	l.Start = wrap(space, l.Start)
	return l
}

// time returns the time at the fraction t of the leg.
func (l Leg) time(t float64) float64 { return min(l.From+t*(l.To-l.From), l.To) }

// turn returns the time that l takes to go round the Earth. It may be infinite.
func (l Leg) turn(space *fixed.Space) float64 {
	if !space.IsEarth() {
		return math.Inf(1)
	}
	return fixed.EarthWidth / math.Abs(l.VX)
}

// line returns the Line of a leg that takes at most about one turn.
func (l Leg) line(space *fixed.Space) shape.Line {
	dx := l.VX * (l.To - l.From)
	if space.IsEarth() {
		dx = min(max(dx, -fixed.EarthWidth), fixed.EarthWidth)
	}
	return shape.Line{From: l.Start, To: shape.XY{X: l.Start.X + dx, Y: l.At(space, l.To).Y}}
}

// band returns the positions on Earth at the latitudes of l.
func (l Leg) band() fixed.Rect {
	from, to := l.Start.Y, l.At(fixed.Earth, l.To).Y
	return fixed.Rect{Min: fixed.At(0, uint32(min(from, to))), Max: fixed.At(fixed.EarthWidth-1, uint32(math.Ceil(max(from, to))))}
}
