package columnar

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/parquet-go/parquet-go"
)

// maxCell is the greatest length of a list once spelled.
const maxCell = 1 << 20

// A File is an open Parquet file.
type File struct {
	source  *io.SectionReader
	file    *parquet.File
	columns []*parquet.Column
	charge  func(bytes int64) error
	// checked has the memory that each column of a row group takes, once that has been measured.
	checked map[[2]int]int64
}

// Open reads a file's footer. Reading calls charge with the size of each page,
// and stops at its error.
func Open(source *io.SectionReader, charge func(bytes int64) error) (_ *File, err error) {
	defer survive(&err)
	source = io.NewSectionReader(&lockedReader{r: source}, 0, source.Size())
	f := &File{source: source, charge: charge, checked: map[[2]int]int64{}}
	if f.file, err = parquet.OpenFile(source, source.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true)); err != nil {
		return nil, damaged(err)
	}
	f.addLeaves(f.file.Root())
	return f, nil
}

// A lockedReader lets columns be unpacked at once, though the file is read by one at a time.
type lockedReader struct {
	mu sync.Mutex
	r  io.ReaderAt
}

func (l *lockedReader) ReadAt(p []byte, offset int64) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.r.ReadAt(p, offset)
}

// startColumns reads the first page of each of n columns on all cores. DuckDB writes one
// page for all of a row group.
func startColumns(n int, group parquet.RowGroup, start func(i int) error) error {
	const worthwhile = 4 * blockRows
	if group.NumRows() < worthwhile {
		return nil
	}
	errs := make([]error, n)
	var next atomic.Int64
	var workers sync.WaitGroup
	for range min(n, runtime.GOMAXPROCS(0)) {
		workers.Go(func() {
			for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
				func() {
					defer survive(&errs[i])
					if err := start(i); err != nil {
						errs[i] = damaged(err)
					}
				}()
			}
		})
	}
	workers.Wait()
	return cmp.Or(errs...)
}

// addLeaves leaves out lists of lists, which hold shapes and no part of a report.
func (f *File) addLeaves(c *parquet.Column) {
	if c.Leaf() && c.MaxRepetitionLevel() <= 1 {
		f.columns = append(f.columns, c)
	}
	for _, child := range c.Columns() {
		f.addLeaves(child)
	}
}

func damaged(cause error) error {
	return fmt.Errorf("the Parquet file is damaged or cut short (%w)", cause)
}

// survive turns a panic into an error: the library indexes by what a file says.
func survive(err *error) {
	if cause := recover(); cause != nil {
		*err = damaged(fmt.Errorf("%v", cause))
	}
}

// Columns returns the names of the columns, with dots in nested ones.
func (f *File) Columns() []string {
	names := make([]string, len(f.columns))
	for i, c := range f.columns {
		path := c.Path()
		if c.MaxRepetitionLevel() > 0 && len(path) > 1 {
			path = slices.DeleteFunc(slices.Clone(path), func(part string) bool {
				return slices.Contains([]string{"list", "element", "item", "bag", "array", "array_element"}, part)
			})
		}
		names[i] = strings.Join(path, ".")
	}
	return names
}

// Each calls visit with the cells of each row, which are good until it returns.
func (f *File) Each(visit func(cells [][]byte) error) (err error) {
	defer survive(&err)
	all := make([]int, len(f.columns))
	for i := range all {
		all[i] = i
	}
	for i := range f.file.RowGroups() {
		if err := f.checkPages(i, all); err != nil {
			return err
		}
		if err := f.eachOfGroup(f.file.RowGroups()[i], visit); err != nil {
			return err
		}
	}
	return nil
}

func (f *File) eachOfGroup(group parquet.RowGroup, visit func([][]byte) error) error {
	cursors, cells := make([]cursor, len(f.columns)), make([][]byte, len(f.columns))
	for i, c := range f.columns {
		cursors[i] = newCursor(c, group.ColumnChunks()[c.Index()])
		defer cursors[i].close()
	}
	if err := startColumns(len(cursors), group, func(i int) error { return cursors[i].peek() }); err != nil {
		return err
	}
	for range group.NumRows() {
		for i := range cursors {
			var err error
			if cells[i], err = cursors[i].appendCell(cells[i][:0]); err != nil {
				return damaged(err)
			}
		}
		if err := visit(cells); err != nil {
			return err
		}
	}
	return nil
}

// A cursor walks the values of a column in a row group.
type cursor struct {
	pages  parquet.Pages
	spell  speller
	isList bool
	// nullItem is the definition level of a list's item that is null, if it may be.
	nullItem int

	page   parquet.Page
	values parquet.ValueReader
	buffer [64]parquet.Value
	ready  []parquet.Value
}

var errTooFew = errors.New("a column has too few values")

func newCursor(c *parquet.Column, chunk parquet.ColumnChunk) cursor {
	r := cursor{pages: chunk.Pages(), spell: spellerOf(c.Type()), isList: c.MaxRepetitionLevel() > 0, nullItem: -1}
	if c.Optional() {
		r.nullItem = c.MaxDefinitionLevel() - 1
	}
	return r
}

// peek makes a value ready, or returns io.EOF.
func (c *cursor) peek() (err error) {
	for len(c.ready) == 0 {
		if c.values == nil {
			parquet.Release(c.page)
			if c.page, err = c.pages.ReadPage(); err != nil {
				return err
			}
			c.values = c.page.Values()
		}
		n, err := c.values.ReadValues(c.buffer[:])
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if c.ready = c.buffer[:n]; err != nil || n == 0 {
			c.values = nil
		}
	}
	return nil
}

func (c *cursor) appendCell(cell []byte) ([]byte, error) {
	for items := 0; ; items++ {
		err := c.peek()
		switch {
		case items > 0 && (errors.Is(err, io.EOF) || err == nil && c.ready[0].RepetitionLevel() == 0):
			return closeList(cell), nil
		case errors.Is(err, io.EOF):
			return nil, errTooFew
		case err != nil:
			return nil, err
		}
		v := c.ready[0]
		c.ready = c.ready[1:]
		switch {
		case !c.isList && v.IsNull():
			return cell, nil
		case !c.isList:
			return c.spell(cell, v), nil
		case len(cell) > maxCell: // which the caller refuses
		case !v.IsNull():
			cell = appendItem(cell, v, c.spell)
		case v.DefinitionLevel() == c.nullItem: // or else the next coordinate would take its place
			cell = append(cell, ",null"...)
		}
	}
}

func (c *cursor) close() {
	parquet.Release(c.page)
	_ = c.pages.Close() // nothing was written
}
