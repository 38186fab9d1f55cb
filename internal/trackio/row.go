package trackio

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// The causes by which a summary counts bad rows, beside those of package format.
const (
	wrongWidth    = "wrong number of cells"
	noID          = "no ID"
	badTime       = "unreadable time"
	markedInvalid = "marked as not valid"
	outside       = "position out of range"
	badVelocity   = "unreadable speed or heading"
	tooFast       = "too fast"
)

// A worker turns a chunk into a batch.
type worker struct {
	write.Batch
	lines     []int64 // of each row of the batch
	faults    []fault
	l         *layout
	chunk     []byte
	row       delimited.Scanner
	clock     stamp.Parser
	anomalies anomalies
	fatal     *fault // what puts the whole file in doubt

	bounds   geo.Box
	names    []byte // of all rows, to be one allocation
	nameEnds []int32
	scratch  []byte
	// The texts of all values, likewise.
	valueTexts []byte
	textCells  []textCell
	// In a fleet's file, many rows in turn have the same time.
	lastCell     []byte
	lastTime     geo.Time
	folds        []foldRow
	zones        map[string]*time.Location // by the cells that name them
	lastCRS      rowCRS
	lastUnitCell string
	lastUnit     vocab.SpeedUnit
	typed        typedRow
	skipped      int64      // by the filter
	lons         *lonSurvey // set only to survey them
}

// Workers are pooled because a server reads many small bodies.
var workers = sync.Pool{New: func() any {
	w := &worker{zones: map[string]*time.Location{}}
	w.Refused = w.refused
	return w
}}

func newWorker() *worker {
	w, _ := workers.Get().(*worker)
	return w
}

func (w *worker) release() { workers.Put(w) }

func (w *worker) use(l *layout) {
	w.l, w.clock, w.bounds = l, l.clock, l.space.Bounds()
	clear(w.zones)
}

// parse fills the batch from the chunk, whose first line has the given number.
func (w *worker) parse(line int64) {
	w.begin()
	for w.l.reset(&w.row, w.chunk, line); w.row.Next(); {
		if !w.parseRow() && w.mustStop() {
			break
		}
	}
	w.end()
}

func (w *worker) mustStop() bool { return w.fatal != nil || w.l.strict && len(w.faults) > 0 }

func (w *worker) begin() {
	w.Reset()
	w.lines, w.faults = w.lines[:0], w.faults[:0]
	w.lastCell, w.names, w.nameEnds = w.lastCell[:0], w.names[:0], w.nameEnds[:0]
	w.anomalies, w.fatal, w.folds, w.skipped = anomalies{}, nil, w.folds[:0], 0
	for _, k := range w.l.kept {
		w.AddColumn(k.name)
	}
}

func (w *worker) end() {
	w.fillTexts()
	if len(w.names) > 0 {
		all, start := string(w.names), int32(0)
		for _, end := range w.nameEnds {
			w.Names, start = append(w.Names, unquoteFragile(all[start:end])), end
		}
	}
}

func (w *worker) parseRow() bool {
	l := w.l
	if l.transcribed {
		if cause := w.row.Cell(1); len(cause) > 0 {
			return w.reject(string(cause), func() string { return string(w.row.Cell(2)) })
		}
	} else if w.row.Len() != l.width && !w.checkWidth() {
		return false
	}
	r := w.nextReport()
	if l.validity != absent && !w.isMarkedValid() || !w.parseTime(r) || l.filter != nil && w.skipsEarly(r) {
		return false
	}
	if l.isPolyline {
		return w.parsePolyline(r.Time)
	}
	return w.parsePosition(&r.Point) && (l.filter == nil || !w.skipsPlace(r.Point)) && w.parseVelocity(&r.Velocity) && w.add(r)
}

// nextReport returns an empty report just past the batch's end, to be filled in place.
// Copying it there afterwards would stall on store forwarding from its narrow fields.
func (w *worker) nextReport() *geo.Report {
	n := len(w.Reports)
	w.Reports = append(w.Reports, geo.Report{})
	r := &w.Reports[n]
	w.Reports = w.Reports[:n]
	return r
}

// add names the next report's object and makes it a row.
func (w *worker) add(r *geo.Report) bool {
	l := w.l
	if !w.parseID(r) {
		return false
	}
	w.Reports = w.Reports[:len(w.Reports)+1]
	w.nameEnds = append(w.nameEnds, int32(len(w.names)))
	w.lines = append(w.lines, w.line())
	if l.text != absent {
		w.Texts = append(w.Texts, w.textOf(l.text))
	}
	if l.tags != nil {
		w.Tags = append(w.Tags, w.parseTags())
	}
	if l.kept != nil {
		w.parseValues()
	}
	if w.clock.Fold.Shift != 0 {
		w.folds = append(w.folds, foldRow{len(w.Reports) - 1, w.clock.Fold})
	}
	if r.Point == (geo.Point{}) {
		w.anomalies.nullIsland++
	}
	if r.Time == 0 {
		w.anomalies.epochZero++
	}
	if l.visible != absent && bytes.EqualFold(w.row.Cell(l.visible), []byte("false")) {
		w.anomalies.outliers++
	}
	return true
}

func (w *worker) line() int64 {
	if w.l.transcribed && !w.row.IsSpelled() {
		line, _ := canonicalNumber(w.row.Cell(0))
		return int64(line)
	}
	return w.row.Line
}

// reject records a bad row and returns false. Empty rows, comments and a
// repeated header are not bad; they are looked for only here, off the fast path.
func (w *worker) reject(cause string, describe func() string) bool {
	if !w.l.transcribed && w.isFiller() {
		return false
	}
	f := fault{line: w.line(), cause: cause}
	if len(w.faults) < w.l.namedRows {
		f.text = describe()
	}
	w.faults = append(w.faults, f)
	return false
}

func (w *worker) isFiller() bool {
	row, header := &w.row, w.l.header[:w.l.width]
	if isBlank(row, 0) || bytes.HasPrefix(row.Cell(0), []byte("```")) {
		return true
	}
	if row.Len() != len(header) && bytes.HasPrefix(row.Cell(0), []byte("#")) {
		return true
	}
	for i := range row.Len() {
		if cell := row.Cell(i); len(cell) > 0 && cell[0]-'0' <= 9 {
			return false
		}
	}
	cells := row.Strings()[:row.Len()]
	if slices.EqualFunc(cells, header, func(a, b string) bool { return vocab.Normalize(a) == vocab.Normalize(b) }) {
		return true
	}
	if new(vocab.Given).NamesPosition(cells) && vocab.NamesTime(cells) {
		w.fatal = &fault{line: w.line(), text: "a second header names other columns than the first; split the file here"}
		return true
	}
	return false
}

// checkWidth accepts a row that lacks or adds only cells that do not matter. If
// it ends at a column that is needed, it may have been cut in mid-number.
func (w *worker) checkWidth() bool {
	l, n := w.l, w.row.Len()
	if n > l.width && isBlank(&w.row, l.width) || n < l.width && (n > l.last+1 || n == l.last+1 && l.isLastNamed()) {
		return true
	}
	return w.reject(wrongWidth, func() string { return fmt.Sprintf("the row has %d cells but the header %d", n, l.width) })
}

func (l *layout) isLastNamed() bool { return strings.Join(l.header[l.last+1:l.width], "") == "" }

// parseID sets the report's ID, or adds its object's text name to the names.
func (w *worker) parseID(r *geo.Report) (ok bool) {
	l := w.l
	if l.id == absent {
		if r.ID, ok = canonicalNumber(l.object); !ok {
			w.names = append(w.names, l.object...)
		}
		return true
	}
	if w.typed.id != nil {
		if r.ID, ok = w.typed.typedID(); ok {
			return true
		}
	}
	cell := w.row.Cell(l.id)
	if r.ID, ok = canonicalNumber(cell); ok {
		return true
	}
	if len(cell) == 0 {
		return w.reject(noID, func() string {
			return fmt.Sprintf("the ID in %s is missing (--id-column)", scalar.Excerpt(l.header[l.id]))
		})
	}
	if l.idIsNumber && bytes.ContainsAny(cell, ".,\u00a0\u202f") {
		const exact = 1 << 53
		if n, ok := scalar.Number(cell, scalar.MarkOf(cell)); ok && n >= 0 && n < exact && n == float64(int64(n)) {
			if exponent := bytes.IndexAny(cell, "eE"); exponent >= 0 && exponent+2 < len(strconv.Itoa(int(n))) {
				return w.reject(noID, func() string { return fmt.Sprintf("a spreadsheet has rounded the ID %s", scalar.Excerpt(cell)) })
			}
			r.ID = geo.ID(n)
			return true
		}
	}
	w.names = append(w.names, w.text(cell)...)
	return true
}

// canonicalNumber returns the ID that a name is, if it is a decimal below 2^63
// without a sign or a leading zero.
func canonicalNumber[T string | []byte](name T) (geo.ID, bool) {
	const maxDigits = 19 // which cannot overflow
	if len(name) == 0 || len(name) > maxDigits || name[0] == '0' && len(name) > 1 {
		return 0, false
	}
	var id geo.ID
	for i := range len(name) {
		digit := name[i] - '0'
		if digit > 9 {
			return 0, false
		}
		id = id*10 + geo.ID(digit)
	}
	if id >= geo.FirstNamedID {
		return 0, false
	}
	return id, true
}

// text returns a cell as the UTF-8 text that it stands for.
func (w *worker) text(cell []byte) []byte {
	if !w.l.transcribed {
		cell = unescapeCell(cell)
	}
	text, found := scalar.Decode(cell)
	if found&^scalar.UTF8&^w.anomalies.charsets != 0 && w.anomalies.charsets&scalar.Foreign == 0 {
		w.anomalies.oddText, w.anomalies.oddLine = string(cell), w.line()
	}
	w.anomalies.charsets |= found
	return text
}

func (w *worker) textOf(column int) string { return unquoteFragile(string(w.text(w.row.Cell(column)))) }

// A fault is a bad row.
type fault struct {
	line  int64
	cause string // the same for all rows of its kind
	text  string
}

// refused records that the sink rejected row i of the batch.
func (w *worker) refused(i int, err error) { w.faults = append(w.faults, refusal(w.lines[i], err)) }

func refusal(line int64, err error) fault {
	if errors.Is(err, errTooFast) {
		return fault{line, tooFast, err.Error()}
	}
	return fault{line, "refused by the engine", err.Error()}
}

// failure returns what puts the whole file in doubt, if the chunk had such a row.
func (w *worker) failure(file string) error {
	if w.fatal == nil {
		return nil
	}
	return RowError{file, w.fatal.line, w.fatal.text}
}
