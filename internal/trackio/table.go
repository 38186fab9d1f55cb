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
	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// headSize is how far into a file its header may be.
const headSize = 64 << 10

// A table is a file as a header and delimited rows, whatever its format.
type table struct {
	*Summary
	header []string
	units  []string      // a row of them under the header, if there is one
	title  string        // all above the header
	labels []vocab.Label // of the header
	rows   io.Reader
	rowShape
	line int64 // of the first row
	// A transcribed table was written by a [format.Writer], and has a schema.
	transcribed bool
	schema      format.Schema
	// pointOrder is that of a well-known trace, whatever its points look like.
	pointOrder scalar.Order
	// isListed says that the file was found in a folder or an archive.
	isListed bool
	// isDecoded says that the text has been turned into UTF-8.
	isDecoded bool
	// isSurveyed says that the layout has been decided.
	isSurveyed bool
	// emptyColumns are the likeliest for the ID, time or position, but empty in the sample.
	emptyColumns []int
	// transcript, while one is being written, is flushed before each wait for text.
	transcript *format.Writer
	// early is nil unless rows may be delivered early.
	early *earlyRows
}

// qualified returns a column's name with its unit.
func (t *table) qualified(column int) string {
	if column < len(t.units) && t.units[column] != "" {
		return t.header[column] + " (" + t.units[column] + ")"
	}
	return t.header[column]
}

// readWhole reads a file of a format that is read in any order.
func (s *session) readWhole(in input, f *format.Format) error {
	source := &format.Input{Given: &s.given, Whole: in.whole, Charge: s.charge}
	if f.Sheets != nil {
		var failure error // which names its sheet already
		err := f.Sheets(source, func(name string, csv io.Reader) error {
			failure = s.read(in.member(f.Name, name, csv))
			return failure
		})
		if failure != nil || err == nil {
			return failure
		}
		return readError(in.name, err)
	}
	t := &table{Summary: &Summary{File: in.name}, isListed: in.listed}
	return s.record(t, s.readTranscript(t, f, source, func() error { return s.readTable(in, t) }))
}

// readText reads a stream, of CSV or of a format, that starts with the bytes of head.
func (s *session) readText(in input, head []byte) error {
	t := &table{Summary: &Summary{File: in.name}, isListed: in.listed}
	if s.Live && !in.listed {
		t.early = &earlyRows{refused: map[int64]error{}}
	}
	raw := bytes.Clone(head)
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
		err = notTrace(in.name, "it is empty")
	default:
		kept := bytes.Clone(head[:min(len(head), sniffSize)])
		err = s.readFormat(t, text, head, func() error { return s.readTable(in, t) })
		if err != nil && !t.isSurveyed && !t.transcribed && s.ctx.Err() == nil {
			err = cmp.Or(t.unknownFormat(raw, kept), err)
		}
	}
	return s.record(t, err)
}

// unknownFormat returns a better error than CSV's, if the first bytes, as written or as
// decoded, are not those of CSV.
func (t *table) unknownFormat(raw, decoded []byte) error {
	err := cmp.Or(foreign(decoded), foreign(raw))
	if err == nil && (isBinary(decoded) || t.isDecoded && !bytes.ContainsAny(decoded, ",;\t| ")) {
		err = errBinary
	}
	if err == nil {
		return nil
	}
	return readError(t.File, err)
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
	if f := streamFormat(head); f != nil {
		return s.readTranscript(t, f, &format.Input{Given: &s.given, Stream: text, Head: head, IsDecoded: t.isDecoded}, read)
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
	t.addPartitions()
	var surveyed spool
	defer surveyed.close()
	defer s.whenPaused(func() error { return s.readEarly(t, &surveyed) })()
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
	if err == nil && t.Reports+t.Skipped == 0 {
		err = cmp.Or(s.filter.flush(), t.unusable())
	}
	return err
}

// record keeps the summary of a table whose reading has ended in err, if it got as far as its rows.
func (s *session) record(t *table, err error) error {
	if errors.Is(err, format.ErrEmptyFeed) {
		t.warnf("it has no reports")
		t.isSurveyed, err = true, nil
	}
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
	if e, ok := errors.AsType[format.LineError](err); ok {
		return RowError{t.File, e.Line, e.Cause}
	}
	if errors.Is(err, delimited.ErrLongRecord) && !t.transcribed {
		return RowError{t.File, line, err.Error()}
	}
	return readError(t.File, err)
}
