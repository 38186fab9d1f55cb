package records

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"

	"github.com/mmgrid/mmgrid/internal/trackio/jsontree"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// maxTables is how many of an object's arrays of arrays are searched for names.
const maxTables = 16

// flatten puts the fields of v on the stack.
func (j *reader) flatten(v jsontree.Value) (f flat) {
	j.path = j.path[:0]
	switch {
	case v.Kind() == jsontree.Object && isMoving(v):
		j.flattenObject(v, &f)
		f.geometry, f.lists = v, nil
	case v.Kind() == jsontree.Object && j.isMap(v):
		j.addList(&f, v, false)
	case v.Kind() == jsontree.Object:
		j.flattenObject(v, &f)
		f.isVacant = !f.roles.Locates() && f.geometry.Kind() == jsontree.Null && isVacant(v, f.roles)
	case v.First().Kind() >= jsontree.Array || v.IsPartial():
		j.addList(&f, v, false)
	case v.Kind() == jsontree.Array:
		names := j.rowNames
		if j.given.Header != nil {
			names = j.given.Header
		}
		for item := range v.Items() {
			if len(names) > 0 {
				f.roles |= j.push([]byte(names[0]), item.Text())
				names = names[1:]
			}
		}
		f.isVacant = isEmpty(v)
	}
	return f
}

func isEmpty(v jsontree.Value) bool { return v.First() == jsontree.Value{} }

// isVacant reports whether an object without a position is a container that has no records,
// rather than a record that lacks its position.
func isVacant(v jsontree.Value, roles vocab.RoleSet) (found bool) {
	decimals := 0 // two may be coordinates under unknown names
	for member := range v.Items() {
		isPlain := func() bool { return vocab.IsPlainKey(string(member.Key())) }
		switch kind := member.Kind(); {
		case kind == jsontree.Literal && bytes.Contains(member.Text(), []byte(".")):
			decimals++
		case kind == jsontree.Array && isEmpty(member):
			found = found || isPlain() || !roles.Has(vocab.ID) && string(member.Key()) != "tags"
		case kind == jsontree.Array && member.First().Kind() >= jsontree.Array && isPlain():
			return false
		case kind == jsontree.Object && !isEmpty(member):
			// Protocol buffers leave out a list that is empty.
			isFeedHeader := member.Member("gtfsRealtimeVersion").Kind()+member.Member("gtfs_realtime_version").Kind() != jsontree.Null
			found = found || isFeedHeader || isVacant(member, roles)
		case kind == jsontree.Object || kind == jsontree.Null:
			found = found || !roles.Has(vocab.ID) && isPlain()
		}
	}
	return found && decimals < 2
}

func (j *reader) push(path, text []byte) vocab.RoleSet {
	column := j.column(path)
	if len(j.fields) < maxColumns || len(j.fields) < 2*maxColumns && column.roles != 0 {
		j.fields = append(j.fields, field{column, text})
	}
	if column.roles == 0 && scalar.MayBePoint(text) {
		return 1 << vocab.Point
	}
	return column.roles
}

func (j *reader) flattenObject(v jsontree.Value, f *flat) {
	parent := len(j.path)
	isFeature := parent == 0 && string(v.Member("type").Text()) == "Feature" || parent == 0 && v.Member("properties").Kind() == jsontree.Object
	for member := range v.Items() {
		key := member.Key()
		j.path = append(j.path[:parent], key...)
		switch member = unwrap(member); {
		case (string(key) == "crs" || string(key) == "coordRefSys" || string(key) == "spatialReference") && j.noteCRS(member):
		case member.Kind() == jsontree.Object:
			j.flattenMember(v, member, f, parent)
		case member.Kind() == jsontree.Array:
			j.flattenArray(v, member, f)
		case isFeature && string(key) == "type" && string(member.Text()) == "Feature":
		case isFeature && string(key) == "id": // which yields to its properties
			f.roles |= j.push([]byte(vocab.InheritedMark+"id"), member.Text())
		default:
			f.roles |= j.push(j.path, member.Text())
		}
	}
}

// unwrap returns the value in a database's note of its type, as in {"$date": 0} and {"N": "1"}.
func unwrap(v jsontree.Value) jsontree.Value {
	for inner := v; inner.Kind() == jsontree.Object && !isEmpty(inner); {
		wrapper := inner
		inner = wrapper.First()
		key := inner.Key()
		isType := len(key) > 0 && key[0] == '$' || string(key) == "N" || string(key) == "S"
		if !isType || len(slices.Collect(wrapper.Items())) > 1 {
			break
		}
		if inner.Kind() < jsontree.Array {
			return inner
		}
	}
	return v
}

// noteCRS takes the system of coordinates from a member, as GeoJSON had it or as Esri has.
func (j *reader) noteCRS(v jsontree.Value) bool {
	properties := v.Member("properties")
	name := cmp.Or(string(v.Text()), string(properties.Member("name").Text()), string(properties.Member("code").Text()),
		string(v.Member("latestWkid").Text()), string(v.Member("wkid").Text()))
	// A station's code may be called crs too.
	isCRS := name != "" && (v.Kind() == jsontree.Object || bytes.ContainsAny(v.Text(), "0123456789"))
	if isCRS && !j.out.IsSettled() {
		j.out.CRS = scalar.CRS(name)
	}
	return isCRS
}

func (j *reader) flattenMember(object, member jsontree.Value, f *flat, parent int) {
	switch key := string(member.Key()); {
	case isGeometry(member):
		j.flattenGeometry(member, f, parent)
		return
	case j.isFrame(member) && key != "properties":
		j.addList(f, member, true)
		return
	case j.isMap(member):
		j.addList(f, member, false)
		return
	case parent > 0:
		j.path = append(j.path, '.')
	case key == "properties" || key == "attributes":
		j.path = j.path[:0]
	case key == "lastPosition" && object.Member("lat").Kind() == jsontree.Null: // where readsb moves one that is old
		j.path = j.path[:0]
	case key == "Message" && object.Member("MessageType").Kind() == jsontree.String: // aisstream.io has a key for each type
		j.path, member = j.path[:0], member.First()
	default:
		j.path = append(j.path, '.')
	}
	j.flattenObject(member, f)
}

func (j *reader) flattenArray(parent, array jsontree.Value, f *flat) {
	switch first := array.First(); {
	case array.IsPartial() || first.Kind() == jsontree.Object:
		j.addList(f, array, false)
	case first.Kind() == jsontree.Array:
		if f.tables++; f.tables <= maxTables && (j.given.Header != nil || j.namesOfRows(parent, array) != nil) {
			j.addList(f, array, false)
		}
	case first.Kind() == jsontree.Null:
		f.roles |= j.push(j.path, nil) &^ (1 << vocab.Point)
	case j.column(j.path).roles.Has(vocab.Point, vocab.Wanted) || string(j.path) == "tags" || j.given.All:
		f.roles |= j.push(j.path, j.makeList("[", array, "]"))
	}
}

// makeList writes an array's items between two marks, as JSON has them.
func (j *reader) makeList(opening string, array jsontree.Value, closing string) []byte {
	start := len(j.made)
	j.made = append(j.made, opening...)
	for item := range array.Items() {
		text := item.Text()
		if item.Kind() == jsontree.String {
			if _, isNumber := scalar.Number(text, '.'); !isNumber || opening == "[" && !j.column(j.path).roles.Has(vocab.Point) {
				text, _ = json.Marshal(string(text)) // a string cannot fail
			}
		}
		if len(text) == 0 { // or else the next coordinate would take its place
			text = []byte("null")
		}
		j.made = append(append(j.made, text...), ',')
	}
	j.made = append(bytes.TrimSuffix(j.made, []byte(",")), closing...)
	return j.made[start:]
}
