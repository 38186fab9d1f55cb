package grid

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
)

// Put gives objects of one shard these states, whatever they had. It appends the
// jumps that this makes to steps, if that is not nil.
func (c *Core) Put(shard int, objects []fixed.Object, steps *[]fixed.Step) error {
	s, err := c.begin(shard, len(objects), steps)
	if err != nil {
		return err
	}
	defer s.unlock()
	for stage := range slices.Chunk(objects, object.Stage) {
		s.moves = s.moves[:0]
		for i := range stage {
			s.lookup.IDs[i] = stage[i].Row.ID
			s.migrations[presentIndex].from.route(s.plan(move{}), stage[i].Row.ID, stage[i].Row.Pos)
		}
		s.lookup.Guess(c.tables[shard:shard+1], len(stage))
		s.warm(s.moves)
		for i := range stage {
			s.put(&stage[i])
		}
		s.endStage(len(stage))
	}
	return nil
}

func (s *shard) put(o *fixed.Object) {
	r := s.objects.Find(o.Row.ID)
	if r.Record == nil {
		r = s.objects.Add(o.Row.ID)
	}
	from := r.Pos()
	r.Arrival = o.Arrival
	s.set(r, o.State)
	if from == o.Row.Pos {
		s.noteChange(r)
	} else {
		s.note(r, from, true)
	}
	s.dropIfGone(r)
}

// Drop takes objects of one shard out of the present and forgets them. It appends
// their last steps to steps, if that is not nil.
func (c *Core) Drop(shard int, ids []geo.ID, steps *[]fixed.Step) error {
	s, err := c.begin(shard, 0, steps)
	if err != nil {
		return err
	}
	defer s.unlock()
	for stage := range slices.Chunk(ids, object.Stage) {
		for _, id := range stage {
			if r := s.objects.Find(id); r.Record != nil {
				from := r.Pos()
				s.set(r, r.State().After(fixed.Tombstone(id, r.Time())))
				s.note(r, from, true)
				s.drop(r)
			}
		}
		s.endStage(len(stage))
	}
	return nil
}

// Object returns all that a shard keeps of one of its objects.
func (c *Core) Object(shard int, id geo.ID) (fixed.Object, bool) {
	s := c.shards[shard]
	if !s.lock() {
		return fixed.Object{}, false
	}
	defer s.mu.Unlock()
	if r := s.objects.Find(id); r.Record != nil {
		return fixed.Object{State: r.State(), Arrival: r.Arrival}, true
	}
	return fixed.Object{}, false
}

// Peak returns the most objects with names, absent ones too, that a shard has had at once.
func (c *Core) Peak(shard int) int {
	s := c.shards[shard]
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.objects.MostNamed()
}

// Walk looks at up to n of a shard's records, from the given one on, and appends
// the objects, absent ones too, last heard of before a time. It returns the
// record to go on from, or 0 after the last. Objects never change records.
func (c *Core) Walk(dst []fixed.Object, shard, from, n int, before geo.Time) (_ []fixed.Object, next int) {
	next = c.shards[shard].walk(from, n, func(r *object.Record) {
		if r.Arrival < before && !r.IsVacant() {
			dst = append(dst, fixed.Object{State: r.State(), Arrival: r.Arrival})
		}
	})
	return dst, next
}

// Silent looks at records as Walk does, and appends the present objects last
// heard of before a time. It also returns when the earliest of the others was.
func (c *Core) Silent(dst []geo.ID, shard, from, n int, before geo.Time) (_ []geo.ID, next int, earliest geo.Time) {
	earliest = math.MaxInt64
	next = c.shards[shard].walk(from, n, func(r *object.Record) {
		switch {
		case r.Slot == 0:
		case r.Arrival < before:
			dst = append(dst, r.ID())
		default:
			earliest = min(earliest, r.Arrival)
		}
	})
	return dst, next, earliest
}

func (s *shard) walk(from, n int, visit func(*object.Record)) (next int) {
	if !s.lock() {
		return 0
	}
	defer s.mu.Unlock()
	records := int(s.objects.Len())
	end := from + min(n, records-from)
	for i := from; i < end; i++ {
		visit(s.objects.At(uint32(i)))
	}
	if end == records {
		return 0
	}
	return end
}
