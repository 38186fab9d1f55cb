package benchtest

import (
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// Answers takes an index through small trials, with more threads than a CI
// machine has cores, and fails on a wrong answer. It judges no timing.
func Answers(t *testing.T, kind index.Kind) {
	t.Helper()
	// Few cells and much movement keep the threads in each other's way.
	occupancy := workload.City().With(2000)
	occupancy.Interval = 2 * time.Minute
	// Around the pole and the antimeridian a flat grid is at its most wrong.
	polar := workload.World().With(1000)
	polar.Name, polar.Bounds.Min = "polar", geo.Point{X: -180, Y: 89}
	for _, c := range []struct {
		spec workload.Spec
		area float64
	}{
		{occupancy, 100}, {polar, 2500}, {workload.World().With(1000), 4e6}, {workload.Hotspot().With(1000), 400}, {workload.Texas().With(3), 1e6},
	} {
		stream, err := bench.Generated(c.spec, 2)
		if err != nil {
			t.Fatal(err)
		}
		var queries []bench.Query
		for _, q := range []bench.Query{
			{Kind: index.Range, Area: c.area},
			{Kind: index.Positions, Area: c.area},
			{Kind: index.Nearest, K: 7},
			{Kind: index.Past, Area: c.area, Last: c.spec.Interval},
			{Kind: index.Past, Area: c.area, Share: 0.4},
			{Kind: index.Predict, Area: c.area, Ahead: 5 * time.Minute},
			{Kind: index.PredictDuring, Area: c.area, Ahead: time.Minute, Span: 2 * time.Minute},
			{Kind: index.At, Area: c.area, MaxAge: c.spec.Interval},
			{Kind: index.Nearest, K: 300},
		} {
			if kind.Answers&q.Kind != 0 {
				queries = append(queries, q)
			}
		}
		trial := bench.Trial{Stream: stream, Candidates: []bench.Candidate{{Kind: kind, Config: index.Config{Threads: 1}}}}
		if kind.Parallel {
			config := index.Config{Threads: 5, Unpinned: true, SlotLength: 7 * time.Second}
			trial.Candidates = append(trial.Candidates, bench.Candidate{Kind: kind, Config: config, Variant: "crowded"})
		}
		for _, q := range queries {
			trial.Phases = append(trial.Phases, bench.Phase{
				Work: q.Kind.String(), Updates: c.spec.Objects, Batch: 37, Ratio: 100, Queries: []bench.Query{q},
			})
		}
		rows, err := bench.NewSession(t.Context(), bench.Settings{Repetitions: 1}, nil).Try(trial)
		if err != nil {
			t.Fatalf("%s: %v", c.spec.Name, err)
		}
		for _, row := range rows {
			if row.Checked == 0 || c.spec.Objects > 100 && row.Hits == 0 {
				t.Errorf("%s, %s: %d answers checked, of %v objects each", c.spec.Name, row.Work, row.Checked, row.Hits)
			}
		}
	}
}
