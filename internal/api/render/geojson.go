package render

import (
	"slices"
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

// featureEncoder writes a feature for each row, with its columns as properties.
type featureEncoder struct {
	collection
	cells
	shapes shapes
}

func (e *featureEncoder) row(dst []byte, r *request.Row) []byte {
	dst = appendGeometry(e.feature(dst), e.shapes.of(r))
	return append(e.appendObject(append(dst, `,"properties":`...), r), '}')
}

// trackEncoder writes a feature for each object: its line, with the time of each vertex
// in the property "times", nested as the coordinates are. So is each selected column.
type trackEncoder struct {
	collection
	cells // the selected columns

	id          string
	first, last geo.Time
	reports     int
	line        line
}

func newTrackEncoder(all cells, selected []string) *trackEncoder {
	e := &trackEncoder{cells: cells{plane: all.plane}}
	for _, column := range all.columns {
		isVelocity := column.Name == "speed" || column.Name == "heading"
		if column.Type != request.ValueCell && (!isVelocity || !slices.Contains(selected, column.Name)) {
			continue
		}
		if slices.Contains([]string{"first", "last", "reports", "times"}, column.Name) {
			column.Name = "values." + column.Name
		}
		e.columns = append(e.columns, column)
	}
	return e
}

func (e *trackEncoder) row(dst []byte, r *request.Row) []byte {
	if e.reports > 0 && r.ID != e.id {
		dst = e.appendTrack(dst)
	}
	if e.reports == 0 {
		e.id, e.first, e.line = r.ID, r.Time, line{wraps: !e.plane}
	}
	e.last = r.Time
	e.reports++
	v := vertex{Point: r.Point, time: r.Time}
	for _, column := range e.columns {
		v.cells = append(v.cells, column.Of(r))
	}
	e.line.add(v)
	return dst
}

func (e *trackEncoder) end(dst []byte) []byte {
	if e.reports > 0 {
		dst = e.appendTrack(dst)
	}
	return e.collection.end(dst)
}

func (e *trackEncoder) appendTrack(dst []byte) []byte {
	dst = appendGeometry(e.feature(dst), e.line.geometry())
	dst = appendJSONText(append(dst, `,"properties":{"id":`...), e.id)
	dst = appendTime(append(dst, `,"first":"`...), e.first)
	dst = appendTime(append(dst, `","last":"`...), e.last)
	dst = strconv.AppendInt(append(dst, `","reports":`...), int64(e.reports), 10)
	dst = e.line.appendEach(append(dst, `,"times":`...), func(dst []byte, v vertex) []byte {
		return append(appendTime(append(dst, '"'), v.time), '"')
	})
	for i := range e.columns {
		column := &e.columns[i]
		dst = append(appendJSONText(append(dst, ','), column.Name), ':')
		dst = e.line.appendEach(dst, func(dst []byte, v vertex) []byte { return e.appendJSONCell(dst, column, v.cells[i]) })
	}
	e.reports = 0
	return append(dst, "}}"...)
}
