package trackio

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

const (
	// sampleRows is how many rows help to choose the columns, and the least that
	// a survey looks at.
	sampleRows = 500
	// sampleBytes bounds a sample of long rows.
	sampleBytes = 4 << 20
)

// scan calls visit for each row that has cells, until it returns false.
func (t *table) scan(rows io.Reader, w *worker, visit func(*delimited.Scanner) bool) error {
	return t.scanAll(rows, w, func(row *delimited.Scanner) bool { return t.isRejected(row) || visit(row) })
}

// isRejected reports whether a row stands for a record that its format found bad.
func (t *table) isRejected(row *delimited.Scanner) bool { return t.transcribed && len(row.Cell(1)) > 0 }

// scanAll is scan with such rows too.
func (t *table) scanAll(rows io.Reader, w *worker, visit func(*delimited.Scanner) bool) error {
	for cutter := delimited.NewCutter(rows, t.sep, t.line); ; {
		chunk, line, err := cutter.Next(w.chunk)
		if w.chunk = chunk; errors.Is(err, io.EOF) || errors.Is(err, errPaused) {
			return nil
		}
		if err != nil {
			return t.failure(line, err)
		}
		for t.reset(&w.row, chunk, line); w.row.Next(); {
			if !isBlank(&w.row, 0) && !visit(&w.row) {
				return nil
			}
		}
	}
}

// sample returns the first rows. If the likeliest column for the ID, the time
// or the position is empty in them, it adds the first rows in which it is not:
// a column that starts late must not lose to a worse one.
func (t *table) sample(rows io.Reader, w *worker) (sample [][]string, err error) {
	var empty []int
	for _, r := range []vocab.Role{vocab.ID, vocab.Time, vocab.Lon, vocab.Lat} {
		likeliest, best := absent, 0
		for i, l := range t.labels {
			if rank := l.Rank(r); rank > best {
				likeliest, best = i, rank
			}
		}
		if likeliest != absent {
			empty = append(empty, likeliest)
		}
	}
	size := 0
	isShort := func() bool { return len(sample) < sampleRows && size < sampleBytes }
	noRows := "it has no rows"
	err = t.scanAll(rows, w, func(row *delimited.Scanner) bool {
		if t.isRejected(row) {
			if len(sample) == 0 {
				noRows = fmt.Sprintf("none of its records is usable; at line %s, %s", row.Cell(0), row.Cell(2))
			}
			return true
		}
		before := len(empty)
		empty = slices.DeleteFunc(empty, func(column int) bool { return !scalar.IsMissing(row.Cell(column)) })
		if isShort() || len(empty) < before {
			cells, bytes := t.cellsOf(row)
			sample, size = append(sample, cells), size+bytes
		}
		return isShort() || len(empty) > 0
	})
	t.emptyColumns = empty
	if err == nil && len(sample) == 0 {
		err = notTrace(t.File, "%s", noRows)
	}
	return sample, err
}

// cellsOf returns a copy of a row, and its size in bytes.
func (t *table) cellsOf(row *delimited.Scanner) (cells []string, size int) {
	cells = row.Strings()
	cells = slices.Clone(cells[:min(len(cells), len(t.header))])
	for _, cell := range cells {
		size += len(cell)
	}
	return cells, size
}

// isBlank reports whether the row's cells are empty from the given one on.
func isBlank(row *delimited.Scanner, from int) bool {
	for i := from; i < row.Len(); i++ {
		if len(row.Cell(i)) > 0 {
			return false
		}
	}
	return true
}
