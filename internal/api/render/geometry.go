package render

import (
	"github.com/paulmach/orb"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// shapes gives the rows of one answer their geometries, for GeoJSON and GeoParquet alike.
type shapes struct {
	geometry    request.Geometry
	needsLocate bool
	space       geo.Space
}

func shapesOf(space geo.Space, r *request.Request) shapes {
	if r.Count {
		return shapes{}
	}
	kind := r.Kind.Descriptor()
	return shapes{kind.Geometry, kind.NeedsLocate, space}
}

// of returns the geometry of a row, or nil if it has none.
func (s shapes) of(r *request.Row) orb.Geometry {
	if s.needsLocate && !r.Located {
		return nil
	}
	switch s.geometry {
	case request.PointGeometry, request.TrackGeometry:
		return orbPoint(r.Point)
	case request.LinkGeometry, request.ArrowGeometry:
		return s.through([]geo.Point{r.Point, r.OtherPoint})
	case request.LineGeometry:
		return s.through(r.Line)
	case request.BoxGeometry:
		return s.polygonOf(geo.Box{Min: r.Point, Max: r.OtherPoint})
	default:
		return nil
	}
}

func (s shapes) through(points []geo.Point) orb.Geometry {
	if len(points) == 0 {
		return nil
	}
	l := line{wraps: !s.space.IsPlane()}
	for _, p := range points {
		l.add(vertex{Point: p})
	}
	return l.geometry()
}

// polygonOf cuts a box off at the poles and the antimeridian.
func (s shapes) polygonOf(b geo.Box) orb.Geometry {
	if !s.space.IsPlane() {
		b = geo.Box{Min: geo.Point{X: max(b.Min.X, -180), Y: max(b.Min.Y, -90)}, Max: geo.Point{X: min(b.Max.X, 180), Y: min(b.Max.Y, 90)}}
	}
	return orb.Bound{Min: orbPoint(b.Min), Max: orbPoint(b.Max)}.ToPolygon()
}

func orbPoint(p geo.Point) orb.Point { return orb.Point{p.X, p.Y} }

// appendGeometry appends a geometry of [shapes] as GeoJSON.
func appendGeometry(dst []byte, g orb.Geometry) []byte {
	if g == nil {
		return append(dst, "null"...)
	}
	dst = append(append(append(dst, `{"type":"`...), g.GeoJSONType()...), `","coordinates":`...)
	switch g := g.(type) {
	case orb.Point:
		dst = appendPosition(dst, g)
	case orb.LineString:
		dst = appendPositions(dst, g)
	case orb.MultiLineString:
		dst = appendArray(dst, g, appendPositions)
	case orb.Polygon:
		dst = appendArray(dst, g, appendPositions)
	}
	return append(dst, '}')
}

func appendPositions[L ~[]orb.Point](dst []byte, points L) []byte {
	return appendArray(dst, points, appendPosition)
}

func appendPosition(dst []byte, p orb.Point) []byte {
	dst = append(appendNumber(append(dst, '['), p.X()), ',')
	return append(appendNumber(dst, p.Y()), ']')
}
