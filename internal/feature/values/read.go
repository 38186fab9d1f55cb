package values

import (
	"cmp"
	"runtime"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// spins is how often a reader retries before it yields to the writer.
const spins = 64

// A reading is one attempt at step 3 of the protocol in write.go. Its record is nil if the
// object has none.
type reading struct {
	shard  *shard
	table  *table
	record object
	stamp  uint64
}

// read starts a reading, once the object is not being written. The shard may be nil.
func (sh *shard) read(id geo.ID, hash uint64) reading {
	for tries := 0; sh != nil; tries++ {
		t := sh.table.Load()
		slot := t.find(id, hash)
		if slot < 0 {
			return reading{shard: sh, table: t}
		}
		r := t.record(slot)
		if stamp := r.stamp(); stamp&writingFlag == 0 {
			return reading{sh, t, r, stamp}
		}
		if tries >= spins {
			runtime.Gosched()
		}
	}
	return reading{}
}

// isWhole reports whether all that was read since the reading began is of one instant.
func (r *reading) isWhole() bool {
	return r.record == nil || r.record.stamp() == r.stamp && r.shard.table.Load() == r.table
}

// Holds reports whether a predicate is true of an object's newest values and a velocity.
func (s *Store) Holds(p *Predicate, id geo.ID, vel fixed.Vel) bool {
	sh, hash := s.shardOf(id)
	return sh.holds(p, id, hash, subject{vel: vel})
}

func (sh *shard) holds(p *Predicate, id geo.ID, hash uint64, on subject) bool {
	if len(p.names) == 0 {
		return p.root.holds(&on)
	}
	var room [8]word
	if on.words = room[:]; len(p.names) > len(room) {
		on.words = make([]word, len(p.names))
	}
	for {
		r := sh.read(id, hash)
		if r.record == nil {
			clear(on.words)
			return p.root.holds(&on)
		}
		on.dictionary = &sh.texts
		for i, name := range p.names {
			on.words[i] = null
			if col := r.table.column(name); col >= 0 {
				on.words[i] = r.record.word(col)
			}
		}
		if holds := p.root.holds(&on); r.isWhole() {
			return holds
		}
	}
}

// Get appends an object's newest values that are not null, by name, each with the start of
// its run. It calls during, if that is not nil, at an instant at which it had them.
func (s *Store) Get(dst []geo.Change, id geo.ID, during func()) []geo.Change {
	sh, hash := s.shardOf(id)
	for known := len(dst); ; dst = dst[:known] {
		r := sh.read(id, hash)
		for col := 0; r.record != nil && col < len(r.table.columns); col++ {
			if c := r.record.cell(col); c.word != null {
				dst = append(dst, geo.Change{ID: id, Time: c.first, Value: sh.texts.datum(c.word).value(r.table.columns[col].name.Value())})
			}
		}
		if during != nil {
			during()
		}
		if sh, _ = s.shardOf(id); r.isWhole() && (r.record != nil || sh.read(id, hash).record == nil) {
			slices.SortFunc(dst[known:], func(a, b geo.Change) int { return cmp.Compare(a.Value.Name, b.Value.Name) })
			return dst
		}
	}
}

// namesOf returns the attributes of which an object has a run, by name.
func (s *Store) namesOf(id geo.ID) (names []Name) {
	sh, hash := s.shardOf(id)
	r := sh.read(id, hash)
	for col := 0; r.record != nil && col < len(r.table.columns); col++ {
		if r.record.cell(col).used {
			names = append(names, r.table.columns[col].name)
		}
	}
	slices.SortFunc(names, func(a, b Name) int { return cmp.Compare(a.Value(), b.Value()) })
	return names
}

// Has reports whether an object has a record. It never waits.
func (s *Store) Has(id geo.ID) bool {
	sh, hash := s.shardOf(id)
	return sh != nil && sh.table.Load().find(id, hash) >= 0
}

// AppendIDs appends the objects of a shard that have a record throughout the call.
func (s *Store) AppendIDs(dst []geo.ID, shard int) []geo.ID {
	if shards := s.all(); shards != nil {
		for _, r := range shards[shard].table.Load().all() {
			dst = append(dst, r.id())
		}
	}
	return dst
}

// Latest returns the last time at which an object was given any of some attributes, or t
// if that is later. The caller holds its shard's lock.
func (s *Store) Latest(id geo.ID, names []Name, t geo.Time) geo.Time {
	sh, hash := s.shardOf(id)
	r := sh.read(id, hash)
	for i := 0; r.record != nil && i < len(names); i++ {
		if col := r.table.column(names[i]); col >= 0 {
			t = max(t, r.record.cell(col).last)
		}
	}
	return t
}
