package render

import (
	"strconv"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// A collection punctuates a GeoJSON FeatureCollection.
type collection struct{ features list }

func (*collection) begin(dst []byte) []byte {
	return append(dst, `{"type":"FeatureCollection","features":[`...)
}

// feature opens a feature. Its geometry, its properties and "}" must follow.
func (c *collection) feature(dst []byte) []byte {
	return append(c.features.next(dst), `{"type":"Feature","geometry":`...)
}

func (c *collection) end(dst []byte) []byte { return append(c.features.close(dst), "}\n"...) }

// featureEncoder writes a feature for each row, with its columns as properties:
// a point, or for a pair the line between the two.
type featureEncoder struct {
	collection
	cells
	kind *request.Descriptor
}

func (e *featureEncoder) row(dst []byte, r *request.Row) []byte {
	dst = e.feature(dst)
	switch {
	case e.kind.NeedsLocate && !r.Located:
		dst = append(dst, "null"...)
	case e.kind.Geometry == request.LinkGeometry:
		link := line{wraps: !e.plane}
		link.add(vertex{Point: r.Point})
		link.add(vertex{Point: r.OtherPoint})
		dst = link.appendGeometry(dst)
	default:
		dst = appendPointGeometry(dst, r.Point)
	}
	return append(e.appendObject(append(dst, `,"properties":`...), r), '}')
}

// trackEncoder writes a feature for each object: its line, with the time of
// each vertex in the property "times", nested as the coordinates are.
type trackEncoder struct {
	collection
	wraps bool

	id          string
	first, last geo.Time
	reports     int
	line        line
}

func (e *trackEncoder) row(dst []byte, r *request.Row) []byte {
	if e.reports > 0 && r.ID != e.id {
		dst = e.appendTrack(dst)
	}
	if e.reports == 0 {
		e.id, e.first, e.line = r.ID, r.Time, line{wraps: e.wraps}
	}
	e.last = r.Time
	e.reports++
	e.line.add(vertex{r.Point, r.Time})
	return dst
}

func (e *trackEncoder) end(dst []byte) []byte {
	if e.reports > 0 {
		dst = e.appendTrack(dst)
	}
	return e.collection.end(dst)
}

func (e *trackEncoder) appendTrack(dst []byte) []byte {
	dst = e.line.appendGeometry(e.feature(dst))
	dst = appendJSONText(append(dst, `,"properties":{"id":`...), e.id)
	dst = appendTime(append(dst, `,"first":"`...), e.first)
	dst = appendTime(append(dst, `","last":"`...), e.last)
	dst = strconv.AppendInt(append(dst, `","reports":`...), int64(e.reports), 10)
	dst = e.line.appendEach(append(dst, `,"times":`...), func(dst []byte, v vertex) []byte {
		return append(appendTime(append(dst, '"'), v.time), '"')
	})
	e.reports = 0
	return append(dst, "}}"...)
}

func appendPointGeometry(dst []byte, p geo.Point) []byte {
	return append(appendPosition(append(dst, `{"type":"Point","coordinates":`...), p), '}')
}

func appendPosition(dst []byte, p geo.Point) []byte {
	dst = append(appendNumber(append(dst, '['), p.X), ',')
	return append(appendNumber(dst, p.Y), ']')
}
