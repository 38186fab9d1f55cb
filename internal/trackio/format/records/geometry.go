package records

import (
	"bytes"
	"slices"
	"strconv"

	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/jsontree"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

var geometryColumn = []string{"geometry"}

// isGeometry reports whether v is a geometry of GeoJSON, or a moving one of MF-JSON.
func isGeometry(v jsontree.Value) bool {
	kind := v.Member("type")
	return kind.Kind() == jsontree.String && (v.Member("coordinates").Kind() == jsontree.Array || isMoving(v))
}

func isMoving(v jsontree.Value) bool {
	kind := v.Member("type").Text()
	return string(kind) == "MovingPoint" || string(kind) == "MovingGeomPoint" || string(kind) == "MovingGeometryCollection"
}

func (j *reader) flattenGeometry(v jsontree.Value, f *flat, parent int) {
	isOwn := string(v.Key()) == "geometry"
	if isMoving(v) || isOwn && !isMoving(f.geometry) {
		f.geometry = v
	}
	if isOwn && parent == 0 {
		j.noteGeoJSON()
	}
	j.noteCRS(v.Member("crs"))
	if coordinates := v.Member("coordinates"); bytes.EqualFold(v.Member("type").Text(), []byte("Point")) {
		f.roles |= j.push(j.path, j.makeList("POINT(", coordinates, ")")) | 1<<vocab.Point
		if time := timeAmong(coordinates); isOwn && time.Kind() != jsontree.Null {
			j.push([]byte(vocab.InheritedMark+"time"), time.Text())
		}
	}
}

// noteGeoJSON says that a feature's geometry is its position, whatever its properties are called.
func (j *reader) noteGeoJSON() {
	if !j.out.IsSettled() {
		j.out.Name, j.out.Position = "GeoJSON", geometryColumn
	}
}

// timeAmong returns the Unix time that follows the coordinates of a position, or a null.
func timeAmong(position jsontree.Value) jsontree.Value {
	const year1973 = 1e8 // far above any height
	i := 0
	for item := range position.Items() {
		if i++; i > 2 {
			if n, ok := scalar.Number(item.Text(), '.'); ok && n >= year1973 {
				return item
			}
		}
	}
	return jsontree.Value{}
}

// vertexTimes returns a feature's array of a time for each vertex, or a null.
func vertexTimes(feature jsontree.Value) jsontree.Value {
	for member := range feature.Member("properties").Items() {
		switch key := member.Key(); {
		case string(key) == "coordinateProperties":
			return member.Member("times")
		case member.Kind() == jsontree.Array && slices.Contains([]string{"times", "coordTimes", "timestamps", "datetimes", "time"}, string(key)):
			return member
		}
	}
	return jsontree.Value{}
}

// writeLine writes a row for each vertex, if v has a geometry with a time for each, or is one.
func (j *reader) writeLine(v, geometry jsontree.Value) (isLine bool, err error) {
	if geometry.Kind() == jsontree.Null {
		return false, nil
	}
	var positions, times []jsontree.Value
	stated := vertexTimes(v)
	switch {
	case isMoving(geometry):
		collectMoving(&positions, &times, geometry)
	case stated.Kind() == jsontree.Array:
		collect(&positions, geometry.Member("coordinates"), isPosition)
		collect(&times, stated, isScalar)
	case bytes.HasSuffix(geometry.Member("type").Text(), []byte("Point")) && isPosition(geometry.Member("coordinates")):
		return false, nil
	default:
		collect(&positions, geometry.Member("coordinates"), isPosition)
		if len(positions) == 0 || timeAmong(positions[0]).Kind() == jsontree.Null {
			return false, nil
		}
		for _, position := range positions {
			times = append(times, timeAmong(position))
		}
	}
	if len(positions) != len(times) {
		return true, j.reject(geometry.Line(), format.NoTime, "the line has not as many times as vertices")
	}
	return true, j.writeVertices(positions, times)
}

func (j *reader) writeVertices(positions, times []jsontree.Value) error {
	j.noteGeoJSON()
	stack := j.fields
	defer func() { j.fields = stack }()
	// The feature's own time and velocity are not those of every vertex.
	j.fields = slices.DeleteFunc(slices.Clone(stack), func(f field) bool {
		return f.column.roles.Has(vocab.Time, vocab.Date, vocab.Speed, vocab.Heading)
	})
	j.lines++
	j.push([]byte(vocab.LineNumber), strconv.AppendInt(nil, int64(j.lines), 10))
	shared, made := len(j.fields), len(j.made)
	for i, position := range positions {
		j.fields, j.made = j.fields[:shared], j.made[:made]
		j.push([]byte("geometry"), j.makeList("POINT(", position, ")"))
		j.push([]byte("time"), times[i].Text())
		if err := j.writeRow(position.Line()); err != nil {
			return err
		}
	}
	return nil
}

// collectMoving gathers the vertices of MF-JSON, in which a geometry may have parts.
func collectMoving(positions, times *[]jsontree.Value, v jsontree.Value) {
	collect(positions, v.Member("coordinates"), isPosition)
	collect(times, v.Member("datetimes"), isScalar)
	for _, key := range []string{"prisms", "members", "sequences"} {
		for part := range v.Member(key).Items() {
			collectMoving(positions, times, part)
		}
	}
}

func isPosition(v jsontree.Value) bool { return v.First().Kind() == jsontree.Literal }

func isScalar(v jsontree.Value) bool { return v != jsontree.Value{} && v.Kind() != jsontree.Array }

func collect(leaves *[]jsontree.Value, v jsontree.Value, isLeaf func(jsontree.Value) bool) {
	if isLeaf(v) {
		*leaves = append(*leaves, v)
		return
	}
	for item := range v.Items() {
		collect(leaves, item, isLeaf)
	}
}
