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

	frame   frame
	rows    []fixed.Row
	groups  []record.Group
	packed  []byte // scratch for the rows' payload
	payload []byte // scratch for any other
}

func (e *encoder) addRows(rows []fixed.Row, arrival geo.Time) {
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
	e.put(kind, payload)
}

func (e *encoder) packRows() {
	if len(e.rows) > 0 {
		e.packed = record.AppendRowGroups(e.packed[:0], e.rows, e.groups)
		e.rows, e.groups = e.rows[:0], e.groups[:0]
		e.put(record.RowGroups, e.packed)
	}
}

func (e *encoder) put(kind record.Kind, payload []byte) {
	if len(e.frame) == 0 {
		e.frame = e.frame.emptied()
	}
	if e.frame = e.frame.with(kind, payload); len(e.frame) >= frameSize {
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
	f := e.frame
	if len(f) == 0 {
		f = f.emptied()
	}
	if e.frame = f[:0]; cap(f) > 2*frameSize {
		e.frame, e.payload = nil, nil
	}
	return f
}
