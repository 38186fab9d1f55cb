package zone

import (
	"math"
	"math/bits"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// An inlineShape is a pointer-free copy of a box, a circle or a small ring, which is
// all that the update path reads of most zones. It is half a cache line and can be
// prefetched, where a [shape.Shape] is a chain of pointers. It decides a step when
// rounding cannot matter, and leaves the rest to the shape.
//
// Among 25,000 fences, [Index.Changes] takes 2 times as long without it for boxes, 3 to
// 4 times for circles and over 15 times for rings of 12 vertices (BenchmarkChanges has
// such fences). Among 200 rings the gain is about a fifth. A raster cannot serve in its
// place, since it does not tell whether a step passes through a zone.
type inlineShape struct {
	rect fixed.Rect // covers the shape

	// An ellipse is centred on rect. Scaled, it is the unit circle, with an error in the
	// squared distance of at most tolerance/toleranceUnit.
	scaleX, scaleY float32
	// A ring is count positions of the index's vertices, from start.
	start     uint32
	tolerance uint16
	count     uint8
	form      form
}

type form uint8

const (
	notInline form = iota
	box            // all of rect
	ellipse
	ring
)

const (
	toleranceUnit = 1 << 16
	// maxRing lets a word hold one bit for each vertex.
	maxRing = 64
	// maxSide keeps the cross products of a step and a zone within an int64.
	maxSide = 1 << 30
)

// A passage is a set of flags that relate a step to a zone.
type passage uint8

const (
	startsIn passage = 1 << iota
	endsIn
	meets  // matters only if neither end is inside
	unsure // the other bits mean nothing
)

func when(condition bool, p passage) passage {
	if condition {
		return p
	}
	return 0
}

// setInline fills in the inlineShape of a region whose cover is the one Rect
// z.inline.rect, if the region has such a form.
func (z *Zone) setInline(space *fixed.Space, region geo.Region) {
	if longerSide(z.inline.rect) >= maxSide {
		return
	}
	switch r := region.(type) {
	case geo.Box:
		z.inline.form = box
	case geo.Circle:
		z.inline.setEllipse(space, r)
	case geo.Polygon:
		if len(r) == 1 && len(r[0].Holes) == 0 && len(r[0].Outline) <= maxRing {
			z.setRing(space, r[0].Outline)
		}
	}
}

func (z *inlineShape) setEllipse(space *fixed.Space, c geo.Circle) {
	radius, squeeze := c.Radius/space.StepLength(), 1.0
	x, y := space.Steps(c.Center)
	middle := z.middle()
	// The error in distance, as a share of the radius: from the centre's place,
	// from float32, and on Earth from meridians that converge across the circle.
	tolerance := (math.Abs(x-middle.X)+math.Abs(y-middle.Y)+2)/radius + 1e-6
	if space.IsEarth() {
		squeeze = math.Cos(c.Center.Y * math.Pi / 180)
		tolerance += c.Radius / geo.EarthRadius / squeeze
	}
	if tolerance < 0.05 {
		z.form, z.tolerance = ellipse, uint16(2.1*tolerance*toleranceUnit)+1
		z.scaleX, z.scaleY = float32(squeeze/radius), float32(1/radius)
	}
}

func (z *inlineShape) middle() shape.XY {
	lo, hi := shape.XYOf(z.rect.Min), shape.XYOf(z.rect.Max)
	return shape.XY{X: (lo.X + hi.X) / 2, Y: (lo.Y + hi.Y) / 2}
}

func (z *Zone) setRing(space *fixed.Space, outline geo.Ring) {
	vertices := make([]fixed.Pos, len(outline))
	for i, p := range outline {
		pos, inSpace := space.Pos(p)
		if !inSpace || !z.inline.rect.Contains(pos) {
			return
		}
		vertices[i] = pos
	}
	z.ring, z.inline.form, z.inline.count = vertices, ring, uint8(len(outline))
}

// holds is Rect.Contains without a branch, which would be mispredicted.
func (z *inlineShape) holds(p fixed.Pos, then passage) passage {
	return then &^ passage((gaps(z.rect.Min, p)|gaps(p, z.rect.Max))>>63)
}

// A line is a step of less than maxSide.
type line struct {
	x, y, dx, dy int64
}

func lineOf(from, to fixed.Pos) line {
	x, y := int64(from.X()), int64(from.Y())
	return line{x, y, int64(to.X()) - x, int64(to.Y()) - y}
}

// side is positive for what is to the left of l, and 0 for what is in line.
func (l line) side(x, y uint32) int64 { return l.dx*(int64(y)-l.y) - l.dy*(int64(x)-l.x) }

// throughBox reports whether a step whose Rect meets the box meets the box itself.
func (z *inlineShape) throughBox(from, to fixed.Pos) bool {
	l, lo, hi := lineOf(from, to), z.rect.Min, z.rect.Max
	a, b, c, d := l.side(lo.X(), lo.Y()), l.side(hi.X(), lo.Y()), l.side(lo.X(), hi.Y()), l.side(hi.X(), hi.Y())
	return min(a, b, c, d) <= 0 && max(a, b, c, d) >= 0
}

func (z *inlineShape) passEllipse(from, to fixed.Pos) passage {
	middle, sx, sy := z.middle(), float64(z.scaleX), float64(z.scaleY)
	ax, ay := (float64(from.X())-middle.X)*sx, (float64(from.Y())-middle.Y)*sy
	bx, by := (float64(to.X())-middle.X)*sx, (float64(to.Y())-middle.Y)*sy
	tolerance := float64(z.tolerance) / toleranceUnit
	a, b := ax*ax+ay*ay-1, bx*bx+by*by-1
	p := when(a < 0, startsIn) | when(b < 0, endsIn) | when(math.Abs(a) <= tolerance, unsure) | when(math.Abs(b) <= tolerance, unsure)

	// Between its ends, the step is nearest to the middle at the foot of the perpendicular.
	dx, dy := bx-ax, by-ay
	length, across := dx*dx+dy*dy, ax*dy-ay*dx
	foot := across*across - length
	return p | when((ax*dx+ay*dy)*(bx*dx+by*dy) < 0, meets|unsure)&(when(foot < 0, meets)|when(math.Abs(foot) <= tolerance*length, unsure))
}

// passRing is a crossing-number test along the line through a step, whose Rect meets
// the ring's. An end is inside if the line crosses an odd number of edges beyond it.
func passRing(vertices []fixed.Pos, from, to fixed.Pos) passage {
	l := lineOf(from, to)
	var right, left uint64 // a bit for each vertex, the last one lowest
	for _, v := range vertices {
		side := l.side(v.X(), v.Y())
		right, left = right<<1|uint64(side)>>63, left<<1|uint64(-side)>>63
	}
	last := len(vertices) - 1
	if bits.OnesCount64(right|left) <= last {
		return unsure
	}
	var p passage
	for crossed := right ^ (right>>1 | right&1<<last); crossed != 0; crossed &= crossed - 1 {
		i := bits.TrailingZeros64(crossed)
		previous := last - i - 1
		if previous < 0 {
			previous = last
		}
		// With the edge turned to run from right to left, what is before it is on its left.
		edge, turn := lineOf(vertices[previous], vertices[last-i]), 1-2*int64(right>>i&1)
		a, b := turn*edge.side(from.X(), from.Y()), turn*edge.side(to.X(), to.Y())
		p ^= when(a > 0, startsIn) | when(b > 0, endsIn)
		p |= when(a^b < 0, meets) | when(a == 0, unsure) | when(b == 0, unsure)
	}
	return p
}
