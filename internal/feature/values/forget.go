package values

import (
	"cmp"
	"errors"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

// Forget takes an interval out of an object's runs, as if no value of those times had been
// given. It then calls also, for the same change to the reports, and readers see both at once.
// It calls also even if the object has no values.
func (s *Store) Forget(id geo.ID, from, to geo.Time, also func() error) error {
	sh, hash := s.shardOf(id)
	if sh == nil || !s.Has(id) {
		return also()
	}
	sh.prepare(nil)
	t := sh.table.Load()
	slot := t.find(id, hash)
	r := t.record(slot)
	f := forgetting{shard: sh, id: id, from: from, to: to, latest: geo.MinTime, newest: map[string]run{}}
	for col := range t.columns {
		f.latest = max(f.latest, r.cell(col).last)
	}
	sh.sealLog(r)
	t.show(r, sh.seq.Load(), false) // It may be about to leave the grid.
	r.hide()
	var err error
	if r[headWord] != 0 {
		err = sh.editPieces([]geo.ID{id}, f.clipObject)
	}
	seq := sh.seq.Add(1) + 1
	for col := 0; col < len(t.columns) && err == nil; col++ {
		err = f.clipCell(t, slot, col)
	}
	sh.seq.Store(seq)
	err = cmp.Or(err, also())
	sh.erasures.Add(1)
	t.show(r, seq, s.Host.Has(id))
	if err == nil && !t.hasRuns(r) {
		return s.Drop([]geo.ID{id})
	}
	sh.dropColumns(isUnused)
	sh.charge()
	return err
}

func isUnused(c *column) bool { return c.used == 0 }

func (t *table) hasRuns(r object) bool {
	for col := range t.columns {
		if r.cell(col).used {
			return true
		}
	}
	return false
}

// sealLog leaves none of a record's runs in a log.
func (sh *shard) sealLog(r object) {
	if sh.log.entered > 0 && r[headWord] >= sh.log.base {
		sh.freeze()
	}
}

// A forgetting is one call of Forget.
type forgetting struct {
	*shard
	id       geo.ID
	from, to geo.Time
	latest   geo.Time // of the object's values
	// newest has, by attribute, the run of history that is left with the latest time.
	newest map[string]run
}

// clip appends what is left of a run.
func (f *forgetting) clip(dst []run, r run) (_ []run, err error) {
	var reports []geo.Time
	if r.needsReports() && r.last >= f.from && r.first <= f.to && (r.first < f.from || r.last > f.to) {
		if reports, err = f.store.reportsOf(f.id)(r.first, r.first, r.last); err != nil {
			return nil, err
		}
	}
	var room [2]period
	for _, p := range r.without(room[:0], f.from, f.to, reports) {
		dst = append(dst, run{p, r.datum})
	}
	return dst, nil
}

// clipObject clips the object's runs in one piece.
func (f *forgetting) clipObject(b *builder, e *extent, stored []byte) (changed bool, err error) {
	if err := b.load(stored); err != nil {
		return false, err
	}
	// A run whose successor goes is in force for longer, which retention must know.
	if changed = e.from < f.from && f.from <= e.until && e.until < f.latest; changed {
		e.until = f.latest
	}
	for i := range b.object {
		s := &b.object[i]
		var left []run
		for _, r := range s.runs {
			if left, err = f.clip(left, r); err != nil {
				return false, err
			}
		}
		for _, r := range left {
			if known, ok := f.newest[s.name]; !ok || r.last >= known.last {
				f.newest[s.name] = r
			}
		}
		changed, s.runs = changed || !slices.Equal(left, s.runs), left
	}
	return changed, nil
}

// clipCell leaves the newest run that is left in a cell, which may be from history.
func (f *forgetting) clipCell(t *table, slot, col int) error {
	r, name := t.record(slot), t.columns[col].name
	old := r.cell(col)
	if !old.used || old.last < f.from || old.first > f.to {
		return nil
	}
	left := []run{{old.at(old.last), f.texts.datum(old.word)}}
	if f.store.History {
		var err error
		if left, err = f.clip(nil, run{old.period, left[0].datum}); err != nil {
			return err
		}
	} else if old.last <= f.to {
		left = nil
	}
	if known, ok := f.newest[name.Value()]; ok && len(left) == 0 {
		left = []run{{known.at(known.last), known.datum}}
	}
	var now cell
	if n := len(left); n > 0 {
		now = cell{period: left[n-1].period, word: f.place(left[n-1].datum), used: true}
	}
	if len(left) > 1 {
		f.keep(r, name, left[0], now.first, geo.Time(r[arrivalWord]))
	}
	f.setRun(t, slot, col, &old, &now)
	return nil
}

// An objectEdit loads an object's stored series, or what is to be left of them, and reports
// whether that or the piece's extent differs.
type objectEdit func(b *builder, e *extent, stored []byte) (changed bool, err error)

// editPieces edits some objects in each piece, from the oldest on. The writer calls it, so it
// can only lose a race to a merge, and then edits what that has made.
func (sh *shard) editPieces(ids []geo.ID, edit objectEdit) error {
	slices.SortFunc(ids, func(a, b geo.ID) int { return cmp.Compare(sharding.Key(a), sharding.Key(b)) })
	for lost := true; lost; {
		lost = false
		for _, p := range sh.past.Load().pieces {
			output, changed, err := sh.edited(p, ids, edit)
			if errors.Is(err, errMoved) && sh.store.closed.Load() {
				return query.ErrStopped
			} else if err != nil && !errors.Is(err, errMoved) {
				return err
			}
			if lost = err != nil || changed && !sh.replace([]*piece{p}, output...); lost {
				break
			}
		}
	}
	return nil
}

// edited returns a piece, or none, in which some objects are edited and the others copied.
// The objects are in the order of their keys.
func (sh *shard) edited(p *piece, ids []geo.ID, edit objectEdit) (_ []*piece, changed bool, err error) {
	cursors, err := openCursors([]*piece{p})
	if err != nil {
		return nil, false, err
	}
	defer closeCursors(cursors)
	c, b, e := &cursors[0], newBuilder(), p.extent
	copyUpTo := func(end int) {
		for ; c.next < end; c.next++ {
			b.copyObject(c.id(c.next), c.at(c.next))
		}
	}
	for _, id := range ids {
		i := c.search(sharding.Key(id))
		if i < c.next || i >= c.end || c.id(i) != id {
			continue
		}
		differs, err := edit(b, &e, c.at(i))
		if errors.Is(err, record.ErrMalformed) {
			err = c.image.damaged(err)
		}
		if err != nil {
			return nil, false, err
		} else if !differs {
			b.object = b.object[:0]
			continue
		}
		copyUpTo(i)
		b.endObject(id)
		c.next, changed = i+1, true
	}
	if !changed {
		b.release()
		return nil, false, nil
	}
	copyUpTo(c.end)
	return sh.pieceOf(e, p.keys, b.finish()), true, nil
}

// Leave must come before objects of one shard leave the grid, if they may have values.
func (s *Store) Leave(ids []geo.ID) {
	for _, id := range ids {
		if sh, hash := s.shardOf(id); s.Has(id) {
			sh.prepare(nil)
			t := sh.table.Load()
			r := t.record(t.find(id, hash))
			t.show(r, r[stampWord]>>flagBits, false)
		}
	}
}

// Drop takes away all values of some objects of one shard, and their history.
func (s *Store) Drop(ids []geo.ID) error {
	if !slices.ContainsFunc(ids, s.Has) {
		return nil
	}
	sh, _ := s.shardOf(ids[0])
	sh.prepare(nil)
	t := sh.table.Load()
	var sealed []geo.ID
	seq := sh.seq.Add(1) + 1
	sh.erasures.Add(1)
	for _, id := range ids {
		if slot := t.find(id, sharding.Key(id)); slot >= 0 {
			if t.record(slot)[headWord] != 0 {
				sealed = append(sealed, id)
				sh.sealLog(t.record(slot))
			}
			sh.dropRecord(t, slot, seq)
		}
	}
	sh.seq.Store(seq)
	if sh.dropColumns(isUnused); t == sh.table.Load() && int(t.live) < t.slots()/4 && t.slots() > groupSlots {
		sh.replaceTable(t.names())
	}
	sh.charge()
	if sealed == nil {
		return nil
	}
	return sh.editPieces(sealed, func(*builder, *extent, []byte) (bool, error) { return true, nil })
}

func (sh *shard) dropRecord(t *table, slot int, seq uint64) {
	r := t.record(slot)
	r.hide()
	for col := range t.columns {
		old := r.cell(col)
		sh.setRun(t, slot, col, &old, &cell{})
	}
	t.setTag(slot, tombstoneTag)
	offheap.Release(&t.live, t.live-1)
	t.show(r, seq, false)
}

// Silent appends the objects of a shard whose last value arrived before a time. The caller
// holds the shard's lock.
func (s *Store) Silent(dst []geo.ID, shard int, before geo.Time) []geo.ID {
	if shards := s.all(); shards != nil {
		for _, r := range shards[shard].table.Load().all() {
			if geo.Time(r[arrivalWord]) < before {
				dst = append(dst, r.id())
			}
		}
	}
	return dst
}

// ArrivedSince reports whether a value of an object has arrived at or after a time. The caller
// holds its shard's lock.
func (s *Store) ArrivedSince(id geo.ID, since geo.Time) bool {
	sh, hash := s.shardOf(id)
	r := sh.read(id, hash)
	return r.record != nil && geo.Time(r.record[arrivalWord]) >= since
}

// FreeNames drops a shard's attributes that all its objects have cleared before a time of
// arrival, and that its history does not mention. The caller holds the shard's lock.
func (s *Store) FreeNames(shard int, before geo.Time) {
	if shards := s.all(); shards != nil {
		sh := &shards[shard]
		sh.prepare(nil)
		sh.dropColumns(func(c *column) bool { return c.used == 0 || c.set == 0 && c.arrival < before && !sh.mentions(c.name) })
		sh.charge()
	}
}

// mentions reports whether history may have a run of an attribute.
func (sh *shard) mentions(name Name) bool {
	cursors, err := openCursors(sh.past.Load().pieces)
	defer closeCursors(cursors)
	for _, c := range cursors {
		for r := record.NewReader(c.series[c.block.end(c.next-1):c.block.end(c.end-1)]); r.More(); {
			stored, chunks := readSeries(r)
			if string(stored) == name.Value() {
				return true
			}
			for range chunks {
				readChunk(r)
			}
		}
	}
	return err != nil || slices.Contains(sh.log.names, name)
}
