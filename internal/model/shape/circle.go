package shape

import (
	"fmt"
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// A circle is the positions that its ruler finds within its radius. An inner and an
// outer ellipse, in steps, are its prefilter. They leave the ruler only a thin band: a
// few parts in ten thousand of a circle a kilometre wide.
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
	c.middle.X, c.middle.Y = space.Steps(g.Center)
	c.resize(g.Radius)
	return c, nil
}

func (c *circle) resize(radius float64) {
	c.Radius = radius
	west, south, east, north := c.ruler.Reach(radius)
	if c.space.IsEarth() {
		west, east = max(west, c.middle.X-fixed.EarthWidth/2), min(east, c.middle.X+fixed.EarthWidth/2)
	}
	c.set(c.space, west, south, east, north)
	c.fitEllipses()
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
		wide := (c.east - c.middle.X) * RadiansPerStep
		sin, cos := math.Sincos(math.Abs(c.Center.Y) * (math.Pi / 180))
		c.inner.squeeze = cos*min(cos+sin*angle, 1) + 1e-15
		c.outer.squeeze = cos * max(cos*(1-angle*angle/2)-sin*angle-1e-15, 0) * square(1-wide*wide/24)
		inner = angle * (1 - angle*angle/24) / RadiansPerStep
	}
	// The margin covers the rounding of the centre and of the ruler.
	margin := 2 + (math.Abs(c.middle.X)+math.Abs(c.middle.Y))*1e-12
	c.inner.limit = square(max(inner*(1-1e-9)-margin, 0))
	c.outer.limit = square(outer*(1+1e-9) + margin)
}

func square(x float64) float64 { return x * x }

func (c *circle) Memory() int64 { return sizeOf[circle]() }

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
	near, far := c.offsets(frameOf(rect))
	switch {
	case c.outer.excludes(near.X, near.Y):
		return query.Outside
	case c.inner.holds(far.X, far.Y):
		return query.Inside
	case c.outer.squeeze > 0.95*c.inner.squeeze || !c.wraps:
		return query.Crossing
	}
	return c.measure(rect)
}

// offsets returns, for each axis, the least and the most steps from the middle to f.
func (c *circle) offsets(f frame) (near, far XY) {
	x, y, half := (f.west+f.east)/2-c.middle.X, (f.south+f.north)/2-c.middle.Y, XY{(f.east - f.west) / 2, (f.north - f.south) / 2}
	if c.wraps {
		x = ShortWay(x)
	}
	x, y = math.Abs(x), math.Abs(y)
	return XY{max(x-half.X, 0), max(y-half.Y, 0)}, XY{x + half.X, y + half.Y}
}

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

// graze, in steps, is how near a line must pass to touch a circle. It is far
// below a step and far above the rounding of a place.
const graze = 1e-3

func (c *circle) Clip(dst []Span, line Line) []Span {
	start := len(dst)
	c.passes(line, func(over Line, in Span) {
		if !c.wraps {
			dst = c.clipFlat(dst, over, in)
		} else if c.nears(over, in) {
			dst = c.clipRound(dst, over, in)
		}
	})
	return join(dst, start)
}

func (c *circle) clipFlat(dst []Span, line Line, in Span) []Span {
	centre, radius := Locate(c.space, c.Center), c.Radius*c.space.StepsPerUnit()+graze
	x, y := line.From.X-centre.X, line.From.Y-centre.Y
	dx, dy := line.To.X-line.From.X, line.To.Y-line.From.Y
	length := math.Hypot(dx, dy)
	if length == 0 {
		if math.Hypot(x, y) > radius {
			return dst
		}
		return append(dst, in)
	}
	dx, dy = dx/length, dy/length
	along, aside := -(x*dx + y*dy), math.Abs(x*dy-y*dx)
	if aside > radius {
		return dst
	}
	half := math.Sqrt((radius - aside) * (radius + aside))
	if in = (Span{max(in.From, (along-half)/length), min(in.To, (along+half)/length)}); in.From <= in.To {
		dst = append(dst, in)
	}
	return dst
}

// nears reports whether the span of line enters the outer ellipse.
func (c *circle) nears(line Line, in Span) bool {
	from := XY{line.From.X - c.middle.X, line.From.Y - c.middle.Y}
	by := XY{line.To.X - line.From.X, line.To.Y - line.From.Y}
	t := min(max(Nearest(from, by, c.outer.squeeze), in.From), in.To)
	return !c.outer.excludes(from.X+t*by.X, from.Y+t*by.Y)
}

// clipRound follows the haversine in and out of the circle. It comes in at one
// graze beyond the radius and goes out at two, so each search makes headway.
func (c *circle) clipRound(dst []Span, line Line, in Span) []Span {
	var levels [4]float64
	for i := range levels {
		angle := min(c.Radius/geo.EarthRadius+float64(i)*graze*RadiansPerStep, math.Pi)
		levels[i] = square(math.Sin(angle/2)) * (1 + float64(i)*1e-14)
	}
	centre := Locate(c.space, c.Center)
	h := haversine{line, Line{centre, centre}}
	bend := h.bend(h.at(in.From), h.at(in.To))
	for t := in.From; t <= in.To; {
		enter := h.reach(Span{t, in.To}, bend, levels[1], levels[0])
		if enter > in.To {
			break
		}
		t = h.reach(Span{enter, in.To}, bend, levels[2], levels[3])
		dst = append(dst, Span{enter, min(t, in.To)})
		t = math.Nextafter(t, 2)
	}
	return dst
}

func (c *circle) Clearance(p fixed.Pos) float64 {
	if c.wraps && c.Radius >= math.Pi*geo.EarthRadius {
		return math.Inf(1)
	}
	return math.Abs(c.ruler.To(p) - c.Radius)
}
