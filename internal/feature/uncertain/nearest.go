package uncertain

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// maxShare is the step of the integration: the most probability in one ring about the
// point. Within a ring it is shared approximately.
const maxShare = 1.0 / 512

// A Disc is an object's disc as seen from a point.
type Disc struct {
	Object           int     // the caller's number for it
	Distance, Radius float64 // of its centre from the point, and its own
	Probability      float64
}

func (d *Disc) least() float64 { return max(d.Distance-d.Radius, 0) }

// Nearest returns the discs whose object can be the nearest, each with the
// probability that it is; these sum to 1. Objects at the same exact distance
// share theirs, and only a lone disc has 1. It reuses the slice, and gives up when
// stopped is true.
func Nearest(space *fixed.Space, discs []Disc, stopped func() bool) ([]Disc, error) {
	far := math.Inf(1) // some object is certainly this close
	for _, d := range discs {
		far = min(far, d.Distance+d.Radius)
	}
	discs = slices.DeleteFunc(discs, func(d Disc) bool { return d.least() > far })
	if len(discs) == 1 {
		discs[0].Probability = 1
	}
	if len(discs) <= 1 {
		return discs, nil
	}
	poll := query.Poller{Check: query.StopFunc(stopped).Err}
	slices.SortFunc(discs, query.Stoppable(&poll, func(a, b Disc) int {
		return cmp.Or(cmp.Compare(a.least(), b.least()), cmp.Compare(a.Radius, b.Radius), cmp.Compare(a.Distance, b.Distance))
	}))
	if poll.Err != nil {
		return nil, poll.Err
	}
	s := sweep{earth: space.IsEarth(), discs: discs, stopped: stopped}
	if s.earth {
		far = min(far, math.Pi*geo.EarthRadius)
	}
	// Start with a ring of no width, for exact positions at the least distance.
	inner := s.circle(discs[0].least())
	s.share(circle{empty: 1}, inner)
	if !s.ring(inner, s.circle(far)) {
		return nil, query.ErrStopped
	}
	for i := range discs {
		discs[i].Probability = min(discs[i].Probability, almostSure)
	}
	return discs, nil
}

// A sweep integrates over the radius of a circle about the point. As the chance that
// the circle is empty falls, the discs that it grows into share the difference.
type sweep struct {
	earth   bool
	discs   []Disc // by least distance
	stopped func() bool
}

type circle struct {
	radius float64
	beyond []float64 // for the discs that it reaches, the chance of lying outside
	empty  float64   // their product
}

func (s *sweep) circle(radius float64) circle {
	reached := sort.Search(len(s.discs), func(i int) bool { return s.discs[i].least() > radius })
	c := circle{radius: radius, beyond: make([]float64, reached), empty: 1}
	for i, d := range s.discs[:reached] {
		c.beyond[i] = 1 - covered(s.earth, d.Distance, d.Radius, radius)
		c.empty *= c.beyond[i]
	}
	return c
}

// ring integrates between two circles, bisecting while the ring holds more than
// maxShare.
func (s *sweep) ring(inner, outer circle) bool {
	radius := inner.radius + (outer.radius-inner.radius)/2
	if inner.empty-outer.empty <= maxShare || radius <= inner.radius || radius >= outer.radius {
		s.share(inner, outer)
		return true
	}
	if s.stopped() {
		return false
	}
	middle := s.circle(radius)
	return s.ring(inner, middle) && s.ring(middle, outer)
}

// share divides a ring's probability by each object's chance of lying in the
// ring, given that it is no nearer than the ring's middle.
func (s *sweep) share(inner, outer circle) {
	hazard := func(i int) float64 {
		before, after := 1.0, outer.beyond[i]
		if i < len(inner.beyond) {
			before = inner.beyond[i]
		}
		if before <= after {
			return 0
		}
		return (before - after) / (before + after)
	}
	var total float64
	for i := range outer.beyond {
		total += hazard(i)
	}
	if drop := inner.empty - outer.empty; drop > 0 && total > 0 {
		for i := range outer.beyond {
			s.discs[i].Probability += drop * hazard(i) / total
		}
	}
}

// covered returns the share of a disc of radius r that lies within x of a point
// at distance d from its centre.
//
// The lens is a sector of each circle, less twice the triangle with the sides d,
// r and x. The half-angle formulas keep their digits when these differ widely.
func covered(earth bool, d, r, x float64) float64 {
	if x >= d+r || earth && x >= math.Pi*geo.EarthRadius {
		return 1
	}
	if d >= x+r {
		return 0
	}
	sin, tan, atan := identity, identity, identity // on a plane
	if earth {
		sin, tan, atan = math.Sin, math.Tan, math.Atan
		d, r, x = d/geo.EarthRadius, min(r/geo.EarthRadius, math.Pi), x/geo.EarthRadius
	}
	area := func(radius float64) float64 { half := sin(radius / 2); return 4 * math.Pi * half * half }
	s := (d + r + x) / 2
	var lens float64
	switch {
	case r >= d+x:
		lens = area(x)
	case earth && s >= math.Pi: // together they cover the sphere
		lens = area(r) + area(x) - 4*math.Pi
	default:
		sd, sr, sx := max(s-d, 0), max(s-r, 0), max(s-x, 0)
		atCentre := 2 * math.Atan2(math.Sqrt(sin(sd)*sin(sr)), math.Sqrt(sin(s)*sin(sx)))
		atPoint := 2 * math.Atan2(math.Sqrt(sin(sd)*sin(sx)), math.Sqrt(sin(s)*sin(sr)))
		triangle := 4 * atan(math.Sqrt(tan(s/2)*tan(sd/2)*tan(sr/2)*tan(sx/2)))
		lens = (atCentre*area(r)+atPoint*area(x))/math.Pi - 2*triangle
	}
	return min(max(lens/area(r), 0), 1)
}

func identity(x float64) float64 { return x }
