package format

import (
	"strconv"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
)

// A Writer transcribes records as CSV, so that one parser, with one set of rules, reads
// every format. A row is
//
//	line,,cell,cell...     for a record, with as many cells as it needs
//	line,cause,text        for a record that is bad whatever its cells
type Writer struct {
	// Schema may change until [Writer.Settle], and its columns may only grow. Rows wait till then.
	Schema
	isSettled bool

	emit  func(text []byte) error
	text  []byte
	start int // of the row being written
	line  int64
}

// LeadingCells is how many cells of a row come before the record's.
const LeadingCells = 2

// Null is an empty cell that a record of a sparse table does have.
var Null = []byte("\t")

// NewWriter returns a Writer that passes whole rows to emit.
func NewWriter(name string, emit func(text []byte) error) *Writer {
	return &Writer{Schema: Schema{Name: name}, emit: emit}
}

// Settle says that the schema is final. The end of Read does so too.
func (w *Writer) Settle() { w.isSettled = true }

// IsSettled reports whether the schema is final.
func (w *Writer) IsSettled() bool { return w.isSettled }

// Row writes the record at a line of the file, or of that number if it has no lines.
func (w *Writer) Row(line int64, cells ...[]byte) error {
	w.begin(line)
	for _, cell := range cells {
		w.cell(cell)
	}
	return w.end()
}

// Reject writes a bad record. The cause is the same for all of its kind.
func (w *Writer) Reject(line int64, cause, text string) error {
	w.begin(line)
	w.text = append(w.text, cause...)
	w.cell([]byte(text))
	return w.end()
}

func (w *Writer) begin(line int64) {
	w.start, w.line = len(w.text), line
	w.text = append(strconv.AppendInt(w.text, line, 10), ',')
}

func (w *Writer) cell(text []byte) {
	if len(w.text)-w.start <= delimited.MaxRecord {
		w.text = delimited.AppendCell(append(w.text, ','), text)
	}
}

func (w *Writer) end() error {
	const enough = 32 << 10
	if len(w.text)-w.start > delimited.MaxRecord {
		w.text = w.text[:w.start]
		return LineError{w.line, "the record is longer than the limit of 1 MiB"}
	}
	if w.text = append(w.text, '\n'); len(w.text) < enough {
		return nil
	}
	return w.Flush()
}

// Flush passes on the rows so far. The reader calls it before each wait for input.
func (w *Writer) Flush() error {
	text := w.text
	if w.text = w.text[:0]; len(text) == 0 {
		return nil
	}
	return w.emit(text)
}
