package pgrid

import (
	"github.com/mmgrid/mmgrid/pgrid/internal/cell"
	"github.com/mmgrid/mmgrid/pgrid/internal/object"
)

// A layout is one way of filing objects into cells. Its cell size never changes
// and its memory only grows, so to retune or to shrink is to move to a new one.
type layout struct {
	*cell.Grid
	projection *projection // the forecast's; nil in a layout of the present
	// perObject is the bytes that an object took when all had just moved in.
	// Only the keeper uses it.
	perObject int64
}

func (c *Core) newLayout(size cell.Size, p *projection) *layout {
	return &layout{Grid: cell.New(size, c.config.Nodes), projection: p}
}

// isBloated reports whether the objects have left so many empty cells and slots
// behind that moving them all is worth it.
func (l *layout) isBloated(objects int) bool {
	const slack, leastPerObject = 4 << 20, 48
	return l.Bytes() > slack+int64(objects)*max(2*l.perObject, leastPerObject)
}

// Objects are filed twice: by where they are, and by where they will be.
type filingKind uint8

const (
	presentFiling filingKind = iota
	forecastFiling
)

// sweepRate is how many objects a writer moves to a new layout for each update,
// so that a busy shard gets there too.
const sweepRate = 1

// A filing says which layout each of a shard's objects is in. On the way from one
// layout to the next, a cursor sweeps the records, and moves each object as if to
// another cell.
type filing struct {
	from, to *layout // the forecast's from may be nil
	cursor   uint32

	// The shard when its keeper last looked, and the updates since.
	reviewed struct {
		objects int
		bytes   int64
	}
	updates int
}

func (f *filing) isOn() bool { return f.from != nil || f.to != nil }

// of returns the layout of the object in record n.
func (f *filing) of(n uint32) *layout {
	if n < f.cursor {
		return f.to
	}
	return f.from
}

// isDue reports whether the shard has changed enough for a review, and if so
// starts counting anew.
func (f *filing) isDue(s *shard) bool {
	const leastUpdates, leastObjects, leastBytes = 1 << 19, 128, 1 << 20
	if f.from == nil || f.to != nil {
		return false
	}
	was := &f.reviewed
	due := f.updates > max(4*s.present, leastUpdates) ||
		s.present > was.objects*3/2+leastObjects || s.present < was.objects/2 ||
		f.from.Arena(s.index).Bytes() > was.bytes+was.bytes/4+leastBytes ||
		s.core.config.Restless && f.updates > 16
	if due {
		f.markReviewed(s)
	}
	return due
}

func (f *filing) markReviewed(s *shard) {
	f.updates, f.reviewed.objects, f.reviewed.bytes = 0, s.present, 0
	if f.from != nil {
		f.reviewed.bytes = f.from.Arena(s.index).Bytes()
	}
}

// sweep moves the objects of the next n records to the new layout.
func (s *shard) sweep(kind filingKind, n int) {
	f := &s.filings[kind]
	for ; n > 0 && f.cursor < s.objects.Len(); n -= object.Stage {
		refs := s.lookup.Refs[:min(n, object.Stage, int(s.objects.Len()-f.cursor))]
		for i := range refs {
			refs[i] = object.Ref{Record: s.objects.At(f.cursor), Number: f.cursor}
			f.cursor++
		}
		if kind == forecastFiling {
			s.reforecast(refs, true)
		} else {
			s.rehouse(refs, f.to.Grid)
		}
	}
	if f.cursor == s.objects.Len() {
		f.from, f.to, f.cursor = f.to, nil, 0
		f.markReviewed(s)
	}
}

func (s *shard) rehouse(refs []object.Ref, grid *cell.Grid) {
	s.moves = s.moves[:0]
	for _, r := range refs {
		if r.Slot != 0 {
			s.plan(move{spot: &r.Slot, grid: grid, id: r.ID(), pos: r.Pos()})
		}
	}
	s.performPlanned()
}

func (s *shard) performPlanned() {
	s.warm(s.moves)
	for i := range s.moves {
		s.perform(&s.moves[i])
	}
}
