package grid

import (
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
)

// Objects are indexed twice: by where they are, and by where they will be.
type indexKind uint8

const (
	presentIndex indexKind = iota
	forecastIndex
)

const (
	// sweepRate is how many objects a writer moves to a new layout for each update,
	// so that a busy grid gets there too.
	sweepRate = 2
	// Moving an object takes as long as passing this many that need no move.
	skipsPerMove = 16
)

// A migration is a shard's way from one layout to the next. An object that reports goes
// over by itself. For the others a cursor sweeps the table, and moves each as if to
// another cell. After a rehash it starts again, and soon passes those that it has moved.
type migration struct {
	table  *object.Table // nil if there is no migration
	cursor int
}

// startMigration sends the shard's objects to a new layout, or out of the forecast if
// that is nil.
func (s *Shard) startMigration(kind indexKind, to *layout) {
	if s.layouts[kind] = to; kind == forecastIndex {
		s.objects.KeepForecasts(to != nil)
	}
	if s.migrations[kind] = (migration{}); to != nil {
		s.migrations[kind].table = s.objects.Table()
	}
}

// sweep moves about so many objects to the new layout, if there is a migration.
func (w *writer) sweep(s *Shard, kind indexKind, objects int) {
	m, to := &s.migrations[kind], s.layouts[kind]
	if m.table == nil {
		return
	}
	if m.table != s.objects.Table() {
		*m = migration{table: s.objects.Table()}
	}
	for effort := objects * skipsPerMove; effort > 0 && m.cursor < m.table.Slots(); {
		w.moves = w.moves[:0]
		for n := 0; n < stageSize && effort > 0 && m.cursor < m.table.Slots(); m.cursor, effort = m.cursor+1, effort-1 {
			r := m.table.At(m.cursor)
			if r.Record == nil || r.Pos() == fixed.Nowhere {
				continue
			}
			if slot := w.core.current(r, kind); slot != 0 && to.Owns(slot.Layer()) {
				continue
			}
			if n, effort = n+1, effort-skipsPerMove; kind == presentIndex {
				to.route(w.plan(move{shard: s, ref: r}), r.ID(), r.Pos())
			} else {
				w.changed = append(w.changed, change{s, r, r.ID()})
			}
		}
		w.performPlanned()
		w.reforecast()
	}
	if m.cursor == m.table.Slots() {
		*m = migration{}
	}
}
