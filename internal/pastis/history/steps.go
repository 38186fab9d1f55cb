package history

// A search for steps filters and refines. It reads the chunks that have a report near its
// window, and decides the steps within them on the spot. For any other step it makes a
// bracket, to be filled from all sources: one from a chunk's end, a long one, one in a run,
// and all those of an object whose chunks cannot be trusted. See summary.go.

import (
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/step"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// manyStepCells is how many cells take long enough to read on all workers.
const manyStepCells = 256

// A purpose is what a search for steps gives, apart from brackets.
type purpose uint8

const (
	forIDs     purpose = iota // the objects with a wanted step or a report in the window
	forWays                   // nothing: it makes brackets of those too
	forSteps                  // the wanted steps
	forInstant                // where objects are at the window's one instant
)

// A stepPlan is what the workers of a search share.
type stepPlan struct {
	*StepQuery
	purpose
	space           *fixed.Space
	window, rounded boxtree.Window
	// summaries are those of the sources within the gap of the window.
	summaries []*stepSummary
	// The chunks of these objects cannot be trusted.
	suspects track.Set
	tangled  [][]geo.ID

	windows []boxtree.Window // widened, for each source
	hits    []boxtree.Hit
	tasks   []stepTask
	// mostSteps ends a search in which a worker has found more.
	mostSteps int
}

// A stepTask is some cells of a source, as a range of the plan's hits.
type stepTask struct {
	source     *source
	near       int // an index of the plan's windows
	start, end int
}

// A stepSearch is one worker's findings, and in the end those of all.
type stepSearch struct {
	*stepPlan
	own stepPlan

	brackets []track.Bracket
	found    track.Set       // for IDs: those that match; for an instant: those that are decided
	steps    []step.OfObject // for steps
	ends     []step.OfObject // for steps: the first and last row of some chunks, Nowhere unless near
	rows     []fixed.Row     // for an instant
	// For the task in hand.
	source  *source
	near    *boxtree.Window
	isPlain bool // a chunk with a row in the window's box needs no other test
	seen    track.Set
	ids     []geo.ID
	items   []uint32
}

var stepSearches = sync.Pool{New: func() any { return new(stepSearch) }}

func newStepSearch(plan *stepPlan) *stepSearch {
	s := stepSearches.Get().(*stepSearch)
	s.stepPlan, s.brackets, s.steps, s.ends, s.rows = plan, s.brackets[:0], s.steps[:0], s.ends[:0], s.rows[:0]
	s.found.Reset(min(len(s.found.IDs()), 4096))
	return s
}

func (s *stepSearch) done() {
	p := &s.own
	clear(p.summaries)
	clear(p.tangled)
	clear(p.windows)
	clear(p.tasks)
	s.stepPlan, s.source, s.near, p.StepQuery = nil, nil, nil, nil
	p.window, p.rounded = boxtree.Window{}, boxtree.Window{}
	if !query.Oversized(s.brackets) && !query.Oversized(s.steps) && !query.Oversized(s.ends) && !query.Oversized(s.rows) && !query.Oversized(s.found.IDs()) && !query.Oversized(p.hits) {
		stepSearches.Put(s)
	}
}

// searchSteps searches a version. It also reads the reports in the
// area from since on, which is not after the query's start.
func (c *Core) searchSteps(v *version, q *StepQuery, purpose purpose, since geo.Time) (*stepSearch, error) {
	s := newStepSearch(nil)
	p := &s.own
	s.stepPlan, p.StepQuery, p.purpose, p.space = p, q, purpose, c.cfg.Space
	p.window, p.mostSteps = boxtree.NewWindow(q.Filter.Area, q.span()), c.mostSteps()
	if p.window.Span == track.NoTime {
		return s, nil
	} else if q.Filter.Area == nil || byTrack(q.Filter) {
		return s, s.suspectAll(c, v, since)
	}
	// A position that is rounded may be in an area that its step misses.
	p.rounded = p.window.Grown(p.space, 1, 1, p.window.Span)
	if err := c.loadSummaries(v, p); err != nil {
		return nil, err
	}
	for _, id := range p.suspects.IDs() {
		s.suspect(id, p.window.Span)
	}
	s.findLong()
	if err := p.findCells(v.sources, since); err != nil {
		return nil, err
	}
	workers := []*stepSearch{s}
	for len(p.hits) >= manyStepCells && len(workers) < min(c.cfg.Workers, len(p.tasks)) {
		workers = append(workers, newStepSearch(p))
	}
	err := parallel.Each(len(workers), len(p.tasks), func(worker, task int) error { return workers[worker].read(p.tasks[task]) })
	s.absorb(workers[1:])
	return s, err
}

// absorb takes over the findings of other workers.
func (s *stepSearch) absorb(others []*stepSearch) {
	for _, other := range others {
		s.found.AddAll(other.found.IDs())
		s.brackets, s.rows = append(s.brackets, other.brackets...), append(s.rows, other.rows...)
		s.steps, s.ends = append(s.steps, other.steps...), append(s.ends, other.ends...)
		other.done()
	}
}

// suspectAll is the search of a query that names few objects or has no area.
func (s *stepSearch) suspectAll(c *Core, v *version, since geo.Time) error {
	ids := s.Filter.IDs
	if ids == nil {
		fd := newFinder(false)
		defer fd.done()
		if s.purpose == forIDs {
			if err := fd.find(c, v.sources, s.window.Span, s.Filter); err != nil {
				return err
			}
			s.found.AddAll(fd.found.IDs())
		}
		if err := fd.find(c, v.sources, track.Between(min(since, s.From-s.Gap), s.To), s.Filter); err != nil {
			return err
		}
		ids = fd.found.IDs()
	}
	for _, id := range ids {
		s.suspect(id, s.window.Span)
	}
	return nil
}

// loadSummaries sets the plan's summaries, and the objects that it cannot trust.
func (c *Core) loadSummaries(v *version, p *stepPlan) error {
	near := p.window.Widened(p.Gap)
	p.summaries, p.tangled = p.summaries[:0], p.tangled[:0]
	p.suspects.Reset(0)
	for i := range v.sources {
		if !v.sources[i].overlaps(near) {
			continue
		}
		m, err := c.summary(v, i, p.StepQuery, func(id geo.ID) { p.suspects.Add(id) })
		if err != nil {
			return err
		}
		if p.summaries = append(p.summaries, m); len(m.tangled) > 0 {
			p.tangled = append(p.tangled, m.tangled)
		}
	}
	current := c.current.Load()
	if current == nil {
		return ErrClosed
	}
	erased, named := current.erasures.since(v.erasures.count(), near)
	for _, e := range erased {
		p.suspects.Add(e.id)
	}
	if named {
		return nil
	}
	// Retention has just passed here, which is rare enough to suspect everybody.
	fd := newFinder(false)
	defer fd.done()
	err := fd.find(c, v.sources, near, &query.Filter{Asker: p.Filter})
	p.suspects.AddAll(fd.found.IDs())
	return err
}

// trusts reports whether the neighbours in an object's chunks of the source in hand are
// neighbours in its track.
func (s *stepSearch) trusts(id geo.ID) bool {
	for _, ids := range s.tangled {
		if _, found := slices.BinarySearch(ids, id); found {
			return false
		}
	}
	return (len(s.source.tombstones) == 0 || len(s.source.tombstones.of(id)) == 0) && (len(s.suspects.IDs()) == 0 || s.suspects.Index(id) < 0)
}

// suspect makes a bracket for an object's steps in a span, and for those next to it.
func (s *stepSearch) suspect(id geo.ID, span track.Span) {
	s.brackets = append(s.brackets, s.bracket(id, s.window.Clamp(span)))
}

// findLong suspects the long steps that are wanted.
func (s *stepSearch) findLong() {
	for _, m := range s.summaries {
		for _, l := range m.long {
			s.items = l.index.Search(s.items[:0], &s.rounded.Box)
			for _, i := range s.items {
				if long := &l.steps[i]; long.B.Time-long.A.Time <= s.Gap && s.Meets(long.Step) {
					s.suspect(long.ID, track.Span{From: long.A.Time, To: long.B.Time})
				}
			}
		}
	}
}

// findCells makes the plan's tasks.
func (p *stepPlan) findCells(sources []source, since geo.Time) (err error) {
	p.windows, p.hits, p.tasks = p.windows[:0], p.hits[:0], p.tasks[:0]
	reachable := track.Between(min(since, p.From-p.Gap), p.To+p.Gap)
	for i := range sources {
		s := &sources[i]
		if !s.overlaps(reachable) {
			continue
		} else if p.Filter.Stopped() {
			return query.ErrStopped
		}
		box := s.bounds()
		margin := p.margin(box.Span)
		span := track.Between(min(since, p.From-geo.Time(margin[2])), p.To+geo.Time(margin[2]))
		if !span.Overlaps(box.Span) {
			continue
		}
		p.windows = append(p.windows, p.window.Grown(p.space, margin[0], margin[1], span))
		near, start := len(p.windows)-1, len(p.hits)
		if p.windows[near].Relate(&box) == query.Outside {
			continue
		}
		if p.hits, err = s.reader.Cells(p.hits, &p.windows[near]); err != nil {
			return err
		}
		for ; start < len(p.hits); start += cellsPerTask {
			p.tasks = append(p.tasks, stepTask{s, near, start, min(start+cellsPerTask, len(p.hits))})
		}
	}
	return nil
}

// margin returns how far the nearer end of a usual step, or for a list of steps either end,
// can be from the window, if that end is within some times.
func (p *stepPlan) margin(times track.Span) (margin boxtree.Size) {
	const rounding = 2 // of a position, and of the division
	parts := int64(2)
	if p.purpose == forSteps {
		parts = 1
	}
	for _, m := range p.summaries {
		if m.usual.Overlaps(times) && p.rounded.Meets(&m.usual) {
			x, y, t := m.reach[0]/parts+rounding, m.reach[1]/parts+rounding, min(m.reach[2], int64(p.Gap))/parts
			margin = boxtree.Size{max(margin[0], x), max(margin[1], y), max(margin[2], t)}
		}
	}
	return margin
}

// read does a task.
func (s *stepSearch) read(t stepTask) (err error) {
	if s.Filter.Stopped() {
		return query.ErrStopped
	} else if s.purpose == forSteps && max(len(s.steps), len(s.ends), len(s.brackets)) > s.mostSteps {
		return ErrManySteps
	}
	s.source, s.near = t.source, &s.windows[t.near]
	hits := s.hits[t.start:t.end]
	switch {
	case !t.source.isSegment():
		return s.readRun(hits)
	case s.purpose == forSteps:
		return t.source.segment().Visit(hits, s.listChunk)
	case s.purpose == forInstant:
		return t.source.segment().Visit(hits, s.readInstant)
	}
	s.ids, s.isPlain = s.ids[:0], s.purpose == forIDs && s.window.IsBox() && len(t.source.tombstones) == 0
	err = t.source.segment().Visit(hits, s.readChunk)
	s.found.AddAll(s.ids)
	return err
}

// readRun suspects each object with a report near the window, since a run has no chunks.
func (s *stepSearch) readRun(hits []boxtree.Hit) (err error) {
	if s.ids, err = s.source.ids(s.ids, s.near, hits); err != nil {
		return err
	}
	s.seen.Reset(len(s.ids))
	s.seen.AddAll(s.ids)
	times := s.source.bounds().Span
	for _, id := range s.seen.IDs() {
		s.suspect(id, times)
	}
	return nil
}
