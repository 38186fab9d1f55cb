package trackio

import (
	"bytes"
	"errors"
	"io"
	"iter"
	"strconv"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
)

// A transcript writes the records of JSON, GPX or Parquet as CSV, so that one
// parser, with one set of rules, reads every format. A row is
//
//	line,,cell,cell...     for a record, with as many cells as it needs
//	line,cause,text        for a record that is bad whatever its cells
type transcript struct {
	text   []byte
	start  int // of the row being written
	line   int64
	file   string
	yield  func([]byte, error) bool
	charge func(int64) error
	// columns are those so far, of a table whose columns are not set from the start.
	columns *[]string
}

// transcriptCells is how many cells of a row come before the record's.
const transcriptCells = 2

// nullCell is an empty cell that a record does have.
var nullCell = []byte("\t")

// errAbandoned ends the writing of a transcript that nobody reads any more.
var errAbandoned = errors.New("abandoned")

func (t *transcript) begin(line int64) {
	t.start, t.line = len(t.text), line
	t.text = append(strconv.AppendInt(t.text, line, 10), ',')
}

func (t *transcript) cell(text []byte) {
	if len(t.text)-t.start <= delimited.MaxRecord {
		t.text = delimited.AppendCell(append(t.text, ','), text)
	}
}

func (t *transcript) end() error {
	if len(t.text)-t.start > delimited.MaxRecord {
		t.text = t.text[:t.start]
		return RowError{t.file, t.line, "the record is longer than the limit of 1 MiB"}
	}
	t.text = append(t.text, '\n')
	return t.flush(32 << 10)
}

func (t *transcript) fault(line int64, cause, text string) error {
	t.begin(line)
	t.text = append(t.text, cause...)
	t.cell([]byte(text))
	return t.end()
}

func (t *transcript) flush(least int) error {
	if len(t.text) < least {
		return nil
	}
	if err := t.charge(int64(len(t.text))); err != nil {
		t.text = t.text[:0]
		return err
	}
	more := t.yield(t.text, nil)
	if t.text = t.text[:0]; !more {
		return errAbandoned
	}
	return nil
}

// A flusher reads a table's text. It flushes the transcript first, so that no row is held there during a pause.
type flusher struct {
	t    *table
	text io.Reader
}

func (f flusher) Read(p []byte) (int, error) {
	if out := f.t.transcript; out != nil {
		if err := out.flush(1); err != nil {
			return 0, err
		}
	}
	return f.text.Read(p)
}

// setColumns gives a transcribed table the header that goes with its rows.
func (t *table) setColumns(names []string) { t.header = transcriptHeader(names) }

func transcriptHeader(names []string) []string {
	return append(make([]string, transcriptCells), names...)
}

// readTranscript gives t the rows that write transcribes, and calls read. The rows
// are spooled until write has set the table's columns, which it has to unless it
// fails. It runs as a coroutine of whoever reads the rows, so it must leave the
// table alone after that.
func (s *session) readTranscript(t *table, read func() error, write func(*transcript) error) error {
	out := &transcript{file: t.File, charge: s.chargeTranscript}
	t.transcript, t.sep, t.line = out, ',', 1
	next, stop := iter.Pull2(func(yield func([]byte, error) bool) {
		out.yield = yield
		err := write(out)
		if last := out.flush(1); last != nil {
			err = last
		}
		if err != nil && !errors.Is(err, errAbandoned) {
			yield(nil, err)
		}
	})
	defer stop()
	var first spool
	defer first.close()
	defer s.whenPaused(func() error { return s.readEarly(t, transcriptHeader(*out.columns), &first) })()
	rest := &pulled{next: next}
	for t.header == nil {
		text, err, _ := next()
		if t.header != nil {
			rest.text, rest.err = bytes.Clone(text), err
		} else if _, spoolErr := first.Write(text); err != nil || spoolErr != nil {
			return t.failure(0, errors.Join(err, spoolErr))
		}
	}
	t.rows = io.MultiReader(first.contents(), rest)
	return read()
}

// pulled reads what a coroutine yields.
type pulled struct {
	next func() ([]byte, error, bool)
	text []byte
	err  error
}

func (p *pulled) Read(buf []byte) (int, error) {
	if len(p.text) == 0 && p.err == nil {
		var more bool
		if p.text, p.err, more = p.next(); !more {
			p.err = io.EOF
		}
	}
	n := copy(buf, p.text)
	p.text = p.text[n:]
	return n, p.err
}
