package trackio

import (
	"io"
	"iter"
	"strconv"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
)

// A transcript writes the records of JSON, GPX or Parquet as CSV, so that one
// parser, with one set of rules, reads every format. Each row starts with the
// record's line. A row that is too short holds the reason why it has no cells.
type transcript struct {
	text  []byte
	yield func([]byte, error) bool
}

// errAbandoned ends the writing of a transcript that nobody reads any more.
var errAbandoned = io.ErrClosedPipe

func (t *transcript) begin(line int64) { t.text = strconv.AppendInt(t.text, line, 10) }

func (t *transcript) cell(text string) { t.text = delimited.AppendCell(append(t.text, ','), text) }

func (t *transcript) end() error {
	// The empty cell keeps a row of one column apart from a fault.
	t.text = append(t.text, ",\n"...)
	return t.flush(32 << 10)
}

func (t *transcript) fault(line int64, cause string) error {
	t.begin(line)
	t.cell(cause)
	t.text = append(t.text, '\n')
	return t.flush(32 << 10)
}

func (t *transcript) flush(least int) error {
	if len(t.text) < least {
		return nil
	}
	more := t.yield(t.text, nil)
	if t.text = t.text[:0]; !more {
		return errAbandoned
	}
	return nil
}

// setColumns gives a transcribed table the header that goes with its rows.
func (t *table) setColumns(names []string) {
	t.header = append(append([]string{""}, names...), "")
}

// readTranscript reads the table that write transcribes. Before its first row,
// write has to set the table's columns. It runs as a coroutine of whoever reads
// the rows, so it must leave the table alone after that.
func (s *session) readTranscript(in input, t *table, write func(*transcript) error) error {
	next, stop := iter.Pull2(func(yield func([]byte, error) bool) {
		out := &transcript{yield: yield}
		err := write(out)
		if err != errAbandoned && out.flush(1) == nil && err != nil { //nolint:errorlint // never wrapped
			yield(nil, err)
		}
	})
	defer stop()
	t.rows, t.sep, t.line, t.transcribed = &stickyReader{r: &pulled{next: next}}, ',', 1, true
	return s.readTable(in, t)
}

// pulled reads what a coroutine yields.
type pulled struct {
	next func() ([]byte, error, bool)
	rest []byte
}

func (p *pulled) Read(buf []byte) (int, error) {
	if len(p.rest) == 0 {
		text, err, ok := p.next()
		if !ok {
			return 0, io.EOF
		}
		if err != nil {
			return 0, err
		}
		p.rest = text
	}
	n := copy(buf, p.rest)
	p.rest = p.rest[n:]
	return n, nil
}
