package engine

import (
	"cmp"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/values"
	"github.com/mmgrid/mmgrid/internal/model/condition"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// UpdateBatchWith is [Engine.UpdateBatch] for reports that carry values, as
// [Engine.UpdateWith] would take them one after another. It allocates nothing for a report,
// and neither changes nor keeps its arguments.
//
// A bad value refuses its report. Columns that [CheckColumns] refuses, or that bring too many
// new names, refuse the whole batch.
func (e *Engine) UpdateBatchWith(reports []geo.Report, columns ...geo.Column) error {
	if len(columns) == 0 {
		return e.UpdateBatch(reports)
	}
	var names []values.Name
	err := cmp.Or(e.writable(), CheckColumns(len(reports), columns))
	if err == nil {
		names = values.Intern(make([]values.Name, 0, len(columns)), columns)
		err = e.admitNames(names)
	}
	if err != nil {
		for i := range reports {
			e.releaseRefused(reports[i].ID)
		}
		return err
	}
	return e.updateBatch(reports, carried{columns: columns, names: names})
}

// carried is the values of a batch. Those of its first report are in cell firstCell.
type carried struct {
	columns   []geo.Column
	names     []values.Name
	firstCell int
	hasBad    bool
}

// areGood reports whether no value of so many reports is refused. It reads them in order, which
// also brings them into the cache.
func (c *carried) areGood(reports int) bool {
	for i := range c.columns {
		column := &c.columns[i]
		for cell := c.firstCell; cell < c.firstCell+reports; cell++ {
			switch kind := column.Kind(cell); {
			case kind == geo.KindNumber && !condition.IsNumber(column.Numbers[cell]),
				kind == geo.KindText && !condition.IsText(column.Texts[cell]), kind > geo.KindText:
				return false
			}
		}
	}
	return true
}

// check returns why a value of a report is refused, or nil.
func (c *carried) check(index int32) (err error) {
	for i := 0; i < len(c.columns) && err == nil; i++ {
		err = condition.CheckValue(c.columns[i].Value(c.firstCell + int(index)))
	}
	return invalid(err)
}

// valuesOf returns the values of a round's good rows, or nil if the batch has none.
func (p *part) valuesOf(b *batch) *values.Batch {
	if len(b.columns) == 0 {
		return nil
	}
	cells := p.write.Cells[:0]
	for _, index := range p.indexes[:len(p.rows)] {
		cells = append(cells, int32(b.firstCell)+index)
	}
	p.write.Batch = values.Batch{Rows: p.rows, Cells: cells, Columns: b.columns, Names: b.names, Arrival: b.now.arrival, Reported: true}
	return &p.write.Batch
}

// keepValued gives each share of a round to the log and to history.
func (e *Engine) keepValued(p *part, valued *values.Batch) {
	start := 0
	for _, s := range p.held {
		if s.len() > 0 {
			e.shards[s.shard].keepValued(&p.write, valued, start, start+s.len())
			start += s.len()
		}
	}
}

// applySingly applies a round one row at a time, so that fences with a condition see each
// state of an object. valued may be nil.
func (e *Engine) applySingly(p *part, valued *values.Batch, arrival geo.Time) {
	one := &values.Batch{Arrival: arrival, Reported: true}
	for i := range p.rows {
		if one.Rows = p.rows[i : i+1]; valued != nil {
			one.Cells, one.Columns, one.Names = valued.Cells[i:i+1], valued.Columns, valued.Names
		}
		e.shardOf(p.rows[i].ID).applyValued(&p.write, one)
	}
}

// A watch is what an object was to the fences with a condition, before a change.
type watch struct {
	row    fixed.Row // a tombstone if it was absent
	fences int       // where its memberships end in the shard's
}

// watches are those of the change at hand. Changes nest, and the outermost counts.
type watches struct {
	objects []watch
	fences  []uint32
	depth   int
}

// beginWatch comes before each change that can move objects in or out of a fence with a
// condition, and [shard.endWatch] after it.
func (s *shard) beginWatch(ids ...geo.ID) {
	if s.engine.fences.WatchesConditions() {
		s.noteMemberships(ids)
	}
}

func (s *shard) noteMemberships(ids []geo.ID) {
	if s.watches == nil {
		s.watches = new(watches)
	}
	w := s.watches
	if w.depth++; w.depth > 1 {
		return
	}
	for _, id := range ids {
		row := s.newest(id)
		w.fences = s.engine.fences.AppendMemberships(w.fences, row)
		w.objects = append(w.objects, watch{row, len(w.fences)})
	}
}

// endWatch logs the events of the change. They are dated t, unless the object's report is later.
func (s *shard) endWatch(t geo.Time) {
	if s.watches != nil && s.watches.depth > 0 {
		s.compareMemberships(t)
	}
}

func (s *shard) compareMemberships(t geo.Time) {
	w, start := s.watches, 0
	if w.depth--; w.depth > 0 {
		return
	}
	for _, before := range w.objects {
		s.engine.fences.Reconcile(w.fences[start:before.fences], before.row, s.newest(before.row.ID), t)
		start = before.fences
	}
	w.objects, w.fences = w.objects[:0], w.fences[:0]
}
