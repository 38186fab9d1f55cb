package fragment

import (
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A Fragment holds one shard's newest rows as append-only columns of a fixed
// capacity. One goroutine at a time appends, so no counter is shared between
// shards, and any number read meanwhile without a lock.
//
// A row is written before the length that includes it is stored, and is not
// written again until [Fragment.Reset].
type Fragment struct {
	columns Columns // at full capacity
	length  atomic.Int64
	// The times of the rows lie between these. They widen before length grows.
	from, to atomic.Int64
}

// Columns are rows in arrival order, one slice for each field.
type Columns struct {
	IDs        []geo.ID
	Times      []geo.Time
	Positions  []fixed.Pos
	Velocities []fixed.Vel
}

// Row returns the row at index i.
func (c *Columns) Row(i int) fixed.Row {
	return fixed.Row{ID: c.IDs[i], Time: c.Times[i], Pos: c.Positions[i], Vel: c.Velocities[i]}
}

// New returns an empty fragment with room for that many rows.
func New(capacity int) *Fragment {
	f := &Fragment{columns: Columns{
		IDs:        make([]geo.ID, capacity),
		Times:      make([]geo.Time, capacity),
		Positions:  make([]fixed.Pos, capacity),
		Velocities: make([]fixed.Vel, capacity),
	}}
	f.Reset()
	return f
}

// Reset empties the fragment for reuse. Nobody may still be reading it.
func (f *Fragment) Reset() {
	f.length.Store(0)
	f.from.Store(int64(geo.MaxTime) + 1)
	f.to.Store(int64(geo.MinTime) - 1)
}

// Append adds as many of the rows as there is room for and returns how many.
func (f *Fragment) Append(rows []fixed.Row) int {
	c, start := &f.columns, f.Len()
	n := min(len(rows), len(c.IDs)-start)
	ids, times := c.IDs[start:][:n], c.Times[start:][:n]
	positions, velocities := c.Positions[start:][:n], c.Velocities[start:][:n]
	oldFrom, oldTo := f.Span()
	from, to := oldFrom, oldTo
	for i := range n {
		r := &rows[i]
		ids[i], times[i], positions[i], velocities[i] = r.ID, r.Time, r.Pos, r.Vel
		from, to = min(from, r.Time), max(to, r.Time)
	}
	if from != oldFrom {
		f.from.Store(int64(from))
	}
	if to != oldTo {
		f.to.Store(int64(to))
	}
	f.length.Store(int64(start + n))
	return n
}

// Len returns the number of rows.
func (f *Fragment) Len() int { return int(f.length.Load()) }

// Span returns an interval that holds the time of every row appended before
// the call. Without rows, from is after to.
func (f *Fragment) Span() (from, to geo.Time) {
	return geo.Time(f.from.Load()), geo.Time(f.to.Load())
}

// Columns returns the rows appended so far. The caller must not change them.
func (f *Fragment) Columns() Columns {
	c, n := &f.columns, f.Len()
	return Columns{IDs: c.IDs[:n:n], Times: c.Times[:n:n], Positions: c.Positions[:n:n], Velocities: c.Velocities[:n:n]}
}
