package trackio

import (
	"slices"
	"unicode/utf8"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
)

// A Filter says which reports are wanted, so that the reader may skip the others. It need
// not skip them all. What else is wrong with a row that it skips is not found.
type Filter struct {
	From, To geo.Time
	// Box, if set, holds all the positions that are wanted. Its west edge is not east of its east edge.
	Box *geo.Box
	// Names, if there are any, are those of the objects that are wanted.
	Names []string
	// MinBytes is the size of input below which every row is read and checked anyway.
	MinBytes int64
}

// A rowFilter is a [Filter], ready to test rows.
type rowFilter struct {
	*Filter
	ids   map[geo.ID]bool
	names map[string]bool
}

// filterFor returns the filter for a table whose survey has read so many bytes, or nil.
func (c *chooser) filterFor(w *worker, surveyed int64) *rowFilter {
	const enough = 50
	f := c.Filter
	switch {
	case f == nil || c.Strict || c.MaxSpeed > 0 || c.Live || c.l.isPolyline: // these need every row
		return nil
	case c.total < f.MinBytes && (c.total > 0 || surveyed < delimited.ChunkSize):
		return nil
	case len(c.try(w, c.sample[:min(len(c.sample), enough)]).rows) == 0: // a file that cannot be read must not pass for an empty answer
		return nil
	}
	rows := &rowFilter{Filter: f, ids: map[geo.ID]bool{}, names: map[string]bool{}}
	for _, name := range f.Names {
		if id, ok := canonicalNumber(name); ok {
			rows.ids[id] = true
		} else {
			rows.names[name] = true
		}
	}
	return rows
}

// skip counts the row as skipped, unless the rows round a repeated hour may need it to be told apart.
func (w *worker) skip() bool {
	if w.clock.Fold.Shift != 0 {
		return false
	}
	w.skipped++
	return true
}

// skipsEarly reports whether the row is skipped for its time, which r has, or for its object.
func (w *worker) skipsEarly(r *geo.Report) bool {
	f := w.l.filter
	return (r.Time < f.From || r.Time > f.To || f.Names != nil && w.isOtherObject()) && w.skip()
}

// skipsBlock reports whether all rows of the worker's block are skipped for their timestamps.
func (w *worker) skipsBlock() bool {
	l, v := w.l, w.typed.time
	if v == nil || len(v.Nulls) > 0 {
		return false
	}
	first, okFirst := l.instant(v, slices.Min(v.Ints))
	last, okLast := l.instant(v, slices.Max(v.Ints))
	if okFirst && okLast && (last < l.filter.From || first > l.filter.To) {
		w.skipped += int64(len(v.Ints))
	}
	return w.skipped > 0
}

func (w *worker) isOtherObject() bool {
	l := w.l
	if w.typed.id != nil {
		if id, ok := w.typed.typedID(); ok {
			return !l.filter.ids[id]
		}
	}
	if l.id == absent {
		return l.filter.excludesName([]byte(l.object))
	}
	cell := w.row.Cell(l.id)
	if id, ok := canonicalNumber(cell); ok {
		return !l.filter.ids[id]
	}
	return !l.idIsNumber && l.filter.excludesName(cell)
}

// excludesName reports whether a cell surely names another object. One that has an
// escape or another encoding may not.
func (f *rowFilter) excludesName(cell []byte) bool {
	if id, ok := canonicalNumber(cell); ok {
		return !f.ids[id]
	}
	return len(cell) > 0 && cell[0] != '"' && cell[0] != '\'' && !f.names[string(cell)] && utf8.Valid(cell)
}

func (w *worker) skipsPlace(p geo.Point) bool {
	b := w.l.filter.Box
	return b != nil && (p.X < b.Min.X || p.X > b.Max.X || p.Y < b.Min.Y || p.Y > b.Max.Y) && w.skip()
}

// excludesGroup reports whether no row of a group can be wanted, given the bounds of its columns.
func (f *rowFilter) excludesGroup(l *layout, bounds *format.Block) bool {
	if l.zone != absent {
		return false
	}
	v := l.timeVector(bounds)
	isLocal := l.clock.Zone != nil && (v == nil || !v.IsUTC)
	if v != nil && f.excludesTimes(l.clock, v, isLocal) {
		return true
	}
	return !isLocal && (f.excludesPlaces(l, bounds) || f.excludesObjects(l, bounds))
}

func (f *rowFilter) excludesTimes(clock stamp.Parser, v *format.Vector, isLocal bool) bool {
	// Digits in a pattern, such as the day first, do not rise with the time.
	if v.IsNull(0) || v.Kind != format.Coded && !clock.IsEpoch() {
		return false
	}
	var margin geo.Time
	if isLocal {
		margin = 3 * 24 * 3600 * 1000 // which keeps the rows round a repeated hour
	}
	first, errFirst := clock.Parse(v.Spell(nil, v, 0))
	last, errLast := clock.Parse(v.Spell(nil, v, 1))
	return errFirst == nil && errLast == nil && first <= last && (last+margin < f.From || first-margin > f.To)
}

func (f *rowFilter) excludesPlaces(l *layout, bounds *format.Block) bool {
	if f.Box == nil || l.isMercator || l.crs != absent {
		return false
	}
	misses := func(a *axis, least, most float64) bool {
		v := l.vector(bounds, a.column)
		if v == nil || !a.isPlain {
			return false
		}
		low, okLow := v.Number(0)
		high, okHigh := v.Number(1)
		return okLow && okHigh && low >= -180 && high <= 180 && (high < least || low > most) // others may be wrapped
	}
	return misses(&l.lon, f.Box.Min.X, f.Box.Max.X) || misses(&l.lat, f.Box.Min.Y, f.Box.Max.Y)
}

func (f *rowFilter) excludesObjects(l *layout, bounds *format.Block) bool {
	switch v := l.vector(bounds, l.id); {
	case f.Names == nil:
		return false
	case l.id == absent:
		return f.excludesName([]byte(l.object))
	case v == nil:
		return !l.idIsNumber && f.excludesName(delimited.Trim([]byte(l.partitions[l.id-l.width])))
	case v.Kind != format.Integers && v.Kind != format.Unsigned || v.IsNull(0) || slices.Min(v.Ints) < 0:
		return false
	default:
		for id := range f.ids {
			if int64(id) >= v.Ints[0] && int64(id) <= v.Ints[1] {
				return false
			}
		}
		return true
	}
}
