package trackio

// The rows of a live stream are parsed speculatively, delivered early, and verified
// later by a hash. How a file is read is decided from its first 64 KiB and 500 rows, or
// more, and a live stream may take minutes to send those.
//
//  1. The reading proper knows nothing of pauses. It decides as it does for a
//     whole file, and it alone writes the summary.
//  2. At a pause before it has decided, an early reading takes the rows so far
//     as a file of their own, and delivers those that no reading has yet. If
//     that fails or is in doubt, it delivers nothing and the rows wait.
//  3. Every reading counts and hashes its good rows. On reaching the count of the
//     rows delivered early it must have their hash, or else it fails.
//
// So however a stream is paced, it gives the rows and summary of the whole file,
// or errRevised. A later reading may differ in what earlier rows do not show, as
// when a field of JSON starts late.

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"maps"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
)

const (
	// earlyWindow bounds the rows that an early reading surveys, and that it
	// reads again, and so the cost of a pause.
	earlyWindow = delimited.ChunkSize
	// maxEarlyRefusals bounds the errors that are kept. After more, rows wait.
	maxEarlyRefusals = 50_000
)

// errRevised means that rows of a live stream were delivered at a pause, and
// that later rows show the stream to be read in another way.
var errRevised = errors.New("later rows show that those taken at a pause were misread")

// errPaused ends the input of an early reading. Unlike at io.EOF, a row that has
// not ended is left out.
var errPaused = errors.New("the input has paused")

var rowSeed = maphash.MakeSeed()

// A rowDigest stands for the first good rows of a file.
type rowDigest struct {
	rows int64
	hash uint64
}

func (d *rowDigest) add(b *write.Batch, i int) {
	type row struct {
		before     uint64
		report     geo.Report
		name, text string
	}
	r := row{before: d.hash, report: b.Reports[i]}
	if len(b.Names) > 0 {
		r.name = b.Names[i]
	}
	if len(b.Texts) > 0 {
		r.text = b.Texts[i]
	}
	d.rows, d.hash = d.rows+1, maphash.Comparable(rowSeed, r)
	for c := range b.Values {
		if v := b.Values[c].Value(i); v.Kind != geo.KindAbsent {
			d.hash += maphash.Comparable(rowSeed, v) // in any order
		}
	}
	if len(b.Tags) > 0 {
		for _, tag := range b.Tags[i] {
			d.hash = maphash.Comparable(rowSeed, row{before: d.hash, name: tag})
		}
	}
}

// earlyRows are those of a file that early readings have delivered.
type earlyRows struct {
	rowDigest
	refused map[int64]error // by the sink, by their place among the rows
	// resume is how far the last early reading got in its table's rows.
	resume place
}

// A place is a point between two rows of a table.
type place struct {
	offset, line int64
	digest       rowDigest
	anomalies    anomalies
}

// skip takes from the front of b the rows that were delivered early, and returns
// how many they are. The reading has had the rows of seen.
func (e *earlyRows) skip(b *write.Batch, seen *rowDigest) (n int, err error) {
	for ; n < len(b.Reports) && seen.rows < e.rows; n++ {
		seen.add(b, n)
	}
	if n > 0 && seen.rows == e.rows && seen.hash != e.hash {
		return 0, e.revised()
	}
	return n, nil
}

func (e *earlyRows) revised() error {
	return fmt.Errorf("%w (%s, which stay); send it without a pause, or say how to read it with --id-column, --time-format and the like",
		errRevised, rowCount(e.accepted()))
}

func (e *earlyRows) accepted() int64 { return e.rows - int64(len(e.refused)) }

// rowsFrom returns the rows of b from the given one on, whose rejections go to refused.
func rowsFrom(b *write.Batch, first int, refused func(i int, err error)) *write.Batch {
	rest := b.From(first)
	rest.Refused = refused
	return rest
}

// readHeadEarly is the early reading of text whose format is not yet decided.
func (s *session) readHeadEarly(t *table, head []byte) (failure error) {
	guess := &table{Summary: &Summary{File: t.File}, early: t.early, isDecoded: t.isDecoded}
	text := guess.buffer(paused(bytes.NewReader(head)))
	if streamFormat(head) == nil {
		head = head[:bytes.LastIndexAny(head, "\r\n")+1] // half a line would mislead
	}
	// The copy has a budget and an atPause of its own. More text may cure its error.
	apart := *s
	_ = apart.readFormat(guess, text, head, func() error {
		var rows spool
		defer rows.close()
		_, _ = io.Copy(&rows, guess.rows) // it ends at the pause, or at what the reading proper will report
		failure = s.readEarly(guess, &rows)
		t.early.resume = place{} // the next reading may start its rows elsewhere
		return nil
	})
	return failure
}

// readEarly is the early reading of the rows of t that have come. It fails only
// if the sink does, or by errRevised.
func (s *session) readEarly(t *table, rows *spool) error {
	e := t.early
	if e == nil || len(e.refused) > maxEarlyRefusals || s.Strict && len(e.refused) > 0 {
		return nil
	}
	guess := *t
	if guess.Summary, guess.labels = (&Summary{File: t.File, Format: t.Format}), nil; guess.width == 0 {
		guess.addPartitions()
	}
	guess.rows = paused(io.NewSectionReader(rows.contents(), 0, earlyWindow))
	var surveyed spool
	defer surveyed.close()
	l, _ := s.survey(&guess, &surveyed) // more rows may cure its error
	if l == nil || l.isProvisional {
		return nil
	}
	if e.resume.offset < earlyWindow {
		e.resume = place{line: t.line}
	}
	w := newWorker()
	defer w.release()
	w.use(l)
	cutter := delimited.NewCutter(paused(io.NewSectionReader(rows.contents(), e.resume.offset, rows.size)), t.sep, e.resume.line)
	for more := true; more; {
		var err error
		if w.chunk, _, err = cutter.Next(w.chunk); err != nil {
			break
		}
		if more, err = s.deliverEarly(e, w, t.File); err != nil {
			return err
		}
	}
	return nil
}

// deliverEarly parses the chunk at e.resume and delivers its new rows. It goes no
// further than the reading proper will, and leaves it to that to say why.
func (s *session) deliverEarly(e *earlyRows, w *worker, file string) (more bool, err error) {
	at := e.resume
	w.parse(at.line)
	if at.anomalies.add(w, file) != nil {
		return false, s.ctx.Err()
	}
	old, err := e.skip(&w.Batch, &at.digest)
	if err = cmp.Or(err, s.ctx.Err()); err != nil {
		return false, err
	}
	if old < len(w.Reports) {
		for i := old; i < len(w.Reports); i++ {
			at.digest.add(&w.Batch, i) // before the sink, which may change them
		}
		refused := map[int64]error{}
		if err := s.deliverNow(rowsFrom(&w.Batch, old, func(i int, err error) { refused[e.rows+int64(i)] = err })); err != nil {
			return false, err
		}
		maps.Copy(e.refused, refused)
		e.rowDigest = at.digest
	}
	if w.fatal != nil || s.Strict && len(w.faults)+len(e.refused) > 0 {
		return false, nil
	}
	at.offset, at.line = at.offset+int64(len(w.chunk)), at.line+int64(bytes.Count(w.chunk, []byte("\n")))
	e.resume = at
	return len(e.refused) <= maxEarlyRefusals, nil
}

// paused returns a reader of r that ends in errPaused.
func paused(r io.Reader) io.Reader { return io.MultiReader(r, &stickyReader{err: errPaused}) }

// deliverNow is the sink, behind the speed filter if there is one.
func (s *session) deliverNow(b *write.Batch) error {
	if s.filter == nil {
		return s.sink(b)
	}
	err := s.filter.hold(b, b.Refused, s.sinkRows)
	return cmp.Or(err, s.filter.flush())
}
