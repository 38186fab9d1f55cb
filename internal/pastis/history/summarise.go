package history

import (
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/model/step"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

const (
	// On each axis about one step in usualShare is long, at some 80 bytes each. Up to one in
	// mostShare is, if that makes the reach a quarter or less: planes among cars.
	usualShare, mostShare = 256, 16
	// leastGap, some 17 minutes, saves most queries from building a summary again for a longer gap.
	leastGap = 1 << 20
	// rowsPerSummaryPart keeps the three copies of a part's rows in a core's second-level cache.
	rowsPerSummaryPart = 8192
)

// A histogram counts the steps' sizes on each axis, in eight buckets for each power of two.
type histogram struct {
	counts [3][8 * 56]uint32
}

func bucketOf(size int64) int {
	shift := max(bits.Len64(uint64(size))-4, 0)
	return shift<<3 + int(size>>shift)
}

// above returns the least size that is the end of a bucket, and that at most n steps exceed.
func (h *histogram) above(axis, n int) int64 {
	bucket := len(h.counts[axis]) - 1
	for ; bucket > 0 && int(h.counts[axis][bucket]) <= n; bucket-- {
		n -= int(h.counts[axis][bucket])
	}
	shift := max(bucket>>3-1, 0)
	return int64(bucket-shift<<3+1)<<shift - 1
}

// A summariser extends a summary with the steps in some brackets, on many workers.
//
// It knows how many steps may be long before it has seen any, so the reach only rises
// as it goes on, and the steps that it keeps include all those that are long in the end.
type summariser struct {
	space   *fixed.Space
	sources []source // up to the summary's own
	filter  *query.Filter
	rows    int // of that source

	mu sync.Mutex
	stepSummary
	found []step.OfObject
}

// summarise returns a source's summary, caught up or built afresh. The caller has locked its slot.
func (c *Core) summarise(v *version, index int, q *StepQuery) (*stepSummary, error) {
	s := &v.sources[index]
	b := &summariser{space: c.cfg.Space, sources: v.sources[:index+1], filter: q.Filter}
	b.stepSummary = stepSummary{gap: max(leastGap, geo.Time(1)<<bits.Len64(uint64(q.Gap))), usual: boxtree.Empty, sizes: new(histogram), latest: track.Never}
	if s.isSegment() {
		b.rows = s.reader.Len()
	} else {
		b.rows = s.run().Filled()
	}
	erased, resumed := b.resume(s, q.Gap, v.erasures)
	known := len(b.tangled)
	err := b.add(erased)
	switch {
	case err != nil:
	case !s.isSegment():
		err = b.addRun(s, c.cfg.Workers)
	case !resumed:
		err = b.addSegment(s, c.cfg.Workers)
	}
	if err != nil {
		return nil, err
	}
	if len(b.tangled) > known {
		slices.Sort(b.tangled)
		b.tangled = slices.Compact(b.tangled)
	}
	b.erasures = v.erasures.count()
	b.indexLong()
	return new(b.stepSummary), nil
}

// resume starts from the source's last summary, if that will do, and returns the brackets
// of the erasures since.
func (b *summariser) resume(s *source, gap geo.Time, all erasures) (erased []track.Bracket, resumed bool) {
	old := s.summary.current.Load()
	if old == nil || old.gap < gap {
		return nil, false
	}
	near := s.bounds().Widened(old.gap)
	since, named := all.since(old.erasures, near)
	if !named {
		return nil, false
	}
	b.stepSummary = *old
	b.long, b.tangled, b.sizes = slices.Clone(b.long), slices.Clip(b.tangled), new(*b.sizes)
	for _, e := range since {
		span := e.span.Intersect(near)
		erased = append(erased, track.Bracket{ID: e.id, Span: span, Limit: span.Widened(b.gap)})
	}
	return erased, true
}

func (b *summariser) addSegment(s *source, workers int) error {
	partBits := track.PartBits(b.rows, rowsPerSummaryPart)
	return parallel.Each(workers, 1<<partBits, func(_, part int) error {
		fd, buffer := newFinder(true), summaryRows.Get()
		defer fd.done()
		defer summaryRows.Put(buffer)
		rows, err := s.reader.Rows(*buffer, s.part.Sub(part, partBits), track.Always)
		if *buffer = rows; err != nil {
			return err
		}
		for one := range track.Each(rows) {
			fd.add(one[0].ID, track.Span{From: one[0].Time, To: one[len(one)-1].Time})
		}
		return b.addObjects(fd)
	})
}

var summaryRows query.Buffers[fixed.Row]

func (b *summariser) addRun(s *source, workers int) error {
	const tasks = 16 // unless the rows are many, when each log is one
	r := s.run()
	b.marks = r.Watermarks(b.marks)
	perTask := max(len(b.marks)/max(tasks, (b.rows-b.read)/rowsPerSummaryPart), 1)
	b.read = b.rows
	return parallel.Each(workers, (len(b.marks)+perTask-1)/perTask, func(_, task int) error {
		fd := newFinder(true)
		defer fd.done()
		for log := task * perTask; log < min((task+1)*perTask, len(b.marks)); log++ {
			b.marks[log] = r.Since(b.marks, log, track.Always, func(ids []geo.ID, times []geo.Time) {
				for i, id := range ids {
					fd.add(id, track.Instant(times[i]))
				}
			})
		}
		return b.addObjects(fd)
	})
}

// addObjects adds the steps round the source's own rows, which a timed finder lists.
func (b *summariser) addObjects(fd *finder) error {
	ids, all := fd.found.IDs(), track.NoTime
	if len(ids) == 0 {
		return nil
	}
	brackets := make([]track.Bracket, len(ids))
	for i, span := range fd.spans {
		brackets[i], all = track.Bracket{ID: ids[i], Span: span, Limit: span.Widened(b.gap)}, all.Union(span)
	}
	col, earlier := collectors.Get().(*collector), make([]fixed.Row, len(ids))
	defer col.done()
	if err := col.newest(earlier, b.sources[:len(b.sources)-1], ids, track.Between(all.From, all.To+b.gap)); err != nil {
		return err
	}
	b.mu.Lock()
	b.latest = max(b.latest, all.To)
	for i, id := range ids {
		if earlier[i].Time >= fd.spans[i].From {
			b.tangled = append(b.tangled, id)
		}
	}
	b.mu.Unlock()
	return b.add(brackets)
}

var summarySteps query.Buffers[step.OfObject]

// add adds the steps in some brackets.
func (b *summariser) add(brackets []track.Bracket) error {
	if len(brackets) == 0 {
		return nil
	}
	r, buffer := newBracketReader(), summarySteps.Get()
	defer r.done()
	defer summarySteps.Put(buffer)
	if err := r.read(b.sources, brackets, b.filter); err != nil {
		return err
	}
	var sizes histogram
	steps := *buffer
	for _, rows := range r.tracks(brackets) {
		for i := 1; i < len(rows); i++ {
			if step.Joins(&rows[i-1], &rows[i], b.gap) {
				steps = append(steps, step.OfObject{ID: rows[i].ID, Step: step.Between(&rows[i-1], &rows[i])})
				x, y, t := b.sizeOf(&steps[len(steps)-1].Step)
				sizes.counts[0][bucketOf(x)]++
				sizes.counts[1][bucketOf(y)]++
				sizes.counts[2][bucketOf(t)]++
			}
		}
	}
	*buffer = steps
	usual := boxtree.Empty
	long := b.keepLong(steps, b.raiseReach(&sizes), &usual)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.found = append(b.found, long...)
	b.usual.Join(&usual)
	return nil
}

func (b *summariser) sizeOf(s *step.Step) (x, y, t int64) {
	x, y = int64(s.B.Pos.X())-int64(s.A.Pos.X()), int64(s.B.Pos.Y())-int64(s.A.Pos.Y())
	if x = max(x, -x); x > fixed.EarthWidth/2 && b.space.IsEarth() {
		x = fixed.EarthWidth - x
	}
	return x, max(y, -y), int64(s.B.Time - s.A.Time)
}

// raiseReach counts some more steps, and returns the reach after that.
func (b *summariser) raiseReach(more *histogram) boxtree.Size {
	// leastLong keeps a few steps, alone in a source, from setting a reach for its neighbours.
	const leastLong = 16
	b.mu.Lock()
	defer b.mu.Unlock()
	for axis := range b.reach {
		for bucket, n := range &more.counts[axis] {
			b.sizes.counts[axis][bucket] += n
		}
		usual, least := b.sizes.above(axis, leastLong+b.rows/usualShare), b.sizes.above(axis, leastLong+b.rows/mostShare)
		b.reach[axis] = max(b.reach[axis], min(usual, 4*least))
	}
	return b.reach
}

// keepLong cuts steps down to those beyond a reach, and widens usual to hold the others.
func (b *summariser) keepLong(steps []step.OfObject, reach boxtree.Size, usual *boxtree.Box) []step.OfObject {
	long := steps[:0]
	for i := range steps {
		s := &steps[i]
		if x, y, t := b.sizeOf(&s.Step); x > reach[0] || y > reach[1] || t > reach[2] {
			long = append(long, *s)
			continue
		}
		usual.Add(s.A.Time, s.A.Pos)
		usual.Add(s.B.Time, s.B.Pos)
	}
	// A step over the antimeridian leaves the box of its ends.
	if usual.HasPlace() && usual.East-usual.West > fixed.EarthWidth/2 {
		usual.West, usual.East = 0, math.MaxUint32
	}
	return long
}

// indexLong adds the long steps that have been found to the summary.
func (b *summariser) indexLong() {
	steps := b.keepLong(b.found, b.reach, &b.usual)
	for n := len(b.long) - 1; n >= 0 && len(b.long[n].steps) <= 2*len(steps); n-- {
		steps, b.long = append(steps, b.long[n].steps...), b.long[:n]
	}
	if len(steps) == 0 {
		return
	}
	entries := make([]boxtree.Entry, 0, len(steps))
	var rects [2]fixed.Rect
	for i := range steps {
		s := &steps[i]
		for _, r := range s.AppendRects(rects[:0], b.space, shape.Span{From: 0, To: 1}) {
			entries = append(entries, boxtree.Entry{Box: boxtree.BoxOf(r, track.Span{From: s.A.Time, To: s.B.Time}), Item: uint32(i)})
		}
	}
	b.long = append(b.long, &longSteps{slices.Clone(steps), boxtree.NewIndex(entries, b.reach, &query.Poller{})})
}
