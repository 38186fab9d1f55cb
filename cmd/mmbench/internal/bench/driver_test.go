package bench

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/mmgrid"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// A gate is an index whose first update waits until the last one is due.
type gate struct {
	idle
	driver *driver
	calls  atomic.Int64
	err    error
}

func (g *gate) Update(int, []geo.Report) error {
	if g.calls.Add(1) == 1 {
		await(context.Background(), g.driver.start+g.driver.span())
	}
	return g.err
}

func gatedDriver(t *testing.T, writers int, load float64) (*gate, *querier) {
	t.Helper()
	stream, err := Generated(workload.City().With(1000), 0)
	if err != nil {
		t.Fatal(err)
	}
	s := &slice{reports: make([]geo.Report, 1000), routed: map[int][][]geo.Report{}}
	stream.fill(s.reports, 0)
	g := &gate{driver: newDriver(&stream, s, writers, load, new(Session).readers(mmgrid.Kind, load))}
	x, _ := newQuerier(g)
	return g, &x
}

func TestAStallCountsAgainstEveryCallThatItHoldsUp(t *testing.T) {
	g, x := gatedDriver(t, 1, 50_000)
	if err := g.driver.run(t.Context(), x); err != nil {
		t.Fatal(err)
	}
	latencies, span := g.driver.writers[0].latencies, g.driver.span()
	if g.calls.Load() != 1000 {
		t.Errorf("%d updates were made, not 1000", g.calls.Load())
	}
	for i, latency := range latencies {
		if waited := span - span*time.Duration(i+1)/1000; latency < waited {
			t.Fatalf("call %d was held up for %v, but its latency is %v", i, waited, latency)
		}
	}
}

func TestAFailedUpdateStopsTheDriver(t *testing.T) {
	for _, load := range []float64{0, 0.001} { // the second would take days
		g, x := gatedDriver(t, 4, load)
		g.calls.Store(1)
		g.err = errors.New("the disk is full")
		if err := g.driver.run(t.Context(), x); !errors.Is(err, g.err) {
			t.Errorf("load %v: got %v", load, err)
		}
	}
}

func TestAServiceThatAnswersWronglyFails(t *testing.T) {
	nothing := index.Kind{Name: "engine", Answers: index.Positions | index.Nearest | index.Past, Parallel: true}
	nothing.Open = func(index.Config) (index.Index, error) { return &idle{}, nil }
	s := NewSession(t.Context(), Settings{Objects: 300}, []index.Kind{nothing})
	if err := s.Run(Experiment{Run: runService, Defaults: Settings{Threads: []int{4}, Values: []float64{1e6}}}); !errors.Is(err, check.ErrWrong) {
		t.Errorf("got %v", err)
	}
}
