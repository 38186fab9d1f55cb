package trackio

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/mmgrid/mmgrid/internal/trackio/jsontree"
)

// A jsonReader finds the records in JSON of any layout. A record is an object
// that has a position among its fields, nested objects included. An object that
// has none but holds a list of records is a container, such as a feed's snapshot
// or a FeatureCollection, and its records inherit its time and its ID.
type jsonReader struct {
	jsonColumns
	t   *table
	out *transcript

	fields  []field // a stack: the fields inherited from each container, then the record's own
	path    []byte
	made    []byte // the text of fields that is not in the tree
	cells   [][]byte
	records int64

	rowNames []string // for records that are arrays
	// Until there is a record, what to tell the user if none comes.
	strayNames    []string
	strayGeometry string
}

type field struct {
	column *jsonColumn
	text   []byte
}

// A flat value is one whose fields are on the stack.
type flat struct {
	roles    roleSet
	lists    []jsontree.Value
	geometry jsontree.Value
	tables   int // arrays of arrays
}

func pastRemarks(start []byte) []byte {
	for len(start) > 0 && jsontree.StartsRemark(start[0]) {
		_, start, _ = bytes.Cut(start, []byte("\n"))
		start = bytes.TrimSpace(start)
	}
	return start
}

func isJSON(start []byte) bool {
	start = bytes.TrimLeft(start, "\x1e")
	if len(start) == 0 || start[0] != '{' && start[0] != '[' {
		return false
	}
	// A CSV file may start with [Title] or [id],[time].
	inside := bytes.TrimSpace(start[1:])
	return start[0] == '{' || len(inside) == 0 || bytes.ContainsAny(inside[:1], `{["]-0123456789`)
}

// isByLine reports whether text seems to have a value on each line.
func isByLine(text []byte) bool {
	first, rest, _ := bytes.Cut(text, []byte("\n"))
	second, _, _ := bytes.Cut(bytes.TrimSpace(rest), []byte("\n"))
	first = bytes.TrimSpace(first)
	return len(second) > 0 && (json.Valid(first) || first[0] == '{' && json.Valid(second) && !bytes.ContainsAny(first[len(first)-1:], "{[:,"))
}

func (s *session) readJSON(t *table, text io.Reader, start []byte, read func() error) error {
	j := &jsonReader{jsonColumns: newJSONColumns(&s.Options), t: t}
	parser := jsontree.NewParser(text, func(root jsontree.Value) error { return j.visit(root, 0) })
	t.Format, t.transcribed, t.isSparse, parser.ByLine = "JSON", true, true, isByLine(start)
	if parser.ByLine {
		t.Format = "JSON Lines"
	}
	return s.readTranscript(t, read, func(out *transcript) (err error) {
		out.columns = &j.names
		for j.out = out; err == nil; {
			err = parser.Next()
			if e, ok := errors.AsType[*jsontree.Error](err); ok && parser.ByLine && !e.IsLimit {
				err = out.fault(e.Line, malformed, e.Cause)
			} else if ok {
				err = RowError{t.File, e.Line, e.Cause}
			}
		}
		return j.finish(err)
	})
}

func (j *jsonReader) finish(err error) error {
	isEnd := errors.Is(err, io.EOF)
	switch {
	case j.records > 0:
		j.settle()
	case !isEnd:
	case j.strayGeometry != "":
		return notTraceError{fmt.Errorf("%s: it holds a %s, not points or lines with times", j.t.File, excerpt(j.strayGeometry))}
	case len(j.strayNames) > 0:
		return noPositionColumns(j.t.File, j.strayNames)
	default:
		return notTraceError{fmt.Errorf("%s: it has no records with named fields; name the items of arrays with --columns", j.t.File)}
	}
	if isEnd {
		return nil
	}
	return err
}

// settle fixes the table's columns.
func (j *jsonReader) settle() {
	if !j.settled {
		j.settled = true
		j.t.setColumns(j.names)
	}
}

// visit writes v, or the records in it. The stack holds what it inherits.
func (j *jsonReader) visit(v jsontree.Value, depth int) error {
	inherited, made := len(j.fields), len(j.made)
	defer func() { j.fields, j.made = j.fields[:inherited], j.made[:made] }()
	f := j.flatten(v)
	var lists []jsontree.Value
	if v.IsPartial() || !f.roles.locates() || !f.roles.has(timeRole, dateRole) {
		lists = slices.DeleteFunc(slices.Clone(f.lists), func(list jsontree.Value) bool { return !list.IsPartial() && !j.holdsRecords(list) })
	}
	if len(lists) == 0 && depth == 0 && j.records == 0 && !f.roles.locates() {
		lists = f.lists // their names are the ones to show
	}
	if len(lists) == 0 && !v.IsPartial() {
		v.Drop()
		return j.writeRecord(v, &f, inherited)
	}
	if err := j.keepInherited(v, inherited); err != nil {
		return err
	}
	for _, list := range lists {
		j.nameRows(v, list)
		for item := range list.Items() {
			if err := j.visit(item, depth+1); err != nil {
				return err
			}
		}
	}
	if !v.IsPartial() {
		v.Drop()
	}
	return nil
}

// holdsRecords reports whether there is a position anywhere in a list.
func (j *jsonReader) holdsRecords(list jsontree.Value) bool {
	if first := list.First(); first.Kind() == jsontree.Array && first.First().Kind() < jsontree.Array {
		return true // rows, which are among the lists only if they have names
	}
	fields, made := len(j.fields), len(j.made)
	for item := range list.Items() {
		f := j.flatten(item)
		j.fields, j.made = j.fields[:fields], j.made[:made]
		if f.roles.locates() || slices.ContainsFunc(f.lists, j.holdsRecords) {
			return true
		}
	}
	return false
}

// keepInherited leaves on the stack those of a container's fields that its records may need.
func (j *jsonReader) keepInherited(v jsontree.Value, from int) error {
	own := j.fields[from:]
	j.fields = j.fields[:from]
	if v.Member("features").Kind() == jsontree.Array { // its name is a layer's
		return nil
	}
	for _, f := range own {
		if f.column.roles.has(idRole, timeRole, dateRole, givenRole) {
			j.fields = append(j.fields, field{j.column([]byte(inheritedMark + f.column.name)), f.text})
		}
	}
	tooLate := false
	for member := range v.Items() {
		if tooLate && len(member.Text()) > 0 && j.column(member.Key()).roles.has(idRole) && !j.seen.has(idRole) {
			return RowError{j.t.File, member.Line(), fmt.Sprintf("%s comes after too many of its records; move it before them, or give --name", excerpt(member.Key()))}
		}
		tooLate = tooLate || member.IsPartial() && j.o.name == ""
	}
	return nil
}

// writeRecord writes the rows of v, whose own fields start at the given index.
func (j *jsonReader) writeRecord(v jsontree.Value, f *flat, own int) error {
	if times := vertexTimes(v); f.geometry.Kind() != jsontree.Null && times.Kind() == jsontree.Array {
		return j.writeVertices(f.geometry.Member("coordinates"), times)
	}
	if f.roles.locates() {
		j.applyDelay()
		return j.writeRow(v.Line())
	}
	if kind := f.geometry.Member("type").Text(); len(kind) > 0 {
		j.strayGeometry = cmp.Or(j.strayGeometry, string(kind))
		return j.out.fault(v.Line(), badPosition, fmt.Sprintf("the geometry is a %s, not a point or a line with times", excerpt(kind)))
	}
	if j.strayNames == nil {
		for _, f := range j.fields[own:] {
			j.strayNames = append(j.strayNames, f.column.name)
		}
	}
	return j.out.fault(v.Line(), noPosition, "the position is missing")
}

// writeRow writes the fields on the stack as one row.
func (j *jsonReader) writeRow(line int64) error {
	j.cells = j.cells[:0]
	for _, f := range j.fields {
		if i := j.indexOf(f.column); i != absent {
			for len(j.cells) <= i {
				j.cells = append(j.cells, nil)
			}
			if j.cells[i] = f.text; len(bytes.TrimLeft(f.text, " ")) == 0 {
				j.cells[i] = nullCell
			}
		}
	}
	j.out.begin(line)
	for _, cell := range j.cells {
		j.out.cell(cell)
	}
	if j.records++; j.records >= sampleRows && !j.settled && j.isComplete() {
		j.settle()
	}
	return j.out.end()
}
