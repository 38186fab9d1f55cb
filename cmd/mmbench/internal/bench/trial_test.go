package bench

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/scan"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// A cheat is the plain scan with one corner cut.
type cheat struct {
	querier
	update   func(batch []geo.Report) []geo.Report
	answer   func(ids []geo.ID) []geo.ID
	position func(*index.Position)
}

func (c *cheat) Update(thread int, batch []geo.Report) error {
	if c.update != nil {
		batch = c.update(batch)
	}
	return c.Index.Update(thread, batch)
}

func (c *cheat) spoil(ids []geo.ID, err error) ([]geo.ID, error) {
	if c.answer != nil && len(ids) > 1 {
		ids = c.answer(ids)
	}
	return ids, err
}

func (c *cheat) Range(thread int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	return c.spoil(c.inBox.Range(thread, dst, box))
}

func (c *cheat) Positions(thread int, dst []index.Position, box geo.Box) ([]index.Position, error) {
	found, err := c.positions.Positions(thread, dst, box)
	if c.position != nil && len(found) > 0 {
		c.position(&found[0])
	}
	return found, err
}

func (c *cheat) Nearest(thread int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	return c.spoil(c.nearest.Nearest(thread, dst, p, k))
}

func (c *cheat) Past(thread int, dst []geo.ID, box geo.Box, from, to geo.Time) ([]geo.ID, error) {
	return c.spoil(c.past.Past(thread, dst, box, from, to))
}

func (c *cheat) At(thread int, dst []geo.ID, box geo.Box, t geo.Time, maxAge time.Duration) ([]geo.ID, error) {
	return c.spoil(c.at.At(thread, dst, box, t, maxAge))
}

func (c *cheat) Predict(thread int, dst []geo.ID, box geo.Box, t geo.Time) ([]geo.ID, error) {
	return c.spoil(c.predict.Predict(thread, dst, box, t))
}

func (c *cheat) PredictDuring(thread int, dst []geo.ID, box geo.Box, from, to geo.Time) ([]geo.ID, error) {
	return c.spoil(c.during.PredictDuring(thread, dst, box, from, to))
}

func (c cheat) candidate() Candidate {
	kind := scan.Kind
	kind.Open = func(config index.Config) (index.Index, error) {
		honest, err := scan.Kind.Open(config)
		c.querier, _ = newQuerier(honest)
		return &c, err
	}
	return Candidate{Kind: kind, Config: index.Config{Threads: 1}}
}

func smallTrial(t *testing.T, c Candidate, p Phase) Trial {
	t.Helper()
	stream, err := Generated(workload.City().With(5000), 2)
	if err != nil {
		t.Fatal(err)
	}
	return Trial{Stream: stream, Candidates: []Candidate{c}, Phases: []Phase{p}}
}

func smallSession(ctx context.Context) *Session {
	return NewSession(ctx, Settings{Repetitions: 2, QueryTime: time.Microsecond}, nil)
}

func TestAFastWrongIndexFails(t *testing.T) {
	cheats := map[string]cheat{
		"drops a hit":    {answer: func(ids []geo.ID) []geo.ID { return ids[1:] }},
		"repeats a hit":  {answer: func(ids []geo.ID) []geo.ID { return append(ids, ids[0]) }},
		"invents a hit":  {answer: func(ids []geo.ID) []geo.ID { return append(ids, 42) }},
		"drops a report": {update: func(batch []geo.Report) []geo.Report { return batch[len(batch)/2:] }},
	}
	past := Query{Kind: index.Past, Area: 25, Share: 0.5}
	for _, q := range []Query{rangeQuery, nearestQuery(50), past, predictQuery, atQuery} {
		mix := Phase{Updates: 1000, Ratio: 200, Queries: []Query{q}}
		if _, err := smallSession(t.Context()).Try(smallTrial(t, cheat{}.candidate(), mix)); err != nil {
			t.Errorf("%v: the honest index failed: %v", q.Kind, err)
		}
		for name, c := range cheats {
			if _, err := smallSession(t.Context()).Try(smallTrial(t, c.candidate(), mix)); !errors.Is(err, check.ErrWrong) {
				t.Errorf("%v: an index that %s gave %v", q.Kind, name, err)
			}
		}
	}
}

func TestNeighboursInTheWrongOrderFail(t *testing.T) {
	c := cheat{answer: func(ids []geo.ID) []geo.ID { slices.Reverse(ids); return ids }}
	if _, err := smallSession(t.Context()).Try(smallTrial(t, c.candidate(), queryPhase(nearestQuery(5)))); !errors.Is(err, check.ErrWrong) {
		t.Errorf("got %v", err)
	}
}

func TestAPositionThatIsOneStepOffFails(t *testing.T) {
	mix := Phase{Updates: 1000, Ratio: 200, Queries: []Query{positionsQuery}}
	if _, err := smallSession(t.Context()).Try(smallTrial(t, cheat{}.candidate(), mix)); err != nil {
		t.Errorf("the honest index failed: %v", err)
	}
	c := cheat{position: func(p *index.Position) { p.Point.X += 1e-7 }}
	if _, err := smallSession(t.Context()).Try(smallTrial(t, c.candidate(), mix)); !errors.Is(err, check.ErrWrong) {
		t.Errorf("got %v", err)
	}
}

// The index is right again by the end of each turn, so only an answer in flight can expose it.
func TestALastMinuteThatLagsBehindIngestFails(t *testing.T) {
	const updates = 5000
	var held []geo.Report
	lagging := cheat{update: func(batch []geo.Report) (due []geo.Report) {
		if held = append(held, batch...); len(held) >= updates {
			due, held = held, nil
		}
		return due
	}}
	mix := Phase{Updates: updates, Batch: 100, Ratio: 1000, Queries: []Query{{Kind: index.Past, Area: 25, Last: time.Second}}}
	if _, err := smallSession(t.Context()).Try(smallTrial(t, cheat{}.candidate(), mix)); err != nil {
		t.Errorf("the honest index failed: %v", err)
	}
	if _, err := smallSession(t.Context()).Try(smallTrial(t, lagging.candidate(), mix)); !errors.Is(err, check.ErrWrong) {
		t.Errorf("got %v", err)
	}
}

func TestAnIndexThatIgnoresTimedUpdatesFails(t *testing.T) {
	c := cheat{update: func(batch []geo.Report) []geo.Report {
		if batch[0].Time >= workload.Start.Add(20*time.Second) {
			return nil
		}
		return batch
	}}
	if _, err := smallSession(t.Context()).Try(smallTrial(t, c.candidate(), Phase{Updates: 5000})); !errors.Is(err, check.ErrWrong) {
		t.Errorf("got %v", err)
	}
}

// A counter is an index that only counts what it is given.
type counter struct {
	index.Memory
	reports, queries atomic.Int64
}

func (c *counter) Update(_ int, batch []geo.Report) error {
	c.reports.Add(int64(len(batch)))
	return nil
}

func (c *counter) Nearest(_ int, dst []geo.ID, _ geo.Point, k int) ([]geo.ID, error) {
	c.queries.Add(1 << k)
	return dst, nil
}

func TestATurnDoesEachPieceOfWorkOnce(t *testing.T) {
	for _, threads := range []int{1, 3, 16} {
		c := &counter{}
		kind := index.Kind{Answers: index.Nearest, Open: func(index.Config) (index.Index, error) { return c, nil }}
		e, err := newInstance(Candidate{Kind: kind, Config: index.Config{Threads: threads}})
		if err != nil {
			t.Fatal(err)
		}
		s := &slice{reports: workload.Must(workload.City().With(1001)).Round(0), batch: 10, routed: map[int][][]geo.Report{}}
		for k := range 11 {
			s.probes = append(s.probes, probe{kind: index.Nearest, k: k})
		}
		if _, err := e.turn(s, nil); err != nil {
			t.Fatal(err)
		}
		e.tallies = []*tally{{}}
		if counted := e.count(); c.reports.Load() != 1001 || c.queries.Load() != 1<<11-1 || counted != 1012 {
			t.Errorf("%d threads: %d reports, queries %b, %d counted", threads, c.reports.Load(), c.queries.Load(), counted)
		}
	}
}

func TestMemoryOffTheHeapIsCounted(t *testing.T) {
	if resident() == 0 {
		t.Skip("the system does not tell the resident size")
	}
	const size = 32 << 20
	c := &counter{}
	block := index.Make[byte](&c.Memory, size)
	for i := 0; i < size; i += 1024 {
		block[i] = 1
	}
	e := &instance{index: querier{Index: c}}
	if err := e.close(); err != nil || e.memory < size*9/10 {
		t.Errorf("an index of %d bytes was counted as %d: %v", size, e.memory, err)
	}
}

func TestACancelledTrialStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := smallSession(ctx).Try(smallTrial(t, cheat{}.candidate(), queryPhase(rangeQuery))); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
