package history

// The indexes of history hold reports, not steps. A search for steps widens its window by
// half the reach of a usual step, so that it holds the nearer end of each, and looks up the
// few longer ones in an R-tree. Both come from the summaries of the sources. They are made
// by the first query that needs them and are never stored.
//
//  1. A source's summary covers the steps that its rows make with each other and with those
//     of earlier sources: each is within its reach, or among its long steps. It may also
//     cover steps that a late report has since split.
//  2. So each step of a version is covered by the summary of the source of its later
//     arrival, which has a row within the gap of each instant of it.
//  3. A summary depends on which rows came earlier, and not on the sources that hold them.
//     Sealing and merging those changes nothing. Erasing them does, so a summary catches up
//     with a version's erasures before it is used.
//  4. A run's summary ends at watermarks. A query has it catch up with the rows beyond, or
//     else suspects their objects.
//  5. Two neighbours in a chunk are neighbours in the track, unless the object has a range
//     tombstone or a summary lists it as tangled.
//  6. A summary may have seen a late row or an erasure that came during the query, and so
//     lack a step from before it. The query therefore looks for those last, and suspects
//     their objects too.

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/step"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/run"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// A stepSummary describes the steps of a source. It is immutable.
type stepSummary struct {
	gap geo.Time // it leaves out the steps that take longer
	// The steps that are not long are at most reach in size, and lie in usual.
	reach boxtree.Size
	usual boxtree.Box
	// long has batches of falling size, which are merged as an LSM tree's are.
	long []*longSteps
	// tangled lists the objects, ascending, with a row that is no later than one that arrived
	// in an earlier source.
	tangled []geo.ID

	erasures int // that it has caught up with
	sizes    *histogram
	// These are a run's: where it has been read up to, about how many rows that is, and their
	// greatest time.
	marks  run.Watermarks
	read   int
	latest geo.Time
}

// longSteps are some steps with an index of their boxes.
type longSteps struct {
	steps []step.OfObject
	index *boxtree.Index
}

func (m *stepSummary) memory() int64 {
	const stepBytes = 40
	bytes := int64(8*(cap(m.tangled)+cap(m.marks)) + 4*len(m.sizes.counts)*len(m.sizes.counts[0]))
	for _, l := range m.long {
		bytes += stepBytes*int64(cap(l.steps)) + l.index.Memory()
	}
	return bytes
}

// A summarySlot is where all versions find a source's summary.
type summarySlot struct {
	current atomic.Pointer[stepSummary]

	mu       sync.Mutex
	building chan struct{} // closed when the query that is replacing current has ended
}

// lock waits for the right to replace the summary, unless the query stops first.
func (slot *summarySlot) lock(f *query.Filter) error {
	for {
		slot.mu.Lock()
		building := slot.building
		if building == nil {
			slot.building = make(chan struct{})
		}
		if slot.mu.Unlock(); building == nil {
			return nil
		}
		select {
		case <-building:
		case <-f.Done:
			return query.ErrStopped
		}
	}
}

func (slot *summarySlot) unlock() {
	slot.mu.Lock()
	defer slot.mu.Unlock()
	close(slot.building)
	slot.building = nil
}

// fewFresh is the most rows beyond a run's watermarks whose objects a query suspects, rather
// than have the summary catch up.
const fewFresh = 32

// summary returns the summary of a version's source for a query. It passes suspect the
// objects that the summary may be wrong about for being a run's.
func (c *Core) summary(v *version, index int, q *StepQuery, suspect func(geo.ID)) (*stepSummary, error) {
	s := &v.sources[index]
	m, wanted := s.summary.current.Load(), q.span().Widened(q.Gap)
	if m != nil && m.gap >= q.Gap && m.erasures >= v.erasures.count() && m.suspectFresh(s, wanted, fewFresh, suspect) {
		return m, nil
	}
	if err := s.summary.lock(q.Filter); err != nil {
		return nil, err
	}
	defer s.summary.unlock()
	m, err := c.summarise(v, index, q)
	if err != nil {
		return nil, err
	}
	s.summary.current.Store(m)
	c.mu.Lock()
	c.countSummaries()
	c.mu.Unlock()
	// Of the rows that have come meanwhile, only a late one can have hidden a step.
	m.suspectFresh(s, wanted.Intersect(track.Span{From: geo.MinTime, To: m.latest}), math.MaxInt, suspect)
	return m, nil
}

// suspectFresh passes suspect the objects of a run's rows in a span that lie beyond the
// watermarks. If there are too many it passes none, and returns false.
func (m *stepSummary) suspectFresh(s *source, span track.Span, most int, suspect func(geo.ID)) bool {
	var fresh []geo.ID
	for log := range m.marks {
		s.run().Since(m.marks, log, span, func(ids []geo.ID, times []geo.Time) {
			for i := 0; i < len(ids) && len(fresh) <= most; i++ {
				if span.Contains(times[i]) {
					fresh = append(fresh, ids[i])
				}
			}
		})
		if len(fresh) > most {
			return false
		}
	}
	for _, id := range fresh {
		suspect(id)
	}
	return true
}

// ShedSummaries drops the summaries if they take more than so many bytes. Queries that hold
// one go on with it, and the next builds it again.
func (c *Core) ShedSummaries(most int64) {
	if c.summaryBytes.Load() <= most {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if current := c.current.Load(); current != nil {
		for _, s := range current.sources {
			s.summary.current.Store(nil)
		}
	}
	c.countSummaries()
}

// countSummaries updates the memory of the current version's summaries. The caller holds mu.
func (c *Core) countSummaries() {
	var bytes int64
	if current := c.current.Load(); current != nil {
		for _, s := range current.sources {
			if m := s.summary.current.Load(); m != nil {
				bytes += m.memory()
			}
		}
	}
	c.summaryBytes.Store(bytes)
}
