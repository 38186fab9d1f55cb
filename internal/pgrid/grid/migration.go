package grid

import "github.com/mmgrid/mmgrid/internal/pgrid/object"

// Objects are indexed twice: by where they are, and by where they will be.
type indexKind uint8

const (
	presentIndex indexKind = iota
	forecastIndex
)

// sweepRate is how many objects a writer moves to a new layout for each update,
// so that a busy shard gets there too.
const sweepRate = 1

// A migration says which layout each of a shard's objects is in. On the way from one
// layout to the next, a cursor sweeps the records, and moves each object as if to
// another cell.
type migration struct {
	from, to *layout // the forecast's from may be nil
	cursor   uint32

	// The shard when its rebuilder last looked, and the updates since.
	reviewed struct {
		objects int
		bytes   int64
	}
	updates int
}

func (f *migration) isOn() bool { return f.from != nil || f.to != nil }

// of returns the layout of the object in record n.
func (f *migration) of(n uint32) *layout {
	if n < f.cursor {
		return f.to
	}
	return f.from
}

// isDue reports whether the shard has changed enough for a review, and if so
// starts counting anew.
func (f *migration) isDue(s *shard) bool {
	const leastUpdates, leastObjects, leastBytes = 1 << 19, 128, 1 << 20
	if f.from == nil || f.to != nil {
		return false
	}
	was := &f.reviewed
	due := f.updates > max(4*s.present, leastUpdates) ||
		s.present > was.objects*3/2+leastObjects || s.present < was.objects/2 ||
		f.from.Arena(s.index).Bytes() > was.bytes+was.bytes/4+leastBytes ||
		s.core.config.AlwaysRebuild && f.updates > 16
	if due {
		f.markReviewed(s)
	}
	return due
}

func (f *migration) markReviewed(s *shard) {
	f.updates, f.reviewed.objects, f.reviewed.bytes = 0, s.present, 0
	if f.from != nil {
		f.reviewed.bytes = f.from.Arena(s.index).Bytes()
	}
}

// sweep moves the objects of the next n records to the new layout.
func (s *shard) sweep(kind indexKind, n int) {
	f := &s.migrations[kind]
	for ; n > 0 && f.cursor < s.objects.Len(); n -= object.Stage {
		refs := s.lookup.Refs[:min(n, object.Stage, int(s.objects.Len()-f.cursor))]
		for i := range refs {
			refs[i] = object.Ref{Record: s.objects.At(f.cursor), Number: f.cursor}
			f.cursor++
		}
		if kind == forecastIndex {
			s.reforecast(refs, true)
		} else {
			s.migrate(refs, f.to)
		}
	}
	if f.cursor == s.objects.Len() {
		f.from, f.to, f.cursor = f.to, nil, 0
		f.markReviewed(s)
	}
}

func (s *shard) migrate(refs []object.Ref, to *layout) {
	s.moves = s.moves[:0]
	for _, r := range refs {
		if r.Slot != 0 {
			to.route(s.plan(move{spot: &r.Slot}), r.ID(), r.Pos())
		}
	}
	s.performPlanned()
}

func (s *shard) plan(m move) *move {
	s.moves = append(s.moves, m)
	return &s.moves[len(s.moves)-1]
}

func (s *shard) performPlanned() {
	s.warm(s.moves)
	for i := range s.moves {
		s.perform(&s.moves[i])
	}
}
