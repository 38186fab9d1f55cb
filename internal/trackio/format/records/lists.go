package records

import (
	"cmp"
	"iter"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/internal/trackio/dialect"
	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/jsontree"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// A list is an array, a map or a frame, at some path in its container.
type list struct {
	jsontree.Value
	path    []byte
	isFrame bool
}

func (j *reader) addList(f *flat, v jsontree.Value, isFrame bool) {
	start := len(j.made)
	j.made = append(j.made, j.path...)
	f.lists = append(f.lists, list{v, j.made[start:], isFrame})
}

// visitList visits the items of l. If its path counts, that may name their object.
func (j *reader) visitList(l list, pathCounts bool, depth int) error {
	fields, key := len(j.fields), j.key
	defer func() { j.fields, j.key = j.fields[:fields], key }()
	if pathCounts {
		for _, part := range slices.Backward(strings.Split(string(l.path), ".")) {
			if j.addKey(part) {
				break
			}
		}
	}
	if l.isFrame {
		return j.visit(l.Value, depth+1)
	}
	shared, sharedKey := len(j.fields), j.key
	for item := range l.Items() {
		if j.fields, j.key = j.fields[:shared], sharedKey; l.Kind() == jsontree.Object {
			if item.Kind() == jsontree.Null {
				continue
			}
			if j.isRecord(item) {
				j.push([]byte(vocab.RecordKey), item.Key())
			} else {
				j.addKey(string(item.Key()))
			}
		}
		if err := j.visit(item, depth+1); err != nil {
			return err
		}
	}
	return nil
}

// addKey adds a key to those above the records, if it could be a name.
func (j *reader) addKey(key string) bool {
	if key == "" || vocab.IsPlainKey(key) || stamp.ShapeOf([]byte(key)) >= stamp.Date {
		return false
	}
	j.key = strings.TrimPrefix(j.key+"/"+key, "/")
	if j.firstKey = cmp.Or(j.firstKey, j.key); !strings.HasPrefix(j.key, j.firstKey+"/") && j.key != j.firstKey && !j.out.IsSettled() {
		j.out.HasSeveralKeys = true
	}
	j.push([]byte(vocab.GroupKey), []byte(j.key))
	return true
}

// isRecord reports whether v has a position of its own.
func (j *reader) isRecord(v jsontree.Value) bool {
	fields, made := len(j.fields), len(j.made)
	f := j.flatten(v)
	j.fields, j.made = j.fields[:fields], j.made[:made]
	return f.roles.Locates()
}

// holdsRecords reports whether there is a position anywhere in a list.
func (j *reader) holdsRecords(l list) bool {
	first := l.First()
	isRows := first.Kind() == jsontree.Array && first.First().Kind() < jsontree.Array // which are lists only if they have names
	if l.IsPartial() || l.Kind() == jsontree.Object || isRows {
		return true
	}
	fields, made := len(j.fields), len(j.made)
	for item := range l.Items() {
		f := j.flatten(item)
		found := f.roles.Locates() || f.geometry.Kind() != jsontree.Null || j.isFrame(item) || slices.ContainsFunc(f.lists, j.holdsRecords)
		if j.fields, j.made = j.fields[:fields], j.made[:made]; found {
			return true
		}
	}
	return false
}

// isMap reports whether an object's members are records or containers under keys that
// are names. Otherwise they are the parts of one record, as its start and end are.
func (j *reader) isMap(v jsontree.Value) bool {
	members := 0
	for member := range v.Items() {
		if member.Kind() != jsontree.Object && member.Kind() != jsontree.Null {
			return false
		}
		members++
	}
	if members < 2 && !v.IsPartial() {
		return false
	}
	const enough = 8
	looked, located := 0, 0
	for member := range v.Items() {
		if j.rolesIn(member, 0).Locates() {
			if j.column(member.Key()).roles.Has(vocab.Point) || vocab.IsPlainKey(string(member.Key())) {
				return false
			}
			located++
		}
		if looked++; looked == enough {
			break
		}
	}
	return located >= min(members, 2) && located > 0
}

// rolesIn returns the roles of the keys in v, and in the first item of its arrays.
func (j *reader) rolesIn(v jsontree.Value, depth int) (roles vocab.RoleSet) {
	const deepest, widest = 4, 100
	if v.Kind() == jsontree.Array && depth < deepest {
		return j.rolesIn(v.First(), depth+1)
	}
	n := 0
	for member := range v.Items() {
		if n++; n > widest || depth == deepest || roles.Locates() {
			break
		}
		if member.Kind() != jsontree.Object {
			roles |= j.column(member.Key()).roles
		}
		roles |= j.rolesIn(member, depth+1)
	}
	return roles
}

// isSeries reports whether v could be a frame's column: an array, or an object keyed by numbers or times.
func isSeries(v jsontree.Value) bool {
	if v.Kind() < jsontree.Array {
		return false
	}
	first := v.First()
	return first != jsontree.Value{} && (v.Kind() == jsontree.Array || len(first.Key()) > 0 && first.Key()[0]-'0' <= 9)
}

// isFrame reports whether v has a series for each coordinate, or one of points and one of times.
func (j *reader) isFrame(v jsontree.Value) bool {
	if v.Kind() != jsontree.Object || v.IsPartial() {
		return false
	}
	var roles vocab.RoleSet
	for member := range v.Items() {
		if !isSeries(member) {
			continue
		}
		switch own := j.column(member.Key()).roles; member.First().Kind() {
		case jsontree.Literal, jsontree.Null:
			roles |= own &^ (1 << vocab.Point) // that is one point
		case jsontree.Array:
			roles |= own & (1 << vocab.Point)
		case jsontree.String:
			roles |= own
		case jsontree.Object:
		}
	}
	return roles.HasAxes() || roles.Has(vocab.Point) && roles.Has(vocab.Time)
}

// writeFrame writes a row for each place in the series of v. Its other fields go with every row.
func (j *reader) writeFrame(v jsontree.Value) error {
	type series struct {
		name  []byte
		items []jsontree.Value
	}
	var all []series
	var rows []jsontree.Value // of a coordinate
	for member := range v.Items() {
		if member.Kind() < jsontree.Array {
			j.push(member.Key(), member.Text())
		} else if isSeries(member) && len(all) < maxColumns {
			all = append(all, series{member.Key(), slices.Collect(member.Items())})
			if j.column(member.Key()).roles.Has(vocab.Lon, vocab.X, vocab.Point) && len(all[len(all)-1].items) > len(rows) {
				rows = all[len(all)-1].items
			}
		}
	}
	for _, s := range all {
		isAligned := slices.EqualFunc(s.items, rows, func(a, b jsontree.Value) bool { return string(a.Key()) == string(b.Key()) })
		if !isAligned && j.column(s.name).roles&^(1<<vocab.Wanted) != 0 {
			return j.reject(v.Line(), format.Malformed, "the columns have not the same rows")
		}
	}
	shared, made := len(j.fields), len(j.made)
	for i, row := range rows {
		if j.fields, j.made = j.fields[:shared], j.made[:made]; len(row.Key()) > 0 {
			j.push([]byte(vocab.RecordKey), row.Key())
		}
		for _, s := range all {
			if j.path = append(j.path[:0], s.name...); len(s.items) != len(rows) {
				continue
			}
			if item := s.items[i]; item.Kind() == jsontree.Array {
				j.push(s.name, j.makeList("[", item, "]"))
			} else {
				j.push(s.name, item.Text())
			}
		}
		if err := j.writeRow(row.Line()); err != nil {
			return err
		}
	}
	return nil
}

// namesOfRows returns the names for a list of arrays, if its container gives any.
func (j *reader) namesOfRows(container, rows jsontree.Value) []string {
	hasKey := func(key string) bool { return container.Member(key).Kind() != jsontree.Null }
	if known := dialect.OfList(string(rows.Key()), hasKey); known != dialect.None {
		return known.Names()
	}
	for _, header := range []iter.Seq[jsontree.Value]{container.Member("columns").Items(), container.Member("columnNames").Items(), rows.First().Items()} {
		if names := textsOf(header); j.given.NamesPosition(names) {
			return names
		}
	}
	return nil
}

// nameRows prepares for a list whose items may be arrays.
func (j *reader) nameRows(container, rows jsontree.Value) {
	if first := rows.First(); first.Kind() == jsontree.Array {
		if names := j.namesOfRows(container, rows); names != nil {
			if j.rowNames = names; slices.Equal(names, textsOf(first.Items())) {
				first.Drop()
			}
		}
	}
}

func textsOf(items iter.Seq[jsontree.Value]) (texts []string) {
	for item := range items {
		if item.Kind() != jsontree.String || len(texts) == maxColumns {
			return nil
		}
		texts = append(texts, string(item.Text()))
	}
	return texts
}
