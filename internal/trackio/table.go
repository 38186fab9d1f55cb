package trackio

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
)

// headSize is how far into a file its header may be.
const headSize = 64 << 10

// A table is a file as a header and delimited rows, whatever its format.
type table struct {
	*Summary
	header []string
	labels []label // of the header
	rows   io.Reader
	sep    byte
	line   int64 // of the first row
	// A transcribed table was written by a [transcript].
	transcribed bool
	// isSparse says that a record may lack a field, which is not the same as a null.
	isSparse bool
	// nameless says that the file is one object unless the user names a column.
	nameless bool
	// speedUnit is one that the format or a row of units states.
	speedUnit speedUnit
	// pointOrder is that of a well-known trace, whatever its points look like.
	pointOrder pointOrder
	// isDecoded says that the text has been turned into UTF-8.
	isDecoded bool
	// isSurveyed says that the layout has been decided.
	isSurveyed bool
	// emptyColumns are the likeliest for the ID, time or position, but empty in the sample.
	emptyColumns []int
	// transcript, while one is being written, is flushed before each wait for text.
	transcript *transcript
	// early is nil unless rows may be delivered early.
	early *earlyRows
}

// readText reads a file of CSV, JSON or GPX that starts with the bytes of head.
func (s *session) readText(in input, head []byte) error {
	t := &table{Summary: &Summary{File: in.name}}
	if s.Live && !in.listed {
		t.early = &earlyRows{refused: map[int64]error{}}
	}
	decoded, encodingName := decode(in, head, s.encoding)
	if t.isDecoded = encodingName != ""; t.isDecoded {
		t.note("encoding", encodingName)
	}
	text := t.buffer(decoded)
	head, err := s.peekHead(t, text)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		err = readError(in.name, err)
	case err != nil && len(delimited.Trim(head)) == 0:
		err = notTraceError{fmt.Errorf("%s: it is empty", in.name)}
	default:
		err = s.readFormat(t, text, head, func() error { return s.readTable(in, t) })
	}
	return s.record(t, err)
}

// buffer returns the reader of t's text.
func (t *table) buffer(text io.Reader) *bufio.Reader {
	return bufio.NewReaderSize(&stickyReader{r: flusher{t, text}}, headSize)
}

// peekHead returns the first headSize bytes of text, or fewer and an error.
func (s *session) peekHead(t *table, text *bufio.Reader) (head []byte, err error) {
	if t.early != nil {
		defer s.whenPaused(func() error { return s.readHeadEarly(t, head) })()
	}
	for len(head) < headSize && err == nil {
		_, err = text.Peek(len(head) + 1)
		head, _ = text.Peek(text.Buffered())
	}
	return head, err
}

// readFormat gives t the header and rows of text, which starts with head, and calls read.
func (s *session) readFormat(t *table, text *bufio.Reader, head []byte, read func() error) error {
	switch start := delimited.Trim(head); {
	case isJSON(pastRemarks(start)):
		return s.readJSON(t, text, pastRemarks(start), read)
	case bytes.HasPrefix(start, []byte("<?")) || bytes.HasPrefix(start, []byte("<!")) || xmlRoot.Match(start):
		return s.readGPX(t, text, read)
	}
	if err := s.openCSV(t, text, head); err != nil {
		return err
	}
	return read()
}

// readTable delivers the rows of t and completes its summary.
func (s *session) readTable(in input, t *table) error {
	for _, layer := range slices.Backward(in.layers) {
		t.Format += ", " + layer
	}
	var surveyed spool
	defer surveyed.close()
	defer s.whenPaused(func() error { return s.readEarly(t, t.header, &surveyed) })()
	l, err := s.survey(t, &surveyed)
	if err != nil {
		return err
	}
	t.isSurveyed = true
	workers := 1
	if surveyed.size >= delimited.ChunkSize {
		workers = parallelism()
	}
	err = s.deliver(t, l, io.MultiReader(surveyed.contents(), t.rows), workers)
	if err == nil && t.Reports == 0 {
		err = cmp.Or(s.filter.flush(), t.unusable())
	}
	return err
}

// record keeps the summary of a table whose reading has ended in err, if it got as far as its rows.
func (s *session) record(t *table, err error) error {
	if e := t.early; e != nil { // the reading may have failed before it came past these
		t.Reports = max(t.Reports, e.accepted())
	}
	if t.isSurveyed || t.Reports > 0 {
		s.summaries = append(s.summaries, t.Summary)
	}
	return err
}

func (t *table) unusable() error {
	if len(t.First) == 0 {
		return fmt.Errorf("%s: it has no rows", t.File)
	}
	return fmt.Errorf("%w; no row of the file is usable", t.First[0])
}

// failure words an error met while reading t at the given line.
func (t *table) failure(line int64, err error) error {
	if _, ok := errors.AsType[RowError](err); ok {
		return err
	}
	if _, ok := errors.AsType[notTraceError](err); ok {
		return err
	}
	if errors.Is(err, delimited.ErrLongRecord) && !t.transcribed {
		return RowError{t.File, line, err.Error()}
	}
	return readError(t.File, err)
}
