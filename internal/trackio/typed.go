package trackio

// A typed file is parsed by the same code as text, with short cuts. The scanner has no cells
// of its own, and spells the one that is asked for. So where a value is a plain number that
// needs no rule, a short cut takes it, and anything else means just what its text does.

import (
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
)

// A typedRow is a row of a block.
type typedRow struct {
	block format.Block
	at    int
	spelt [][]byte // for each column

	// The vectors that short cuts may use, or nil.
	time, id, lon, lat, point, speed, heading *format.Vector
	// lastCount is the value of the last time that was parsed, if hasLast.
	lastCount int64
	lastTime  geo.Time
	hasLast   bool
}

// openBlocks returns a reader of the columns that l uses, in the row groups that its filter may want.
func (t *table) openBlocks(l *layout) format.BlockReader {
	used := append(l.used(), l.visible)
	for _, k := range l.kept {
		used = append(used, k.column)
	}
	var columns []int
	for column := range t.schema.Columns {
		if slices.Contains(used, column+format.LeadingCells) {
			columns = append(columns, column)
		}
	}
	if l.filter == nil {
		return t.schema.Typed.Blocks(columns, nil)
	}
	return t.schema.Typed.Blocks(columns, func(bounds *format.Block) bool { return l.filter.excludesGroup(l, bounds) })
}

// vector returns a column of a block, or nil if it is absent or a partition.
func (l *layout) vector(b *format.Block, column int) *format.Vector {
	if column == absent || column >= l.width {
		return nil
	}
	return &b.Vectors[column-format.LeadingCells]
}

// timeVector returns the column of times, if it is all that they depend on and has whole numbers.
func (l *layout) timeVector(b *format.Block) *format.Vector {
	v := l.vector(b, l.time[0])
	if v == nil || !v.HasInts() || len(l.time) > 1 || l.halfDay != absent || l.zone != absent || l.offsets != nil {
		return nil
	}
	return v
}

// typedCell spells a cell of the row.
func (w *worker) typedCell(column int) []byte {
	t := &w.typed
	if column < format.LeadingCells {
		return nil
	}
	switch v := w.l.vector(&t.block, column); {
	case v == nil:
		t.spelt[column] = append(t.spelt[column][:0], w.l.partitions[column-w.l.width]...)
	case v.IsNull(t.at):
		return nil
	case v.Kind == format.Texts:
		return delimited.Trim(v.Raw(t.at))
	default:
		t.spelt[column] = v.Spell(t.spelt[column][:0], v, t.at)
	}
	return delimited.Trim(t.spelt[column])
}

// parseBlock fills the batch from the worker's block.
func (w *worker) parseBlock() {
	l, t := w.l, &w.typed
	w.begin()
	w.row.SpellBy(w.typedCell)
	t.spelt = slices.Grow(t.spelt[:0], len(l.header))[:len(l.header)]
	vector := func(column int, isUsable bool) *format.Vector {
		if !isUsable {
			return nil
		}
		return l.vector(&t.block, column)
	}
	t.time, t.id, t.hasLast = l.timeVector(&t.block), vector(l.id, true), false
	isPlain := l.lon.isPlain && l.lat.isPlain && vector(l.lon.column, true) != nil && vector(l.lat.column, true) != nil
	t.lon, t.lat, t.point = vector(l.lon.column, isPlain), vector(l.lat.column, isPlain), vector(l.point, l.pointOrder == scalar.LonFirst)
	t.speed, t.heading = vector(l.speed, l.speedUnits == absent), vector(l.heading, true)
	for t.at = 0; t.at < t.block.Rows; t.at++ {
		w.row.Line = t.block.First + int64(t.at)
		if !w.parseTypedRow() && w.mustStop() {
			break
		}
	}
	w.row.SpellBy(nil)
	t.id = nil
	w.end()
}

func (w *worker) parseTypedRow() bool {
	l, r := w.l, w.nextReport()
	if l.validity != absent && !w.isMarkedValid() || !w.typedTime(r) || l.filter != nil && w.skipsEarly(r) {
		return false
	}
	if l.isPolyline {
		return w.parsePolyline(r.Time)
	}
	return w.typedPosition(&r.Point) && (l.filter == nil || !w.skipsPlace(r.Point)) && w.typedVelocity(&r.Velocity) && w.add(r)
}

func (w *worker) typedTime(r *geo.Report) bool {
	t := &w.typed
	v := t.time
	if v == nil || v.IsNull(t.at) {
		t.hasLast = false
		return w.parseTime(r)
	}
	count := v.Ints[t.at]
	if t.hasLast && count == t.lastCount {
		r.Time = t.lastTime
		return true
	}
	if r.Time, t.hasLast = w.l.instant(v, count); !t.hasLast {
		t.hasLast = w.parseTime(r)
	}
	t.lastCount, t.lastTime = count, r.Time
	return t.hasLast
}

// instant returns the time of a timestamp that needs no zone.
func (l *layout) instant(v *format.Vector, count int64) (geo.Time, bool) {
	const year10000 = 253_402_300_800_000 // from which it is not spelled as a date
	if count < 0 || v.Tick == 0 || !v.IsUTC && l.clock.Zone != nil || l.clock.Format != (stamp.Format{}) {
		return 0, false
	}
	if v.Tick == time.Microsecond {
		count /= 1e3
	} else if v.Tick == time.Nanosecond {
		count /= 1e6
	}
	return geo.Time(count), count < year10000
}

func (w *worker) typedPosition(p *geo.Point) bool {
	switch t := &w.typed; {
	case t.lon != nil:
		var okX, okY bool
		p.X, okX = t.lon.Number(t.at)
		if p.Y, okY = t.lat.Number(t.at); okX && okY {
			return w.convert(p, 0) && w.checkPosition(p)
		}
	case t.point != nil && t.point.Kind == format.Binaries:
		if point := scalar.DecodeWKB(t.point.Raw(t.at)); point.Form != scalar.NoPoint {
			*p = point.Point
			return w.convert(p, point.SRID) && w.checkPosition(p)
		}
	}
	return w.parsePosition(p)
}

func (w *worker) typedVelocity(v *geo.Velocity) bool {
	l, t := w.l, &w.typed
	speed := -1.0 // unknown
	okSpeed, okHeading := l.speed == absent, l.heading == absent
	if t.speed != nil {
		if okSpeed = t.speed.IsNull(t.at); !okSpeed {
			speed, okSpeed = t.speed.Number(t.at)
		}
	}
	if t.heading != nil {
		if okHeading = t.heading.IsNull(t.at); !okHeading {
			var heading float64
			heading, okHeading = t.heading.Number(t.at)
			v.Heading, v.HasHeading = l.headingOf(heading)
		}
	}
	if !okSpeed || !okHeading {
		*v = geo.Velocity{}
		return w.parseVelocity(v)
	}
	v.Speed, v.HasSpeed = l.speedOf(speed, l.speedUnit)
	return true
}

// typedID returns the row's ID if that is a whole number.
func (t *typedRow) typedID() (geo.ID, bool) {
	if v := t.id; (v.Kind == format.Integers || v.Kind == format.Unsigned) && !v.IsNull(t.at) {
		return geo.ID(v.Ints[t.at]), v.Ints[t.at] >= 0
	}
	return 0, false
}
