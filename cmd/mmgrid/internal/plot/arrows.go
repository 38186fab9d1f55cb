package plot

import (
	"cmp"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/render"
)

const (
	// An arrow's width in pixels is in proportion to its weight, between these.
	thinnestArrow, widestArrow = 1.2, 14
	// arrowGap keeps an arrow's ends off the marks of its zones.
	arrowGap = 13
)

var arrowColour = faded(palette[0], 0.85)

func heaviestFirst(a, b Arrow) int { return cmp.Compare(b.Weight, a.Weight) }

func (s *painter) arrowWidth(weight int64) float64 {
	// A few light flows are not drawn as if they were heavy.
	const leastHeaviest = 4
	heaviest := max(slices.MinFunc(s.Arrows, heaviestFirst).Weight, leastHeaviest)
	return max(widestArrow*float64(weight)/float64(heaviest), thinnestArrow)
}

func (s *painter) drawArrows() {
	for _, arrow := range s.Arrows {
		width, ends := s.arrowWidth(arrow.Weight), []geo.Point{arrow.From, arrow.To}
		if !s.plane {
			ends = unwrapped(ends)
		}
		for at := range s.copies(ends) {
			spine := loop(at[0], width)
			if arrow.From != arrow.To {
				spine = arc(at[0], at[1])
			}
			if ring := s.area.clipRing(arrowOutline(spine, width)); len(ring) > 2 {
				s.canvas.stroke(ring, pen{colour: faded(paper, 0.7), width: 1.2}) // so that it stands out from those below
				s.canvas.fill([][]xy{ring}, arrowColour)
			}
		}
	}
}

const spinePoints = 64

// arc is a quadratic Bézier curve that bows to the right, so the way back lies beside it.
func arc(from, to xy) (spine []xy) {
	const bow = 0.16
	dx, dy := to.x-from.x, to.y-from.y
	gap := min(arrowGap/math.Hypot(dx, dy), 0.2)
	for i := range spinePoints {
		t := gap + (1-2*gap)*float64(i)/(spinePoints-1)
		aside := 2 * t * (1 - t) * bow
		spine = append(spine, from.plus(t*dx-aside*dy, t*dy+aside*dx))
	}
	return spine
}

// loop is most of a circle above a place, for the trips that end in the zone where they start.
func loop(at xy, width float64) (spine []xy) {
	radius := 13 + 1.1*width
	gap := arrowGap / radius
	for i := range spinePoints {
		sin, cos := math.Sincos(gap + (2*math.Pi-2*gap)*float64(i)/(spinePoints-1))
		spine = append(spine, at.plus(radius*sin, radius*(cos-1)))
	}
	return spine
}

// arrowOutline returns the ring round a shaft along the spine, with a head at its end.
func arrowOutline(spine []xy, width float64) []xy {
	tip, neck := spine[len(spine)-1], len(spine)-2
	for neck > len(spine)/2 && math.Hypot(tip.x-spine[neck].x, tip.y-spine[neck].y) < 7+1.3*width {
		neck--
	}
	beside := func(from, to xy, distance float64) xy {
		scale := distance / max(math.Hypot(to.x-from.x, to.y-from.y), 1e-9)
		return from.plus((from.y-to.y)*scale, (to.x-from.x)*scale)
	}
	var right, left []xy
	for i := range neck + 1 {
		right, left = append(right, beside(spine[i], spine[i+1], width/2)), append(left, beside(spine[i], spine[i+1], -width/2))
	}
	slices.Reverse(left)
	barb := 3 + 0.85*width
	return slices.Concat(right, []xy{beside(spine[neck], tip, barb), tip, beside(spine[neck], tip, -barb)}, left, right[:1])
}

// drawArrowScale draws the lightest arrow and the heaviest with their weights, from at
// eastwards, and returns its width.
func (s *painter) drawArrowScale(at xy) (width float64) {
	const length = 44
	for _, weight := range slices.Compact([]int64{slices.MaxFunc(s.Arrows, heaviestFirst).Weight, slices.MinFunc(s.Arrows, heaviestFirst).Weight}) {
		spine := make([]xy, length)
		for i := range spine {
			spine[i] = at.plus(width+float64(i), 0)
		}
		s.canvas.fill([][]xy{arrowOutline(spine, s.arrowWidth(weight))}, arrowColour)
		s.canvas.text(at.plus(width+length+6, 5), render.Count(weight), plainType, ink)
		width += length + 6 + s.fonts.width(render.Count(weight), plainType) + 16
	}
	return width - 19
}
