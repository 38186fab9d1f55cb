package trackio

// A typed file is parsed by the same code as text, with short cuts. The scanner has no cells
// of its own, and spells the one that is asked for. So where a value is a plain number that
// needs no rule, a short cut takes it, and anything else means just what its text does.

import (
	"math"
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
	block   format.Block
	at      int
	spelt   [][]byte // for each column
	isPlain bool

	// The vectors that short cuts may use, or nil.
	time, id, point *format.Vector
	// The longitude, latitude, speed and heading of each row, as [format.Vector.Numbers] has them.
	numbers, scratch [4][]float64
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
	t.point = vector(l.point, l.pointOrder == scalar.LonFirst)
	t.isPlain = l.isPlain(t)
	if l.filter != nil && w.skipsBlock() {
		t.block.Rows = 0
	}
	t.setNumbers(0, l.lon.column, vector(l.lon.column, l.lon.isPlain))
	t.setNumbers(1, l.lat.column, vector(l.lat.column, l.lat.isPlain))
	t.setNumbers(2, l.speed, vector(l.speed, l.speedUnits == absent))
	t.setNumbers(3, l.heading, vector(l.heading, true))
	for t.at = 0; t.at < t.block.Rows; t.at++ {
		if w.addPlainRows(); t.at == t.block.Rows {
			break
		}
		w.row.Line = t.block.First + int64(t.at)
		if !w.parseTypedRow() && w.mustStop() {
			break
		}
	}
	w.row.SpellBy(nil)
	t.id = nil
	w.end()
}

// setNumbers sets one of t.numbers from the vector of a column, which is nil if its numbers need a rule.
func (t *typedRow) setNumbers(i, column int, v *format.Vector) {
	if v != nil {
		t.numbers[i] = v.Numbers(t.block.Rows, &t.scratch[i])
		return
	}
	filler := math.Inf(1)
	if column == absent {
		filler = math.NaN()
	}
	t.scratch[i] = slices.Grow(t.scratch[i][:0], t.block.Rows)[:t.block.Rows]
	for row := range t.scratch[i] {
		t.scratch[i][row] = filler
	}
	t.numbers[i] = t.scratch[i]
}

// addPlainRows adds rows as long as they are only numbers that need no second look. It is
// parseTypedRow for the commonest files, with the tests of the layout out of the loop.
func (w *worker) addPlainRows() {
	l, t, b := w.l, &w.typed, w.bounds
	if !t.isPlain {
		return
	}
	ids, times, lons, lats, speeds, headings := t.id.Ints, t.time.Ints, t.numbers[0], t.numbers[1], t.numbers[2], t.numbers[3]
	for ; t.at < t.block.Rows; t.at++ {
		i := t.at
		if !t.hasLast || times[i] != t.lastCount {
			at, ok := l.instant(t.time, times[i])
			if !ok {
				return
			}
			t.lastCount, t.lastTime, t.hasLast = times[i], at, true
		}
		x, y, speed, heading := lons[i], lats[i], speeds[i], headings[i]
		isInside := x >= b.Min.X && x <= b.Max.X && y >= b.Min.Y && y <= b.Max.Y
		if !isInside || y == 0 || ids[i] < 0 || t.lastTime == 0 || math.IsInf(speed, 0) || heading < 0 || heading >= 360 {
			return
		}
		w.Reports = append(w.Reports, geo.Report{})
		r := &w.Reports[len(w.Reports)-1]
		r.ID, r.Time, r.Point.X, r.Point.Y = geo.ID(ids[i]), t.lastTime, x, y
		if speed >= 0 {
			r.Velocity.Speed, r.Velocity.HasSpeed = l.speedOf(speed, l.speedUnit)
		}
		if heading >= 0 {
			r.Velocity.Heading, r.Velocity.HasHeading = heading, true
		}
		w.nameEnds, w.lines = append(w.nameEnds, int32(len(w.names))), append(w.lines, t.block.First+int64(i))
	}
}

// isPlain reports whether addPlainRows can take rows of the block.
func (l *layout) isPlain(t *typedRow) bool {
	hasNumbers := t.time != nil && t.id != nil && len(t.time.Nulls)+len(t.id.Nulls) == 0 && (t.id.Kind == format.Integers || t.id.Kind == format.Unsigned)
	hasMore := l.text != absent || l.tags != nil || l.kept != nil || l.validity != absent || l.visible != absent
	needsRules := l.filter != nil || l.clock.Zone != nil || l.isMercator || l.crs != absent || l.heading != absent && l.headingPerDegree != 1
	return hasNumbers && !hasMore && !needsRules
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
	switch v.Tick {
	case time.Microsecond:
		count /= 1e3
	case time.Nanosecond:
		count /= 1e6
	default:
	}
	return geo.Time(count), count < year10000
}

func (w *worker) typedPosition(p *geo.Point) bool {
	t := &w.typed
	switch x, y := t.numbers[0][t.at], t.numbers[1][t.at]; {
	case x-x+y-y == 0: // both are finite
		*p = geo.Point{X: x, Y: y}
		return w.convert(p, 0) && w.checkPosition(p)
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
	speed, heading := t.numbers[2][t.at], t.numbers[3][t.at]
	if math.IsInf(speed, 0) || math.IsInf(heading, 0) {
		return w.parseVelocity(v)
	}
	if !math.IsNaN(speed) {
		v.Speed, v.HasSpeed = l.speedOf(speed, l.speedUnit)
	}
	if !math.IsNaN(heading) {
		v.Heading, v.HasHeading = l.headingOf(heading)
	}
	return true
}

// typedID returns the row's ID if that is a whole number.
func (t *typedRow) typedID() (geo.ID, bool) {
	if v := t.id; (v.Kind == format.Integers || v.Kind == format.Unsigned) && !v.IsNull(t.at) {
		return geo.ID(v.Ints[t.at]), v.Ints[t.at] >= 0
	}
	return 0, false
}
