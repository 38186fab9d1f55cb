package values

import (
	"math"
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// Share implements [query.Condition]. It samples the shards' first slots, whose objects a
// hash has drawn, until it has met enough that match.
func (q *Query) Share() float64 {
	const firstUnits, enoughMatches, enoughObjects = 4, 12, 3000
	if q.share > 0 {
		return q.share
	}
	s, shards := q.newScanner(), q.Store.all()
	defer s.release()
	var matches, objects float64
	for i := 0; i < len(shards) && matches < enoughMatches && objects < enoughObjects; i++ {
		s.shard, s.table = &shards[i], shards[i].table.Load()
		all := float64(q.Store.Host.Objects(i))
		found, part := 0.0, 1.0
		if s.table != nil {
			if found, part = s.sample(firstUnits); found < enoughMatches && part < 1 {
				found, part = s.sample(2 * (enoughObjects / unitSlots))
			}
		}
		if q.Predicate.holdsOfNothing {
			found += part * max(all-s.table.reportedObjects(), 0)
		}
		matches, objects = matches+found, objects+part*all
	}
	q.share = min((matches+0.25)/(objects+0.25), 1)
	return q.share
}

func (t *table) reportedObjects() float64 {
	if t == nil {
		return 0
	}
	return float64(offheap.Load(&t.reported))
}

// sample returns how many may match in the first units, and what part of the table those are.
func (s *scanner) sample(units int) (matches, part float64) {
	units, slots := min(units, s.table.units()), 0
	for u, found := range s.scan(units, math.MaxUint64) {
		_, first, n := s.table.unit(u)
		matches, slots = matches+float64(bits.OnesCount64(s.taken(first, found))), slots+n
	}
	return matches, float64(slots) / float64(s.table.slots())
}

// taken returns those of a unit's slots that have a record. The others have the keys of null.
func (s *scanner) taken(first int, slots uint64) uint64 {
	for todo := slots; todo != 0 && s.predicate.holdsOfNothing; todo &= todo - 1 {
		if i := bits.TrailingZeros64(todo); !s.table.isTaken(first + i) {
			slots &^= 1 << i
		}
	}
	return slots
}

// List appends distinct objects, among them all of the grid's that match throughout the
// call. It gives up if it finds more than limit, if objects without a record may match, or if
// stopped is true.
func (q *Query) List(dst []geo.ID, limit int, stopped func() bool) (_ []geo.ID, ok bool) {
	s, known := q.newScanner(), len(dst)
	defer s.release()
	if !q.Store.IsUsed() {
		return dst, !q.Predicate.holdsOfNothing
	}
	for shards := range slices.Chunk(q.Store.all(), 64) {
		s.found = s.found[:0]
		for todo := s.warm(shards); todo != 0; todo &= todo - 1 {
			if s.shard = &shards[bits.TrailingZeros64(todo)]; !s.list() || len(dst)-known+len(s.found) > limit || stopped() {
				return dst[:known], false
			}
		}
		dst = s.appendFound(dst)
	}
	return dst, true
}

// appendFound appends the IDs of the candidates. A slot never changes its object.
func (s *scanner) appendFound(dst []geo.ID) []geo.ID {
	for some := range slices.Chunk(s.found, 64) {
		s.lines = s.lines[:0]
		for _, id := range some {
			s.lines = append(s.lines, offheap.Address(id))
		}
		simd.Prefetch(s.lines)
		for _, id := range some {
			dst = append(dst, geo.ID(offheap.Load(id)))
		}
	}
	return dst
}

// list finds the candidates of a shard, as of one instant. An object whose values go from
// one match to another could slip between the terms of a scan that a write came into.
// After a few of those it takes every object.
func (s *scanner) list() (ok bool) {
	const attempts = 3
	sh, known := s.shard, len(s.found)
	for range attempts {
		seq := sh.stableSeq()
		s.table = sh.table.Load()
		if s.predicate.holdsOfNothing && !sh.coversGrid(s.table) {
			return false
		} else if s.table == nil {
			return true
		}
		if groups := s.groups(&s.predicate.root, seq); groups != 0 {
			s.add(s.scan(s.table.units(), groups))
		}
		if seq%2 == 0 && sh.seq.Load() == seq {
			return true
		}
		s.found = s.found[:known]
	}
	for _, r := range sh.table.Load().all() {
		s.found = append(s.found, &r[idWord])
	}
	return !s.predicate.holdsOfNothing
}

// coversGrid reports whether each of the shard's objects in the grid has a record. The grid is
// counted first: an object that left it between counts in the other order would make up for
// one without a record, and the seq would not tell.
func (sh *shard) coversGrid(t *table) bool {
	objects := sh.store.Host.Objects(sh.index)
	return t.reportedObjects() == float64(objects)
}

// stableSeq returns the seq, after a short wait if that is odd.
func (sh *shard) stableSeq() uint64 {
	seq := sh.seq.Load()
	for i := 0; i < 16*spins && seq%2 == 1; i++ {
		seq = sh.seq.Load()
	}
	return seq
}

func (s *scanner) add(slots []uint64) {
	for u, found := range slots {
		if found == 0 {
			continue
		}
		_, first, _ := s.table.unit(u)
		for found = s.taken(first, found); found != 0; found &= found - 1 {
			s.found = append(s.found, &s.table.record(first + bits.TrailingZeros64(found))[idWord])
		}
	}
}
