package shape

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

const (
	// NorthPole is the Y of the north pole; that of the south pole is 0.
	NorthPole = fixed.EarthWidth / 2
	// RadiansPerStep is the angle of one step on Earth.
	RadiansPerStep = 2 * math.Pi / fixed.EarthWidth
)

// On Earth a closest approach is at most approachSteps, and approachShare of
// itself, beyond the true one.
const (
	approachSteps = 0.01
	approachShare = 1e-7
)

// CosLatitude returns the cosine of the latitude at y. It keeps its precision
// near the poles, and is exactly 0 at them.
func CosLatitude(y float64) float64 {
	// The sine of the angle from the nearer pole, by the sum of a tabulated angle and a small one.
	if y > NorthPole/2 {
		y = NorthPole - y
	}
	if !(y > 0) {
		return 0
	}
	i := int64(y) / stepsPerAngle
	a, b := &angles[i], (y-float64(i*stepsPerAngle))*RadiansPerStep
	square := b * b
	return a.sin + (a.cos*(b+b*square*(square*(1./120)-1./6)) + a.sin*square*(square*(1./24)-1./2))
}

// stepsPerAngle is small enough for three terms of each series to reach full precision.
const stepsPerAngle = 1 << 21

var angles = func() (table [int(NorthPole)/2/stepsPerAngle + 1]struct{ sin, cos float64 }) {
	for i := range table {
		table[i].sin, table[i].cos = math.Sincos(float64(i) * stepsPerAngle * RadiansPerStep)
	}
	return table
}()

// Nearest returns the t at which from + t·by is shortest, with the square of its
// X counted squeeze times.
func Nearest(from, by XY, squeeze float64) float64 {
	if speed := squeeze*by.X*by.X + by.Y*by.Y; speed > 0 {
		return -(squeeze*from.X*by.X + from.Y*by.Y) / speed
	}
	return 0
}

// Approach returns where in the span two objects are closest, and their distance
// there, if they travel along a and b in the same time.
func Approach(space *fixed.Space, a, b Line, in Span) (t, distance float64) {
	if !space.IsEarth() {
		from := XY{a.From.X - b.From.X, a.From.Y - b.From.Y}
		by := XY{a.To.X - b.To.X - from.X, a.To.Y - b.To.Y - from.Y}
		t = min(max(Nearest(from, by, 1), in.From), in.To)
		return t, math.Hypot(from.X+t*by.X, from.Y+t*by.Y) * space.StepLength()
	}
	h := haversine{a, b}
	first, last := h.at(in.From), h.at(in.To)
	best := first
	if last.value < best.value {
		best = last
	}
	h.descend(first, last, &best)
	return best.t, 2 * geo.EarthRadius * math.Asin(math.Sqrt(min(best.value, 1)))
}

// clearance returns a distance that p is no closer than to any point of edge.
func clearance(space *fixed.Space, p XY, edge Line) float64 {
	_, distance := Approach(space, edge, Line{p, p}, Span{0, 1})
	if !space.IsEarth() {
		return distance
	}
	// The haversine is flat towards the antipode, so its error is taken off there.
	chord := math.Sin(distance/(2*geo.EarthRadius))*(1-approachShare) - approachSteps*RadiansPerStep/2
	return 2 * geo.EarthRadius * math.Asin(max(chord, 0))
}

// A haversine is sin²(angle/2) between two objects on Earth, as a function of
// the fraction t that each has travelled of its line:
//
//	sin²(dy/2) + cos(latitude a)·cos(latitude b)·sin²(dx/2)
//
// It has no closed minimum or root, and may have several of each, so it is searched by
// branch and bound. Its second derivative has a simple bound, which is tight over a
// city. A parabola of that curvature lies below it, and tells both what to skip and
// where to look next.
type haversine struct {
	a, b Line
}

// A sample is a haversine's value at t, with the terms that make it.
type sample struct {
	t, value         float64
	cosA, cosB, sinX float64
}

// rates returns the radians that each latitude, and the difference of the
// longitudes, change by from t = 0 to 1.
func (h *haversine) rates() (a, b, x float64) {
	return (h.a.To.Y - h.a.From.Y) * RadiansPerStep, (h.b.To.Y - h.b.From.Y) * RadiansPerStep,
		(h.a.To.X - h.a.From.X - (h.b.To.X - h.b.From.X)) * RadiansPerStep
}

func (h *haversine) at(t float64) sample {
	a, b := h.a.At(t), h.b.At(t)
	s := sample{t: t, cosA: CosLatitude(a.Y), cosB: CosLatitude(b.Y), sinX: math.Sin(ShortWay(a.X-b.X) * (RadiansPerStep / 2))}
	s.value = square(math.Sin((a.Y-b.Y)*(RadiansPerStep/2))) + s.cosA*s.cosB*square(s.sinX)
	return s
}

func (h *haversine) slope(s sample) float64 {
	a, b := h.a.At(s.t), h.b.At(s.t)
	rateA, rateB, rateX := h.rates()
	cosines := math.Cos(a.Y*RadiansPerStep)*rateA*s.cosB + math.Cos(b.Y*RadiansPerStep)*rateB*s.cosA
	return math.Sin((a.Y-b.Y)*RadiansPerStep)*(rateA-rateB)/2 + cosines*square(s.sinX) +
		s.cosA*s.cosB*math.Sin(ShortWay(a.X-b.X)*RadiansPerStep)*rateX/2
}

// bend bounds the magnitude of the second derivative between two samples, term
// by term of the product rule.
func (h *haversine) bend(p, q sample) float64 {
	widest := func(s Line, cosP, cosQ float64) float64 {
		if (s.At(p.t).Y < NorthPole/2) != (s.At(q.t).Y < NorthPole/2) {
			return 1
		}
		return max(cosP, cosQ)
	}
	cosA, cosB := widest(h.a, p.cosA, q.cosA), widest(h.b, p.cosB, q.cosB)
	a, b, x := h.rates()
	latitudes := square(a-b) / 2
	a, b, x = math.Abs(a), math.Abs(b), math.Abs(x)
	sinX := min((math.Abs(p.sinX)+math.Abs(q.sinX)+x*(q.t-p.t)/2)/2, 1)
	return latitudes + (cosA*cosB*(a*a+b*b)+2*a*b)*sinX*sinX + 2*(a*cosB+b*cosA)*sinX*x + cosA*cosB*x*x/2
}

// descend lowers best to the least value between p and q, neither of which is below it.
func (h *haversine) descend(p, q sample, best *sample) {
	width := q.t - p.t
	sag := h.bend(p, q) * width * width / 2
	if !(sag > math.Abs(q.value-p.value)) {
		return // the parabola is lowest at an end
	}
	low := (1 - (q.value-p.value)/sag) / 2
	enough := math.Sqrt(best.value)*(1-approachShare) - approachSteps*RadiansPerStep/2
	if enough <= 0 || p.value-sag*low*low >= enough*enough {
		return
	}
	t := p.t + width*min(max(low, 0.001), 0.999)
	if t <= p.t || t >= q.t {
		return
	}
	middle := h.at(t)
	if middle.value < best.value {
		*best = middle
	}
	h.descend(p, middle, best)
	h.descend(middle, q, best)
}

// reach finds a root by conservative advancement. It returns the first t of the span
// at which the haversine has come as far as level on its way to aim, or a t beyond the
// span if it never has. No stride can pass aim, and none is shorter than the way from
// level to aim allows.
func (h *haversine) reach(in Span, bend, level, aim float64) float64 {
	sign := 1.0
	if aim > level {
		sign = -1
	}
	t := in.From
	for t <= in.To {
		s := h.at(t)
		if sign*(s.value-level) <= 0 {
			break
		}
		if bend == 0 {
			return math.Inf(1)
		}
		gap, slope := sign*(s.value-aim), sign*h.slope(s)
		root := math.Sqrt(slope*slope + 2*bend*gap)
		stride := (root + slope) / bend
		if slope < 0 {
			stride = 2 * gap / (root - slope)
		}
		t = max(t+stride, math.Nextafter(t, 2))
	}
	return t
}
