package trackio

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"iter"
	"slices"

	"github.com/mmgrid/mmgrid/internal/trackio/format"
)

// errAbandoned ends the writing of a transcript that nobody reads any more.
var errAbandoned = errors.New("abandoned")

// A flusher reads a table's text. It flushes the transcript first, so that no row is held there during a pause.
type flusher struct {
	t    *table
	text io.Reader
}

func (f flusher) Read(p []byte) (int, error) {
	if out := f.t.transcript; out != nil {
		if err := out.Flush(); err != nil {
			return 0, err
		}
	}
	return f.text.Read(p)
}

// setSchema gives a transcribed table the header that goes with its rows.
func (t *table) setSchema(schema format.Schema) {
	t.schema, t.Format = schema, schema.Name
	t.header = slices.Concat(make([]string, format.LeadingCells), schema.Columns)
}

// readTranscript gives t the rows that a format writes, and calls read. The rows are spooled
// until the format has settled its schema. It runs as a coroutine of whoever reads the rows.
func (s *session) readTranscript(t *table, f *format.Format, in *format.Input, read func() error) error {
	var yield func([]byte, error) bool
	out := format.NewWriter(f.Name, func(text []byte) error {
		if err := s.chargeTranscript(int64(len(text))); err != nil {
			return err
		}
		if !yield(text, nil) {
			return errAbandoned
		}
		return nil
	})
	t.transcript, t.transcribed, t.sep, t.line = out, true, ',', 1
	next, stop := iter.Pull2(func(y func([]byte, error) bool) {
		yield = y
		err := f.Read(in, out)
		if err == nil {
			out.Settle()
		}
		if err = cmp.Or(out.Flush(), err); err != nil && !errors.Is(err, errAbandoned) {
			yield(nil, err)
		}
	})
	defer stop()
	var first spool
	defer first.close()
	defer s.whenPaused(func() error {
		guess := *t
		guess.Summary = &Summary{File: t.File}
		guess.setSchema(out.Schema)
		return s.readEarly(&guess, &first)
	})()
	rest := &pulled{next: next}
	for !out.IsSettled() {
		text, err, _ := next()
		if out.IsSettled() {
			rest.text, rest.err = bytes.Clone(text), err
		} else if _, spoolErr := first.Write(text); err != nil || spoolErr != nil {
			t.Format = out.Name
			return t.failure(0, cmp.Or(err, spoolErr))
		}
	}
	t.setSchema(out.Schema)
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
