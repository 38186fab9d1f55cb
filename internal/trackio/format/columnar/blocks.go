package columnar

import (
	"errors"
	"io"
	"slices"

	"github.com/mmgrid/mmgrid/internal/trackio/format"
)

// blockRows keeps a block and its reports in a core's own cache.
const blockRows = 8192

type blockReader struct {
	*File
	wanted  []int
	skip    func(*format.Block) bool
	readers []vectorReader // of the open row group

	group              int   // the next
	row, left, skipped int64 // rows before this one, in the open group after it, and passed over
}

// Blocks implements [format.TypedFile].
func (f *File) Blocks(columns []int, skip func(bounds *format.Block) bool) format.BlockReader {
	return &blockReader{File: f, wanted: columns, skip: skip}
}

func (r *blockReader) Next(b *format.Block) (err error) {
	defer survive(&err)
	b.Vectors = slices.Grow(b.Vectors[:0], len(r.columns))[:len(r.columns)]
	for r.left <= 0 {
		if err := r.openGroup(b); err != nil {
			return err
		}
	}
	b.First, b.Rows = r.row+1, int(min(r.left, blockRows))
	for i, column := range r.wanted {
		if err := r.readers[i].read(&b.Vectors[column], b.Rows); errors.Is(err, errLongValues) {
			return err
		} else if err != nil {
			return damaged(err)
		}
	}
	r.row, r.left = r.row+int64(b.Rows), r.left-int64(b.Rows)
	return nil
}

// openGroup moves on to the next row group, or past it.
func (r *blockReader) openGroup(scratch *format.Block) error {
	r.Close()
	if r.group == len(r.file.RowGroups()) {
		return io.EOF
	}
	number := r.group
	group := r.file.RowGroups()[number]
	r.group++
	for _, column := range r.wanted {
		c := r.columns[column]
		r.readers = append(r.readers, newVectorReader(c, group.ColumnChunks()[c.Index()]))
	}
	if r.skip != nil {
		scratch.Rows = 2
		for i, column := range r.wanted {
			r.readers[i].bounds(&scratch.Vectors[column])
		}
		if r.skip(scratch) {
			r.row, r.skipped = r.row+group.NumRows(), r.skipped+group.NumRows()
			return nil
		}
	}
	r.left = group.NumRows()
	if err := r.checkPages(number, r.wanted); err != nil {
		return err
	}
	return startColumns(len(r.readers), group, func(i int) error {
		if r.readers[i].isSpelled {
			return r.readers[i].peek()
		}
		return r.readers[i].readPage()
	})
}

func (r *blockReader) Close() int64 {
	for i := range r.readers {
		r.readers[i].close()
	}
	r.readers = r.readers[:0]
	return r.skipped
}
