package shape

import (
	"fmt"
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/query"
)

// radiansPerStep is the angle of one step on Earth.
const radiansPerStep = 2 * math.Pi / fixed.EarthWidth

// A circle is the positions that its ruler finds within its radius. Two
// ellipses in steps, one inside the circle and one round it, spare the ruler all
// but a thin band: a few parts in ten thousand of a circle a kilometre wide.
type circle struct {
	window
	middle       XY // the centre, rounded
	inner, outer ellipse
	space        *fixed.Space
	ruler        fixed.Ruler
	geo.Circle
}

// An ellipse is the offsets with squeeze*dx² + dy² up to limit.
type ellipse struct {
	squeeze, limit float64
}

func (e ellipse) holds(dx, dy float64) bool    { return e.squeeze*dx*dx+dy*dy < e.limit }
func (e ellipse) excludes(dx, dy float64) bool { return e.squeeze*dx*dx+dy*dy > e.limit }

func newCircle(space *fixed.Space, g geo.Circle) (Shape, error) {
	if err := CheckPoint(space, g.Center); err != nil {
		return nil, fmt.Errorf("circle centre: %w", err)
	}
	if !(g.Radius >= 0) {
		return nil, fmt.Errorf("circle radius %v is not a distance; give 0 or more", g.Radius)
	}
	c := &circle{space: space, ruler: space.Ruler(g.Center), Circle: g}
	west, south, east, north := c.ruler.Reach(g.Radius)
	c.set(space, west, south, east, north)
	c.middle.X, c.middle.Y = space.Steps(g.Center)
	c.fitEllipses()
	return c, nil
}

// fitEllipses bounds the haversine, sin²(dy/2) + cos(lat)·cos(lat+dy)·sin²(dx/2),
// from both sides, with x·(1-x²/24) <= 2·sin(x/2) <= x. The bounds need only
// hold within the window, as whatever is beyond it is outside.
func (c *circle) fitEllipses() {
	inner := c.Radius / c.space.StepLength()
	outer := inner
	c.inner.squeeze, c.outer.squeeze = 1, 1
	if c.wraps {
		angle := min(c.Radius/geo.EarthRadius, math.Pi)
		wide := min((c.east-c.middle.X)*radiansPerStep, math.Pi)
		sin, cos := math.Sincos(math.Abs(c.Center.Y) * (math.Pi / 180))
		c.inner.squeeze = cos*min(cos+sin*angle, 1) + 1e-15
		c.outer.squeeze = cos * max(cos*(1-angle*angle/2)-sin*angle-1e-15, 0) * square(1-wide*wide/24)
		inner = angle * (1 - angle*angle/24) / radiansPerStep
	}
	// The margin covers the rounding of the centre and of the ruler.
	margin := 2 + (math.Abs(c.middle.X)+math.Abs(c.middle.Y))*1e-12
	c.inner.limit = square(max(inner*(1-1e-9)-margin, 0))
	c.outer.limit = square(outer*(1+1e-9) + margin)
}

func square(x float64) float64 { return x * x }

func (c *circle) Cover() ([]fixed.Rect, bool) { return c.cover(), false }

func (c *circle) Contains(p fixed.Pos) bool { return c.ContainsXY(XYOf(p)) }

func (c *circle) ContainsXY(p XY) bool {
	dx, dy := p.X-c.middle.X, p.Y-c.middle.Y
	if c.wraps {
		dx = ShortWay(dx)
	}
	if c.inner.holds(dx, dy) {
		return true
	}
	return !c.outer.excludes(dx, dy) && c.ruler.ToPoint(p.Point(c.space)) <= c.Radius
}

func (c *circle) Relate(rect fixed.Rect) query.Relation {
	lo, hi := XYOf(rect.Min), XYOf(rect.Max)
	nearX, farX := offsets(lo.X-c.middle.X, hi.X-c.middle.X)
	nearY, farY := offsets(lo.Y-c.middle.Y, hi.Y-c.middle.Y)
	if c.wraps && farX > fixed.EarthWidth/2 {
		nearX, farX = min(nearX, fixed.EarthWidth-farX), min(fixed.EarthWidth-nearX, fixed.EarthWidth/2)
	}
	switch {
	case c.outer.excludes(nearX, nearY):
		return query.Outside
	case c.inner.holds(farX, farY):
		return query.Inside
	case c.outer.squeeze > 0.95*c.inner.squeeze || !c.wraps:
		return query.Crossing
	}
	return c.measure(rect)
}

// offsets returns the least and the greatest magnitude from lo to hi.
func offsets(lo, hi float64) (near, far float64) { return max(lo, -hi, 0), max(-lo, hi) }

// measure relates rect to a circle so wide, or so near a pole, that its
// ellipses lie far apart.
func (c *circle) measure(rect fixed.Rect) query.Relation {
	const margin = 1e-3 // metres, far above the rounding of either ruler
	if c.ruler.Least(rect) > c.Radius+margin {
		return query.Outside
	}
	antipode := c.space.Ruler(geo.Point{X: c.Center.X - math.Copysign(180, c.Center.X), Y: -c.Center.Y})
	if math.Pi*geo.EarthRadius-antipode.Least(rect) < c.Radius-margin {
		return query.Inside
	}
	return query.Crossing
}
