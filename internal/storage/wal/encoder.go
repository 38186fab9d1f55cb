package wal

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// rowsPerRecord is few enough rows to be gathered and packed in the second-level cache.
const rowsPerRecord = 4096

// An encoder turns the contents of lanes into frames. The rows of consecutive lanes share
// a record, so many short lanes take no more room than one long one.
type encoder struct {
	write func(frame) // takes a full frame, and does not keep it

	frame      frame
	collection uint32 // of the rows
	rows       []fixed.Row
	groups     []record.Group
	payload    []byte // scratch for a record that is not rows
}

func (e *encoder) addRows(collection uint32, rows []fixed.Row, arrival geo.Time) {
	if collection != e.collection {
		e.packRows()
		e.collection = collection
	}
	if last := len(e.groups) - 1; last >= 0 && e.groups[last].Arrival == arrival {
		e.groups[last].Rows += len(rows)
	} else {
		e.groups = append(e.groups, record.Group{Rows: len(rows), Arrival: arrival})
	}
	if e.rows = append(e.rows, rows...); len(e.rows) >= rowsPerRecord {
		e.packRows()
	}
}

func (e *encoder) add(kind record.Kind, payload []byte) {
	e.packRows()
	e.grow(e.open().with(kind, payload))
}

func (e *encoder) packRows() {
	if len(e.rows) > 0 {
		rows, groups := e.rows, e.groups
		e.rows, e.groups = rows[:0], groups[:0]
		var room [8]byte
		kind, start := envelope(room[:0], e.collection, record.RowGroups)
		e.grow(record.AppendInPlace(e.open(), kind, func(dst []byte) []byte {
			return record.AppendRowGroups(append(dst, start...), rows, groups)
		}))
	}
}

func (e *encoder) open() frame {
	if len(e.frame) == 0 {
		return e.frame.emptied()
	}
	return e.frame
}

func (e *encoder) grow(to frame) {
	if e.frame = to; len(to) >= frameSize {
		e.flush()
	}
}

// flush writes all that the encoder holds.
func (e *encoder) flush() {
	if f := e.take(); len(f.body()) > 0 {
		e.write(f)
	}
}

// take empties the encoder into a frame, which is valid until its next call.
func (e *encoder) take() frame {
	e.packRows()
	f := e.open()
	if e.frame = f[:0]; cap(f) > 2*frameSize {
		e.frame, e.payload = nil, nil
	}
	return f
}
