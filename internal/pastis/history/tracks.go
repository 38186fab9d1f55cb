package history

import (
	"cmp"
	"iter"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// A part holds about this many rows, unless one object has more.
const rowsPerPart = 32 << 10

// Tracks is some objects' rows of an interval, in parts that can be read in any
// order and at the same time. Each object is in one part, which is read from
// history as it is then. Tracks holds on to nothing and needs no closing.
type Tracks struct {
	core   *Core
	filter query.Filter
	span   track.Span
	parts  int
	rows   int // of the sources that overlap the span

	// Either the parts divide all objects by their keys,
	partBits uint
	// or they divide these, perPart to each.
	listed  bool
	objects []object
	perPart int
}

// An object is one whose rows are wanted within a span.
type object struct {
	id   geo.ID
	span track.Span
}

// Tracks returns the rows of the interval, tombstones included, of the objects that
// the filter selects. Its area only picks objects: those without a report in it
// may be left out.
func (c *Core) Tracks(from, to geo.Time, f *query.Filter) (*Tracks, error) {
	return c.tracks(track.Between(from, to), f, true)
}

// tracks plans the parts. Unless whole, it may also leave out rows that are not
// in the filter's area.
func (c *Core) tracks(span track.Span, f *query.Filter, whole bool) (*Tracks, error) {
	v, err := c.acquire()
	if err != nil {
		return nil, err
	}
	defer v.release()
	t := &Tracks{core: c, filter: *f, span: span, listed: f.IDs != nil || f.Area != nil}
	rows, perObject := v.size(span)
	if !t.listed {
		t.rows, t.partBits = rows, track.PartBits(rows, rowsPerPart)
		t.parts = 1 << t.partBits
		return t, nil
	}
	if err := t.list(v, whole); err != nil {
		return nil, err
	}
	t.perPart = max(rowsPerPart/perObject, 1)
	t.parts = (len(t.objects) + t.perPart - 1) / t.perPart
	return t, nil
}

// size estimates the rows of the sources that overlap a span, and those of one object.
func (v *version) size(span track.Span) (rows, perObject int) {
	mean := float64(rowsPerObject)
	for i := range v.sources {
		switch s := &v.sources[i]; {
		case !s.overlaps(span):
		case s.isSegment():
			rows += s.reader.Len()
			mean += s.part.Share() * float64(s.reader.Len()/max(s.segment().Objects, 1))
		default:
			rows += s.run().Filled()
		}
	}
	return rows, int(mean)
}

func (t *Tracks) list(v *version, whole bool) error {
	f := &t.filter
	poll := query.Poller{Check: f.Err}
	if byTrack(f) {
		for _, id := range f.IDs {
			if poll.Spend(1) && f.Keeps(id) {
				t.objects = append(t.objects, object{id, t.span})
			}
		}
		return poll.Err
	}
	fd := newFinder(!whole)
	defer fd.done()
	if err := fd.find(t.core, v.sources, t.span, f); err != nil {
		return err
	}
	for i, id := range fd.found.IDs() {
		switch {
		case !poll.Spend(1):
			return poll.Err
		case !selects(f, id):
		case whole:
			t.objects = append(t.objects, object{id, t.span})
		default:
			t.objects = append(t.objects, object{id, fd.spans[i]})
		}
	}
	if !whole {
		// Sort by time in the area, so that each part reads few segments.
		slices.SortFunc(t.objects, query.Stoppable(&poll, func(a, b object) int { return cmp.Compare(a.span.From, b.span.From) }))
	}
	return poll.Err
}

// Parts returns the number of parts.
func (t *Tracks) Parts() int { return t.parts }

// Read calls visit with the rows of each object of a part, in order and with
// repeats folded, until it returns false. visit may overwrite the rows but not keep them.
func (t *Tracks) Read(part int, visit func(track []fixed.Row) bool) error {
	col := t.core.collectorFor(&t.filter)
	defer col.done()
	rows, err := t.read(col, part)
	for one := range track.Each(rows) {
		if (t.listed || t.filter.Keeps(one[0].ID)) && !visit(one) {
			break
		}
	}
	return err
}

func (t *Tracks) read(col *collector, part int) ([]fixed.Row, error) {
	if t.filter.Stopped() {
		return nil, query.ErrStopped
	}
	v, err := t.core.acquire()
	if err != nil {
		return nil, err
	}
	defer v.release()
	if !t.listed {
		return col.part(v.sources, track.Part{Number: part, Bits: t.partBits}, t.span)
	}
	objects := t.objects[part*t.perPart : min((part+1)*t.perPart, len(t.objects))]
	ids, span := make([]geo.ID, len(objects)), track.NoTime
	for i, o := range objects {
		ids[i], span = o.id, span.Union(o.span)
	}
	return col.objects(v.sources, ids, span)
}

// matching returns the reports of a part that the filter lets through.
func (t *Tracks) matching(col *collector, part int) ([]fixed.Row, error) {
	rows, err := t.read(col, part)
	kept, poll := rows[:0], query.Poller{Check: t.filter.Err}
	for one := range track.Each(rows) {
		if !t.listed && !t.filter.Keeps(one[0].ID) {
			continue
		}
		start := len(kept)
		for _, r := range one {
			if !poll.Spend(1) {
				return nil, poll.Err
			}
			if !r.IsTombstone() && t.filter.Holds(r.Pos) {
				kept = append(kept, r)
			}
		}
		if t.filter.Where != nil && len(kept) > start {
			n, err := keepWhere(kept[start:], t.filter.Where)
			if kept = kept[:start+n]; err != nil {
				return nil, err
			}
		}
	}
	return kept, err
}

// Rows yields the matching reports of the interval in batches, each valid until
// the next. An object's reports are together in one batch, in order and with
// repeats folded. An error comes last.
func (c *Core) Rows(from, to geo.Time, f *query.Filter) iter.Seq2[[]fixed.Row, error] {
	return func(yield func([]fixed.Row, error) bool) {
		t, err := c.tracks(track.Between(from, to), f, false)
		if err != nil {
			yield(nil, err)
			return
		}
		// Each round reads a part on each worker, and then hands them over.
		perWorker := make([]*collector, min(c.cfg.Workers, t.parts))
		for i := range perWorker {
			perWorker[i] = c.collectorFor(&t.filter)
			defer perWorker[i].done()
		}
		batches := make([][]fixed.Row, len(perWorker))
		for first := 0; first < t.parts; first += len(perWorker) {
			n := min(len(perWorker), t.parts-first)
			err := parallel.Each(n, n, func(_, i int) (err error) {
				batches[i], err = t.matching(perWorker[i], first+i)
				return err
			})
			if err != nil {
				yield(nil, err)
				return
			}
			for _, rows := range batches[:n] {
				if len(rows) > 0 && !yield(rows, nil) {
					return
				}
			}
		}
	}
}
