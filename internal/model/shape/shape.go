package shape

import (
	"errors"
	"fmt"
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// A Shape is a region prepared for one space. It is immutable.
type Shape interface {
	query.Area
	// ContainsXY is Contains for whole steps that may lie beyond a plane's
	// bounds. On Earth they must be those of a stored position.
	ContainsXY(XY) bool
	// Extent returns a window, in steps, that holds the shape. It is not cut to
	// a plane's bounds, and on Earth it may run over the antimeridian. That of
	// an empty intersection may be inverted.
	Extent() (west, south, east, north float64)
	// Clip appends the spans of a line that are in the shape, in order and apart.
	Clip(dst []Span, line Line) []Span
	// Clearance returns how far an object at p can go without entering or leaving
	// the shape: the distance to its edge, and never more.
	Clearance(p fixed.Pos) float64
	// Memory returns the bytes that the shape holds, which never change.
	Memory() int64

	bounds() *window
}

// An XY is a place in steps east and north of a space's origin.
type XY struct {
	X, Y float64
}

// XYOf returns the place of a stored position.
func XYOf(p fixed.Pos) XY { return XY{float64(p.X()), float64(p.Y())} }

// Locate returns the place of p, not rounded to whole steps.
func Locate(space *fixed.Space, p geo.Point) XY {
	x, y := space.Steps(geo.Point{})
	return XY{p.X*space.StepsPerUnit() + x, p.Y*space.StepsPerUnit() + y}
}

// Point returns the point at p. For the place of a stored position it is that
// position's point.
func (p XY) Point(space *fixed.Space) geo.Point {
	x, y := space.Steps(geo.Point{})
	perUnit := space.StepsPerUnit()
	if perUnit < 1 {
		// Only the positive powers of ten are exact.
		step := math.Round(1 / perUnit)
		return geo.Point{X: (p.X - x) * step, Y: (p.Y - y) * step}
	}
	return geo.Point{X: (p.X - x) / perUnit, Y: (p.Y - y) / perUnit}
}

// Distance returns the ruler's distance between two places, rounded the same
// whichever is given first.
func Distance(space *fixed.Space, a, b XY) float64 {
	if a.Y > b.Y {
		a, b = b, a
	}
	return space.Distance(a.Point(space), b.Point(space))
}

// Prepare returns the shape of r in the space, or why r is not a region of it.
// On a plane, a region may reach beyond the bounds.
func Prepare(space *fixed.Space, r geo.Region) (Shape, error) { return PrepareUntil(space, r, nil) }

// PrepareUntil is like [Prepare], but gives up indexing a polygon with
// [query.ErrStopped] soon after stopped is true. A nil stopped never is.
func PrepareUntil(space *fixed.Space, r geo.Region, stopped func() bool) (Shape, error) {
	if g, isPolygon := polygonOf(r); isPolygon {
		if err := checkPolygon(space, g); err != nil {
			return nil, err
		}
		index, err := newPolygon(space, g, stopped)
		if err != nil {
			return nil, err
		}
		return index, nil
	}
	switch r := r.(type) {
	case geo.Box:
		return newBox(space, r)
	case geo.Circle:
		return newCircle(space, r)
	case *geo.Box:
		if r != nil {
			return newBox(space, *r)
		}
	case *geo.Circle:
		if r != nil {
			return newCircle(space, *r)
		}
	}
	return nil, errors.New("no region given; use a geo.Box, a geo.Circle or a geo.Polygon")
}

// Check returns the error that [Prepare] would, without building an index.
func Check(space *fixed.Space, r geo.Region) error {
	if g, isPolygon := polygonOf(r); isPolygon {
		return checkPolygon(space, g)
	}
	_, err := Prepare(space, r)
	return err
}

func polygonOf(r geo.Region) (g geo.Polygon, isPolygon bool) {
	if p, _ := r.(*geo.Polygon); p != nil {
		return *p, true
	}
	g, isPolygon = r.(geo.Polygon)
	return g, isPolygon
}

// CheckPoint returns why a region or a query cannot name p, or nil if it can.
func CheckPoint(space *fixed.Space, p geo.Point) error {
	if space.IsEarth() {
		return space.Check(p)
	}
	if p.X-p.X != 0 || p.Y-p.Y != 0 {
		return fmt.Errorf("%v,%v is not a pair of finite numbers", p.X, p.Y)
	}
	return nil
}
