package trackio

import (
	"bytes"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/internal/trackio/jsontree"
)

// rowLayouts names the items of the arrays that well-known feeds have for
// records, by the key of their list.
var rowLayouts = map[string]string{
	// OpenSky's state vectors and tracks
	"states": "icao24,callsign,origin_country,time_position,last_contact,longitude,latitude,baro_altitude,on_ground,velocity,true_track",
	"path":   "time,latitude,longitude,baro_altitude,true_track,on_ground",
	// The traces of readsb, as ADS-B Exchange publishes them
	"trace": traceOffset + ",lat,lon,altitude,gs,track",
}

const traceOffset = "seconds after timestamp"

// maxTables is how many of an object's arrays of arrays are searched for names.
const maxTables = 16

// flatten puts the fields of v on the stack.
func (j *jsonReader) flatten(v jsontree.Value) (f flat) {
	j.path = j.path[:0]
	switch {
	case v.Kind() == jsontree.Object:
		j.flattenObject(v, &f)
	case v.First().Kind() >= jsontree.Array || v.IsPartial():
		f.lists = append(f.lists, v)
	case v.Kind() == jsontree.Array:
		names := j.rowNames
		if j.o.header != nil {
			names = j.o.header
		}
		for item := range v.Items() {
			if len(names) > 0 {
				f.roles |= j.push([]byte(names[0]), item.Text())
				names = names[1:]
			}
		}
	}
	return f
}

func (j *jsonReader) push(path, text []byte) roleSet {
	column := j.column(path)
	if len(j.fields) < maxJSONColumns || len(j.fields) < 2*maxJSONColumns && column.roles != 0 {
		j.fields = append(j.fields, field{column, text})
	}
	return column.roles
}

func (j *jsonReader) flattenObject(v jsontree.Value, f *flat) {
	parent := len(j.path)
	isFeature := parent == 0 && v.Member("properties").Kind() == jsontree.Object
	for member := range v.Items() {
		key := member.Key()
		j.path = append(j.path[:parent], key...)
		switch member.Kind() {
		case jsontree.Object:
			j.flattenMember(member, f, parent)
		case jsontree.Array:
			j.flattenArray(v, member, f)
		default:
			if parent == 0 && string(key) == "type" && string(member.Text()) == "Feature" {
				continue
			}
			if isFeature && string(key) == "id" {
				j.path = append(j.path[:0], inheritedMark+"id"...) // a feature's own ID yields to its properties
			}
			f.roles |= j.push(j.path, member.Text())
		}
	}
}

func (j *jsonReader) flattenMember(member jsontree.Value, f *flat, parent int) {
	switch key, coordinates := string(member.Key()), member.Member("coordinates"); {
	case coordinates.Kind() == jsontree.Array && member.Member("type").Kind() == jsontree.String:
		if key == "geometry" {
			f.geometry = member
		}
		if key == "geometry" && parent == 0 && !j.settled {
			j.t.Format = "GeoJSON"
		}
		if bytes.EqualFold(member.Member("type").Text(), []byte("Point")) {
			f.roles |= j.push(j.path, j.makeList("POINT(", coordinates, ")"))
		}
		return
	case parent == 0 && (key == "properties" || key == "attributes"):
		j.path = j.path[:0]
	default:
		j.path = append(j.path, '.')
	}
	j.flattenObject(member, f)
}

func (j *jsonReader) flattenArray(parent, array jsontree.Value, f *flat) {
	switch first := array.First(); {
	case array.IsPartial() || first.Kind() == jsontree.Object:
		f.lists = append(f.lists, array)
	case first.Kind() == jsontree.Array:
		if f.tables++; f.tables <= maxTables && (j.o.header != nil || j.namesOfRows(parent, array) != nil) {
			f.lists = append(f.lists, array)
		}
	case first.Kind() == jsontree.Null:
		f.roles |= j.push(j.path, nil)
	case j.column(j.path).roles.has(pointRole, givenRole) || string(j.path) == "tags" || j.o.keepsAll:
		f.roles |= j.push(j.path, j.makeList("[", array, "]"))
	}
}

// makeList writes an array's items between two marks, as JSON has them.
func (j *jsonReader) makeList(opening string, array jsontree.Value, closing string) []byte {
	start := len(j.made)
	j.made = append(j.made, opening...)
	for item := range array.Items() {
		text := item.Text()
		if _, isNumber := parseNumber(text, '.'); item.Kind() == jsontree.String && (!isNumber || !j.column(j.path).roles.has(pointRole)) {
			text, _ = json.Marshal(string(text)) // a string cannot fail
		}
		if len(text) == 0 { // or else the next coordinate would take its place
			text = []byte("null")
		}
		j.made = append(append(j.made, text...), ',')
	}
	j.made = append(bytes.TrimSuffix(j.made, []byte(",")), closing...)
	return j.made[start:]
}

// namesOfRows returns the names for a list of arrays, if its container gives any.
func (j *jsonReader) namesOfRows(container, list jsontree.Value) []string {
	key := string(list.Key())
	if layout, ok := rowLayouts[key]; ok && (key == "states" || container.Member("icao24").Kind()+container.Member("icao").Kind() != jsontree.Null) {
		return strings.Split(layout, ",")
	}
	if names := textsOf(container.Member("columns")); j.o.namesPosition(names) {
		return names
	}
	if names := textsOf(list.First()); j.o.namesPosition(names) {
		return names
	}
	return nil
}

// nameRows prepares for a list whose items may be arrays.
func (j *jsonReader) nameRows(container, list jsontree.Value) {
	if first := list.First(); first.Kind() == jsontree.Array {
		if names := j.namesOfRows(container, list); names != nil {
			if j.rowNames = names; slices.Equal(names, textsOf(first)) {
				first.Drop()
			}
		}
	}
}

func textsOf(array jsontree.Value) (texts []string) {
	for item := range array.Items() {
		if item.Kind() != jsontree.String || len(texts) == maxJSONColumns {
			return nil
		}
		texts = append(texts, string(item.Text()))
	}
	return texts
}

// applyDelay gives a record of readsb, which counts from its file's time, a time of its own.
func (j *jsonReader) applyDelay() {
	var base, offset []byte
	sign := 1.0
	for _, f := range j.fields {
		switch f.column.name {
		case inheritedMark + "now", inheritedMark + "timestamp":
			base = f.text
		case "seen_pos":
			offset, sign = f.text, -1
		case traceOffset:
			offset = f.text
		}
	}
	if offset == nil {
		return
	}
	seconds, okBase := parseNumber(base, '.')
	delay, okDelay := parseNumber(offset, '.')
	if seconds > 1e11 { // the web service counts milliseconds
		seconds /= 1000
	}
	if okBase && okDelay {
		start := len(j.made)
		j.made = strconv.AppendFloat(j.made, seconds+sign*delay, 'f', 3, 64)
		j.push([]byte("position time"), j.made[start:])
	}
}

// vertexTimes returns a feature's array of a time for each vertex, or a null.
func vertexTimes(feature jsontree.Value) jsontree.Value {
	properties := feature.Member("properties")
	for member := range properties.Items() {
		switch key := string(member.Key()); {
		case key == "coordinateProperties":
			return member.Member("times")
		case member.Kind() == jsontree.Array && slices.Contains([]string{"times", "coordTimes", "timestamps", "datetimes", "time"}, key):
			return member
		}
	}
	return jsontree.Value{}
}

// writeVertices writes a row for each vertex of a geometry.
func (j *jsonReader) writeVertices(coordinates, times jsontree.Value) error {
	var positions, instants []jsontree.Value
	collect(&positions, coordinates, func(v jsontree.Value) bool { return v.First().Kind() == jsontree.Literal })
	collect(&instants, times, func(v jsontree.Value) bool { return v.Kind() != jsontree.Array })
	if len(positions) != len(instants) {
		return j.out.fault(times.Line(), noTime, "the line has not as many times as vertices")
	}
	stack := j.fields
	defer func() { j.fields = stack }()
	// The feature's own time and velocity are not those of every vertex.
	j.fields = slices.DeleteFunc(slices.Clone(stack), func(f field) bool { return f.column.roles.has(timeRole, dateRole, speedRole, headingRole) })
	shared, made := len(j.fields), len(j.made)
	for i, position := range positions {
		j.fields, j.made = j.fields[:shared], j.made[:made]
		j.push([]byte("geometry"), j.makeList("POINT(", position, ")"))
		j.push([]byte("time"), instants[i].Text())
		if err := j.writeRow(position.Line()); err != nil {
			return err
		}
	}
	return nil
}

func collect(leaves *[]jsontree.Value, v jsontree.Value, isLeaf func(jsontree.Value) bool) {
	if isLeaf(v) {
		*leaves = append(*leaves, v)
		return
	}
	for item := range v.Items() {
		collect(leaves, item, isLeaf)
	}
}
