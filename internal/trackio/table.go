package trackio

import (
	"bufio"
	"bytes"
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
	Summary
	header []string
	labels []label // of the header
	rows   io.Reader
	sep    byte
	line   int64 // of the first row
	// A transcribed table was written by a [transcript].
	transcribed bool
	// nameless says that the file is one object unless the user names a column.
	nameless bool
	// speedUnit is one that the format or a row of units states.
	speedUnit speedUnit
	// pointOrder is that of a well-known trace, whatever its points look like.
	pointOrder pointOrder
}

// readText reads a file of CSV, JSON or GPX that starts with the bytes of head.
func (s *session) readText(in input, head []byte) error {
	t := &table{Summary: Summary{File: in.name}}
	decoded, encodingName := decode(in, head, s.encoding)
	if encodingName != "" {
		t.note("encoding", encodingName)
	}
	text := bufio.NewReaderSize(&stickyReader{r: decoded}, headSize)
	head, err := text.Peek(headSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return readError(in.name, err)
	}
	switch start := delimited.Trim(head); {
	case len(start) == 0 && err != nil:
		return notTraceError{fmt.Errorf("%s: it is empty", in.name)}
	case isJSON(pastRemarks(start)):
		return s.readJSON(in, t, text, pastRemarks(start))
	case bytes.HasPrefix(start, []byte("<?")) || bytes.HasPrefix(start, []byte("<!")) || xmlRoot.Match(start):
		return s.readGPX(in, t, text, encodingName != "")
	}
	if err := s.openCSV(t, text, head); err != nil {
		return err
	}
	return s.readTable(in, t)
}

// readTable delivers the rows of t and records its summary.
func (s *session) readTable(in input, t *table) error {
	for _, layer := range slices.Backward(in.layers) {
		t.Format += ", " + layer
	}
	var surveyed spool
	defer surveyed.close()
	l, err := s.survey(t, &surveyed)
	if err != nil {
		return err
	}
	workers := 1
	if surveyed.size >= delimited.ChunkSize {
		workers = parallelism()
	}
	err = s.deliver(t, l, io.MultiReader(surveyed.contents(), t.rows), workers)
	if err == nil && t.Reports == 0 {
		err = t.unusable()
	}
	s.summaries = append(s.summaries, t.Summary)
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
