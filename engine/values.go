package engine

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/values"
	"github.com/mmgrid/mmgrid/internal/model/condition"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// The limits on attributes.
const (
	MaxAttributes    = values.MaxNames         // different names in a collection
	MaxAttributeName = condition.MaxNameLength // bytes
	MaxValueLength   = condition.MaxTextLength // bytes of a text
	// A collection's objects can have at least this many different texts at once.
	MaxTexts = values.MaxTexts
)

// CheckValue returns why every engine would refuse a value, or nil. A name is UTF-8 without
// control characters, and neither "speed" nor "heading". A number is finite, and a text UTF-8.
func CheckValue(v geo.Value) error {
	return invalid(cmp.Or(checkAttribute(v.Name), condition.CheckValue(v)))
}

func checkAttribute(name string) error {
	if condition.IsVelocity(name) {
		return fmt.Errorf("%s is the report's own and cannot be an attribute; give it in the report's velocity, or use another name", name)
	}
	return condition.CheckName(name)
}

// CheckColumns returns why every engine would refuse these columns for so many reports, or
// nil. It does not look at their values.
func CheckColumns(reports int, columns []geo.Column) error {
	if len(columns) > MaxAttributes {
		return invalid(fmt.Errorf("there are %d attributes and the limit is %d; keep fewer", len(columns), MaxAttributes))
	}
	for i := range columns {
		c := &columns[i]
		if err := cmp.Or(checkAttribute(c.Name), checkLengths(reports, c)); err != nil {
			return invalid(err)
		}
		for j := range i {
			if columns[j].Name == c.Name {
				return invalid(fmt.Errorf("the attribute %q is given twice; give it once", c.Name))
			}
		}
	}
	return nil
}

func checkLengths(reports int, c *geo.Column) error {
	numbers, texts := len(c.Numbers), len(c.Texts)
	if len(c.Kinds) == 0 && numbers+texts == reports && min(numbers, texts) == 0 {
		return nil
	} else if len(c.Kinds) == reports && reports > 0 &&
		!slices.Contains(c.Kinds[min(numbers, reports):], geo.KindNumber) && !slices.Contains(c.Kinds[min(texts, reports):], geo.KindText) {
		return nil
	}
	return fmt.Errorf("column %q has %d kinds, %d numbers and %d texts for %d reports; give it a cell for each report",
		c.Name, len(c.Kinds), numbers, texts, reports)
}

// Set gives an object values from t on, all at once: no query sees only some of them. The
// object need not have reported, and Set neither moves it nor puts off its expiry.
//
// A value holds until the next of its name, by time and then by arrival, and [geo.Null] clears
// it. So a late value enters history and does not replace the newest. Only changes take room.
//
// It refuses, with an error that matches [ErrInvalid], what [CheckValue] does, a name given
// twice, and an ID or a time that [Engine.Update] would.
func (e *Engine) Set(id geo.ID, t geo.Time, values ...geo.Value) error {
	return e.changeValues(id, values, func(s *shard, w *valueWrite, now clockReading) error {
		if err := cmp.Or(e.checkTime(t, now), e.checkID(id)); err != nil {
			return err
		}
		s.set(w, id, t)
		return nil
	})
}

// SetIf is [Engine.Set] if the condition is true of the object's newest values and report, and
// reports whether it was. Nothing changes the object between the test and the write, so of
// several callers that claim it, one wins.
//
// The values always become the newest: if the object has later ones of those names, they
// take that time in place of t.
func (e *Engine) SetIf(id geo.ID, t geo.Time, c Condition, values ...geo.Value) (won bool, err error) {
	err = e.changeValues(id, values, func(s *shard, w *valueWrite, now clockReading) error {
		if err := cmp.Or(c.Err(), e.checkTime(t, now), e.checkID(id)); err != nil {
			return err
		}
		if won = e.matches(c.compiled(), id); won {
			s.set(w, id, e.values.Latest(id, w.Names, t))
		}
		return nil
	})
	return won, err
}

// UpdateWith takes in a report together with values of its time: queries see both or neither,
// and so does a crash. It refuses both if [Engine.Update] or [Engine.Set] would refuse one.
func (e *Engine) UpdateWith(report geo.Report, values ...geo.Value) error {
	if len(values) == 0 {
		return e.Update(report)
	}
	isTried := false
	err := e.changeValues(report.ID, values, func(s *shard, w *valueWrite, now clockReading) error {
		w.Rows, w.Reported, isTried = w.row[:], true, true
		if e.admit(&w.row[0], &report, now) != nil || s.grid.CheckRoom(1) != nil {
			return s.refuse(&report, now)
		}
		if e.options.MaxSpeed > 0 {
			if err := s.checkSpeed(&w.row[0], s.newest(report.ID)); err != nil {
				s.rejected++
				return err
			}
		}
		s.applyValued(w, &w.Batch)
		return nil
	})
	if s := e.shardOf(report.ID); !isTried && errors.Is(err, ErrInvalid) && s.lock() == nil {
		s.rejected++
		s.mu.Unlock()
	}
	return err
}

// A valueWrite is the scratch space of a write of values.
type valueWrite struct {
	values.Batch
	writer  values.Writer
	payload []byte

	// A call's values are held as columns of one cell.
	row   [1]fixed.Row
	cell  [1]int32
	cells []struct {
		kind   [1]geo.Kind
		number [1]float64
		text   [1]string
	}
}

var valueWrites = sync.Pool{New: func() any { return new(valueWrite) }}

// hold makes columns of some values, or says why one is refused.
func (w *valueWrite) hold(given []geo.Value) error {
	w.Columns, w.cells, w.Cells = w.Columns[:0], slices.Grow(w.cells[:0], len(given))[:len(given)], w.cell[:]
	for i, v := range given {
		if err := condition.CheckValue(v); err != nil {
			return invalid(err)
		}
		if c := &w.cells[i]; v.Kind != geo.KindAbsent {
			c.kind[0], c.number[0], c.text[0] = v.Kind, v.Number, v.Text
			w.Columns = append(w.Columns, geo.Column{Name: v.Name, Kinds: c.kind[:], Numbers: c.number[:], Texts: c.text[:]})
		}
	}
	if err := CheckColumns(1, w.Columns); err != nil {
		return err
	}
	w.Names = values.Intern(w.Names[:0], w.Columns)
	return nil
}

func (w *valueWrite) release() {
	clear(w.cells)
	clear(w.Columns)
	valueWrites.Put(w)
}

// changeValues is [Engine.change] for a call that gives values.
func (e *Engine) changeValues(id geo.ID, given []geo.Value, do func(*shard, *valueWrite, clockReading) error) error {
	w, _ := valueWrites.Get().(*valueWrite)
	defer w.release()
	err := cmp.Or(e.writable(), w.hold(given))
	if err == nil {
		err = e.admitNames(w.Names)
	}
	if err != nil {
		e.releaseRefused(id)
		return err
	}
	return e.change(id, func(s *shard, now clockReading) error {
		defer s.releaseIfUnused(id)
		if err := e.admitTexts(s.index, len(given)); err != nil {
			return err
		}
		w.Arrival = now.arrival
		return do(s, w, now)
	})
}

// admitNames applies the limit on attributes. A replica has none, since its writes were
// acknowledged already. The caller holds no lock.
func (e *Engine) admitNames(names []values.Name) error {
	if e.options.replica || e.values.AdmitNames(names) == nil {
		return nil
	}
	cleared := geo.Time(math.MinInt64) // With history, only the names that were never given a value.
	if e.history == nil {
		cleared = math.MaxInt64
	}
	for _, s := range e.shards {
		if s.lock() == nil {
			e.values.FreeNames(s.index, cleared)
			s.mu.Unlock()
		}
	}
	return invalid(e.values.AdmitNames(names))
}

func (e *Engine) admitTexts(shard, most int) error {
	if err := e.values.AdmitTexts(shard, most); err != nil {
		return fmt.Errorf("%w: %w", ErrMemoryLimit, err)
	}
	return nil
}

// matches reports whether a predicate is true of an object now. The caller holds its shard's lock.
func (e *Engine) matches(p *values.Predicate, id geo.ID) bool {
	var state fixed.State
	if p.ReadsVelocity() {
		state, _ = e.grid.Get(id)
	}
	return e.values.Holds(p, id, state.Row.Vel)
}

func (s *shard) set(w *valueWrite, id geo.ID, t geo.Time) {
	w.row[0], w.Rows, w.Reported, w.Previous = fixed.Tombstone(id, t), w.row[:], false, values.NoReport
	if o, ok := s.grid.Object(id); ok && o.Row.Time == t && !o.Row.IsTombstone() {
		w.Previous = o.PrevTime
	}
	s.applyValued(w, &w.Batch)
}

// applyValued applies a batch of one row, which is of this shard.
func (s *shard) applyValued(w *valueWrite, b *values.Batch) {
	row := &b.Rows[0]
	if len(b.Columns) == 0 {
		if b.Reported {
			s.applyOne(b.Rows, object.HashOf(row.ID), b.Arrival)
		}
		return
	}
	s.beginWatch(row.ID)
	w.writer.Begin(s.engine.values, b)
	s.keepValued(w, b, 0, 1)
	if b.Reported {
		s.grid.ApplyOne(row, object.HashOf(row.ID), b.Arrival, s.wantedSteps())
	}
	w.writer.End(b)
	s.notifyFences()
	s.endWatch(row.Time)
}

// keepValued is [shard.keep] for some rows of a batch with values.
func (s *shard) keepValued(w *valueWrite, b *values.Batch, start, end int) {
	e := s.engine
	if e.started && e.options.Dir != "" {
		w.payload = b.Log(w.payload, start, end, func(kind record.Kind, payload []byte) { e.journal.Append(s.index, kind, payload) })
	}
	if b.Reported {
		s.remember(b.Rows[start:end], b.Arrival)
	}
}

// An Object is all that the present knows of an object.
type Object struct {
	// Report is its newest if it is Present, and otherwise has only the ID.
	geo.Report
	Present bool
	// Values are the newest that are not null, by name, and Tags ascend.
	Values []geo.Value
	Tags   []string
}

// Value returns the object's value of an attribute, which may be null.
func (o *Object) Value(name string) geo.Value {
	if i := slices.IndexFunc(o.Values, func(v geo.Value) bool { return v.Name == name }); i >= 0 {
		return o.Values[i]
	}
	return geo.Null(name)
}

// Get returns an object's report and values as of one instant. It is found if it is present,
// or has a value or a tag.
func (e *Engine) Get(id geo.ID) (o Object, found bool, err error) {
	var state fixed.State
	var known bool
	for _, change := range e.values.Get(nil, id, func() { state, known = e.grid.Get(id) }) {
		o.Values = append(o.Values, change.Value)
	}
	if o.ID, o.Present, o.Tags = id, known && !state.Row.IsTombstone(), slices.Clone(e.tags.Of(id)); o.Present {
		o.Report = e.space.Report(state.Row)
	}
	if err := e.errIfClosed(); err != nil {
		return Object{}, false, err
	}
	return o, o.Present || len(o.Values)+len(o.Tags) > 0, nil
}

// Attributes returns the names that objects have been given, ascending. A name goes when no
// object or history has it any more.
func (e *Engine) Attributes() ([]string, error) {
	if err := e.errIfClosed(); err != nil {
		return nil, err
	}
	return e.values.Names(), nil
}
