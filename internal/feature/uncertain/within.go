package uncertain

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// maxCells is the number of undecided cells at which dividing stops. Sampling
// that many puts a probability within about 0.002.
const maxCells = 768

// pollEvery is how many cells are related between looks at Stopped.
const pollEvery = 32

// almostSure is the greatest probability of what is not certain.
const almostSure = 1 - 0x1p-53

// A Verdict is what is known of an object and a region.
type Verdict struct {
	// Possible is false only if no position of the disc is in the region, and
	// Certain is true only if all are. Only then is Probability 1.
	Possible, Certain bool
	Probability       float64
}

// A Meter measures areas by adaptive quadtree subdivision: only the cells on an edge
// are divided further. It is not safe for concurrent use.
type Meter struct {
	Space *fixed.Space
	// Stopped, if not nil, makes Within give up with [query.ErrStopped].
	Stopped func() bool

	open, next []fixed.Rect
}

// Within compares a disc about a stored position with a region.
func (m *Meter) Within(circle geo.Circle, region query.Area) (Verdict, error) {
	verdict, err := m.compare(circle, region)
	if m.stopped() {
		return Verdict{}, query.ErrStopped
	}
	return verdict, err
}

func (m *Meter) stopped() bool { return m.Stopped != nil && m.Stopped() }

// compare returns a verdict that means nothing if it was stopped.
func (m *Meter) compare(circle geo.Circle, region query.Area) (Verdict, error) {
	certain := Verdict{Possible: true, Certain: true, Probability: 1}
	if circle.Radius == 0 { // At a pole, even that circle would hold every longitude.
		if centre, _ := m.Space.Pos(circle.Center); region.Contains(centre) {
			return certain, nil
		}
		return Verdict{}, nil
	}
	disc, err := shape.Prepare(m.Space, circle)
	if err != nil || !m.mayMeet(disc, region) {
		return Verdict{}, err
	}
	if !m.mayMeet(disc, complement{region}) {
		return certain, nil
	}
	// Measured apart, each part gets all the cells, however small it is.
	in, out := m.measure(disc, region), m.measure(disc, complement{region})
	if in == 0 {
		return Verdict{Possible: true}, nil
	}
	return Verdict{Possible: true, Probability: min(in/(in+out), almostSure)}, nil
}

// A relater is the part of an area that a Meter needs of its second operand.
type relater interface {
	Relate(fixed.Rect) query.Relation
	Contains(fixed.Pos) bool
}

type complement struct{ of query.Area }

func (c complement) Relate(r fixed.Rect) query.Relation { return query.Inside - c.of.Relate(r) }
func (c complement) Contains(p fixed.Pos) bool          { return !c.of.Contains(p) }

// mayMeet is false only if a and b share no position.
func (m *Meter) mayMeet(a query.Area, b relater) bool {
	met := false
	undecided := m.divide(a, b, func(fixed.Rect) bool { met = true; return false })
	return met || len(undecided) > 0
}

// measure returns the area that a and b share, in square steps at the equator.
func (m *Meter) measure(a query.Area, b relater) (area float64) {
	undecided := m.divide(a, b, func(r fixed.Rect) bool { area += m.area(r); return true })
	// Quasi-Monte Carlo: one sample in each cell, at the offsets of a low-discrepancy
	// sequence. At the middles, the errors along a straight edge would add up.
	const strideX, strideY = 0xc13fa9a9, 0x91e10da5 // 2^32 over the plastic number and its square
	var u, v uint32
	for _, r := range undecided {
		u, v = u+strideX, v+strideY
		width, height := sides(r)
		p := fixed.At(r.Min.X()+uint32(width*uint64(u)>>32), r.Min.Y()+uint32(height*uint64(v)>>32))
		if a.Contains(p) && b.Contains(p) {
			area += m.area(r)
		}
	}
	return area
}

// divide calls inside with disjoint cells that are in both a and b, until it
// returns false, and returns the cells that hold the rest of what they share.
func (m *Meter) divide(a query.Area, b relater, inside func(fixed.Rect) bool) []fixed.Rect {
	cover, _ := a.Cover()
	m.next = append(m.next[:0], cover...)
	for {
		m.open = m.open[:0]
		for i, r := range m.next {
			// One cell may take reading every edge of a polygon.
			if i%pollEvery == pollEvery-1 && m.stopped() {
				return nil
			}
			switch relate(a, b, r) {
			case query.Crossing:
				m.open = append(m.open, r)
			case query.Inside:
				if !inside(r) {
					return nil
				}
			case query.Outside:
			}
		}
		if len(m.open) == 0 || len(m.open) >= maxCells {
			return m.open
		}
		m.next = m.next[:0]
		for _, r := range m.open {
			m.next = appendQuarters(m.next, r)
		}
	}
}

// relate is never Crossing for a single position.
func relate(a query.Area, b relater, r fixed.Rect) query.Relation {
	if r.Min == r.Max {
		if a.Contains(r.Min) && b.Contains(r.Min) {
			return query.Inside
		}
		return query.Outside
	}
	first := a.Relate(r)
	if first == query.Outside {
		return first
	}
	return min(first, b.Relate(r))
}

func sides(r fixed.Rect) (width, height uint64) {
	return uint64(r.Max.X()-r.Min.X()) + 1, uint64(r.Max.Y()-r.Min.Y()) + 1
}

// appendQuarters halves r along each side that has more than one position.
func appendQuarters(dst []fixed.Rect, r fixed.Rect) []fixed.Rect {
	x, y := r.Min.X()+(r.Max.X()-r.Min.X())/2, r.Min.Y()+(r.Max.Y()-r.Min.Y())/2
	dst = append(dst, fixed.Rect{Min: r.Min, Max: fixed.At(x, y)})
	if x < r.Max.X() {
		dst = append(dst, fixed.Rect{Min: fixed.At(x+1, r.Min.Y()), Max: fixed.At(r.Max.X(), y)})
	}
	if y < r.Max.Y() {
		dst = append(dst, fixed.Rect{Min: fixed.At(r.Min.X(), y+1), Max: fixed.At(x, r.Max.Y())})
	}
	if x < r.Max.X() && y < r.Max.Y() {
		dst = append(dst, fixed.Rect{Min: fixed.At(x+1, y+1), Max: r.Max})
	}
	return dst
}

func (m *Meter) area(r fixed.Rect) float64 {
	width, height := sides(r)
	if !m.Space.IsEarth() {
		return float64(width) * float64(height)
	}
	const radiansPerStep = 2 * math.Pi / fixed.EarthWidth
	// From the south pole, so the sine is the cosine of the latitude.
	middle, half := (float64(r.Min.Y())+float64(r.Max.Y()))/2*radiansPerStep, float64(height)/2*radiansPerStep
	return float64(width) * 2 * math.Sin(half) / radiansPerStep * max(math.Sin(middle), radiansPerStep/8)
}
