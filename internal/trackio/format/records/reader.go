package records

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/jsontree"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// Format is JSON, JSON Lines and GeoJSON.
var Format = format.Format{Name: "JSON", Starts: func(head []byte) bool { return isJSON(pastRemarks(head)) }, Read: read}

// leastRecords is how many records are searched for fields, even when every role has one.
const leastRecords = 500

type reader struct {
	columns

	fields  []field // a stack: the fields inherited from each container, then the record's own
	path    []byte
	made    []byte // the text of fields that is not in the tree
	cells   [][]byte
	records int64

	key      string // the keys above the records being read
	firstKey string
	rowNames []string // for records that are arrays
	lines    int      // features that are tracks
	timeline timeline

	// Until there is a record, what to tell the user if none comes.
	strayNames     []string
	strayGeometry  string
	strayFault     error
	strays, vacant int
}

type field struct {
	column *column
	text   []byte
}

// A flat value is one whose fields are on the stack.
type flat struct {
	roles    vocab.RoleSet
	lists    []list
	geometry jsontree.Value
	tables   int  // arrays of arrays
	isVacant bool // a list is empty that would hold the records
}

func pastRemarks(head []byte) []byte {
	for head = delimited.Trim(head); len(head) > 0 && jsontree.StartsRemark(head[0]); {
		_, head, _ = bytes.Cut(head, []byte("\n"))
		head = bytes.TrimSpace(head)
	}
	return head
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

func read(in *format.Input, out *format.Writer) (err error) {
	j := &reader{columns: newColumns(in.Given, out)}
	parser := jsontree.NewParser(in.Stream, func(root jsontree.Value) error { return j.visit(root, 0) })
	if out.IsSparse, parser.ByLine = true, isByLine(pastRemarks(in.Head)); parser.ByLine {
		out.Name = "JSON Lines"
	}
	for err == nil {
		err = parser.Next()
		if e, ok := errors.AsType[*jsontree.Error](err); ok && parser.ByLine && !e.IsLimit {
			err = j.reject(e.Line, format.Malformed, e.Cause)
		} else if ok {
			err = format.LineError{Line: e.Line, Cause: e.Cause}
		}
	}
	if errors.Is(err, io.EOF) {
		err = j.finish()
	}
	if j.records > 0 {
		out.Settle() // so that the records before a failure are read
	}
	return err
}

func (j *reader) finish() error {
	switch err := j.writeVisits(); {
	case err != nil || j.records > 0:
		return err
	case j.strays == 0 && j.vacant > 0:
		return format.ErrEmptyFeed
	case j.strayGeometry != "":
		return format.NotTraceError(fmt.Sprintf("it holds a %s, not points or lines with times", scalar.Excerpt(j.strayGeometry)))
	case len(j.strayNames) > 0:
		return format.LacksPosition(j.strayNames)
	case j.strayFault != nil:
		return j.strayFault
	}
	return format.NotTraceError("it has no records with named fields; name the items of arrays with --columns")
}

func (j *reader) reject(line int64, cause, text string) error {
	if j.strays++; j.strayFault == nil && cause != format.NoPosition {
		j.strayFault = format.NotTraceError(fmt.Sprintf("line %d: %s", line, text))
	}
	return j.out.Reject(line, cause, text)
}

// visit writes v, or the records in it. The stack holds what it inherits.
func (j *reader) visit(v jsontree.Value, depth int) error {
	inherited, made := len(j.fields), len(j.made)
	defer func() {
		if j.fields, j.made = j.fields[:inherited], j.made[:made]; !v.IsPartial() {
			v.Drop()
		}
	}()
	switch {
	case (j.records == 0 || j.timeline.isSeen) && isTimeline(v):
		return j.readTimeline(v)
	case j.isFrame(v):
		return j.writeFrame(v)
	}
	f := j.flatten(v)
	var lists []list
	if v.IsPartial() || !f.roles.Locates() || !f.roles.Has(vocab.Time, vocab.Date) {
		lists = slices.DeleteFunc(slices.Clone(f.lists), func(l list) bool { return !j.holdsRecords(l) })
	}
	if len(lists) == 0 && depth == 0 && j.records == 0 && !f.roles.Locates() && !f.isVacant {
		lists = f.lists // their names are the ones to show
	}
	if len(lists) == 0 && !v.IsPartial() {
		return j.writeRecord(v, &f, inherited)
	}
	if err := j.keepInherited(v, inherited); err != nil {
		return err
	}
	for _, l := range lists {
		j.nameRows(v, l.Value)
		if err := j.visitList(l, depth == 0 || len(lists) > 1, depth); err != nil {
			return err
		}
	}
	return nil
}

// keepInherited leaves on the stack those of a container's fields that its records may need.
func (j *reader) keepInherited(v jsontree.Value, from int) error {
	// Any short field may turn out to name the object, or to be the time.
	const longestOther = 64
	others := 16
	own := j.fields[from:]
	j.fields = j.fields[:from]
	if v.Member("features").Kind() == jsontree.Array { // its name is a layer's
		return nil
	}
	for _, f := range own {
		isOther := f.column.roles == 0 && len(f.text) <= longestOther && others > 0
		if isOther {
			others--
		}
		if isOther || f.column.roles.Has(vocab.ID, vocab.Time, vocab.Date, vocab.Zone, vocab.Wanted) {
			j.fields = append(j.fields, field{j.column([]byte(vocab.InheritedMark + f.column.name)), f.text})
		}
	}
	tooLate := false
	for member := range v.Items() {
		if tooLate && len(member.Text()) > 0 && j.column(member.Key()).roles.Has(vocab.ID) && !j.seen.Has(vocab.ID) {
			cause := scalar.Excerpt(member.Key()) + " comes after too many of its records; move it before them, or give --name"
			return format.LineError{Line: member.Line(), Cause: cause}
		}
		tooLate = tooLate || member.IsPartial() && j.given.Name == ""
	}
	return nil
}

// writeRecord writes the rows of v, whose own fields start at the given index.
func (j *reader) writeRecord(v jsontree.Value, f *flat, own int) error {
	if isLine, err := j.writeLine(v, f.geometry); isLine {
		return err
	}
	switch kind := f.geometry.Member("type").Text(); {
	case f.roles.Locates():
		return j.writeRow(v.Line())
	case f.isVacant:
		j.vacant++
		return nil
	case len(kind) > 0:
		j.strayGeometry = cmp.Or(j.strayGeometry, string(kind))
		return j.reject(v.Line(), format.BadPosition, fmt.Sprintf("the geometry is a %s, not a point or a line with times", scalar.Excerpt(kind)))
	}
	if j.strayNames == nil {
		for _, f := range j.fields[own:] {
			j.strayNames = append(j.strayNames, f.column.name)
		}
	}
	return j.reject(v.Line(), format.NoPosition, "the position is missing")
}

// writeRow writes the fields on the stack as one row.
func (j *reader) writeRow(line int64) error {
	j.cells = j.cells[:0]
	for _, f := range j.fields {
		if i := j.indexOf(f.column); i != absent {
			for len(j.cells) <= i {
				j.cells = append(j.cells, nil)
			}
			if j.cells[i] = f.text; len(f.text) == 0 || f.text[0] == ' ' && len(bytes.TrimSpace(f.text)) == 0 {
				j.cells[i] = format.Null
			}
		}
	}
	if j.records++; j.records >= leastRecords && !j.out.IsSettled() && j.isComplete() {
		j.out.Settle()
	}
	return j.out.Row(line, j.cells...)
}
