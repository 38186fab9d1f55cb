package bench

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/moving"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/tpr"
	"github.com/mmgrid/mmgrid/geo"
)

// predictiveClaims are those of the predictive indexes. A tick of a paper is a second.
var predictiveClaims = []Experiment{
	{
		Name: "st2b-tree", Summary: "grids that follow the density against the Bx-tree's one grid",
		Usual: usual("straight drives in a hotspot", "200k", "1"), Run: claimST2B,
	},
	{
		Name: "hilbert-b-tree", Summary: "updates against the TPR-tree's",
		Usual: usual("straight drives", "50k", "5"), Run: claimHilbert,
	},
	{
		Name: "buddy-tree", Summary: "predictions against the TPR*-tree's",
		Usual: usual("straight drives", "100k", "1"), Run: claimBuddy,
	},
	{
		Name: "tpr-tree", Summary: "the TPR*-tree's heuristics against the TPR-tree's",
		Usual: usual("straight drives", "50k", "1"), Run: claimTPR,
	},
	{
		Name: "setpr-tree", Summary: "batches of predictions against one at a time in the TPR*-tree",
		Usual: usual("straight drives", "100k", "100"), Run: claimSeTPR,
	},
	{
		Name: "tp-qu-trade", Summary: "moving windows against the TPR-tree",
		Usual: usual("a random walk", "10k", "156"), Run: claimTPQUTrade,
	},
}

// drives returns objects that go straight on at up to so many metres a second. Two
// rounds are loaded, since a velocity takes two reports.
func drives(objects int, side, speed float64, every time.Duration) square {
	return square{name: "drives", objects: objects, side: side, rounds: 2, every: every, motion: cruise(speed * every.Seconds())}
}

// prediction returns the query of a square whose side is so many metres, up to some time ahead.
func prediction(side float64, within time.Duration) Query {
	return Query{Kind: index.Predict, Area: window(side).Area, Ahead: within / 2}
}

// hotspot is [cruise] from places that are normally distributed around the middle.
func hotspot(most float64) func(*rand.Rand, int, float64) func(int) complex128 {
	return func(random *rand.Rand, objects int, side float64) func(int) complex128 {
		places, steps := make([]complex128, objects), make([]complex128, objects)
		for i := range places {
			places[i] = complex(side/2+side/25*random.NormFloat64(), side/2+side/25*random.NormFloat64())
			steps[i] = anyWay(random, most*random.Float64())
		}
		return func(i int) complex128 {
			places[i] += steps[i]
			return reflect(places[i], side)
		}
	}
}

// claimST2B gives the Bx-tree the grid that suits even data, of a leaf to a cell.
func claimST2B(s *Session) error {
	const objects, every, leaf = 200_000, 2 * time.Minute, 145
	stream, err := square{name: "hotspot", objects: objects, side: unit, rounds: 3, every: every, motion: hotspot(every.Seconds())}.stream(s, 1)
	if err != nil {
		return err
	}
	static := s.candidate("bx-tree", 1).withCells(math.Round(unit * math.Sqrt(float64(leaf)/objects)))
	mix := Phase{Work: "mix", Updates: s.updates(stream.Objects), Ratio: s.ratio(100), Queries: []Query{s.query(prediction(1000, every))}}
	rows, err := s.Try(Trial{Stream: stream, Candidates: []Candidate{s.candidate("st2b-tree", 1), static}, Phases: []Phase{mix}})
	if err != nil {
		return err
	}
	faster := report.Ratio(rows[1], rows[0]).Median
	s.Claim(report.Claim{
		Stated:   "on a hotspot, a mix of 100 updates to a query takes about half the time of a static Bx-tree",
		Measured: fmt.Sprintf("it is %.2fx as fast", faster), Holds: faster >= 1.5,
	})
	return nil
}

func claimHilbert(s *Session) error {
	q := drives(50_000, unit/math.Sqrt2, 500, 25*time.Second)
	candidates := s.onDisk(1024, 0, "hilbert-b-tree", "tpr-tree")
	allWith(candidates, "star", 0)
	c, err := s.costsOn(q, candidates, prediction(2236, 50*time.Second))
	if err != nil {
		return err
	}
	s.Claim(report.Claim{
		Stated:   "an update costs about a quarter of the TPR-tree's pages",
		Measured: pagesOf("an update", c[0].update, c[1].update) + "; " + pagesOf("a prediction", c[0].query, c[1].query),
		Holds:    3*c[0].update.Pages() <= c[1].update.Pages(),
	})
	return nil
}

func claimBuddy(s *Session) error {
	q := drives(100_000, unit, 300, time.Minute)
	candidates := s.onDisk(4096, 0, "buddy-tree", "tpr-tree")
	allWith(candidates, "query-side", 1000)
	c, err := s.costsOn(q, candidates, prediction(1000, 2*time.Minute))
	if err != nil {
		return err
	}
	s.Claim(report.Claim{
		Stated:   "a prediction costs under a fifth of the TPR*-tree's pages, at a million objects",
		Measured: pagesOf("a prediction", c[0].query, c[1].query) + "; " + pagesOf("an update", c[0].update, c[1].update),
		Holds:    5*c[0].query.Pages() <= c[1].query.Pages(),
	})
	return nil
}

func claimTPR(s *Session) error {
	tree := s.onDisk(1024, 0, "tpr-tree")[0].with("query-side", 1000)
	candidates := []Candidate{tree.with("star", 1).as("TPR*"), tree.with("star", 0).as("TPR")}
	c, err := s.costsOn(drives(50_000, unit, 100, time.Minute), candidates, prediction(1000, 2*time.Minute))
	if err != nil {
		return err
	}
	s.Claim(report.Claim{
		Stated:   "a prediction reads fewer pages than in the TPR-tree",
		Measured: pagesOf("a prediction", c[0].query, c[1].query) + "; " + pagesOf("an update", c[0].update, c[1].update),
		Holds:    c[0].query.Pages() < c[1].query.Pages(),
	})
	return nil
}

// claimSeTPR asks the same queries in batches of the SeTPR*-tree, and singly of the TPR*-tree.
func claimSeTPR(s *Session) error {
	const side, small, large = 10_000, 25, 100
	const buffer = 9 // percent, which is the paper's 50 pages
	q := drives(100_000, unit, 100, 2*time.Minute)
	stream, err := q.stream(s, 0)
	if err != nil {
		return err
	}
	query := s.query(prediction(side, 2*time.Minute))
	trial := Trial{Stream: stream, Candidates: s.onDisk(4096, buffer, "setpr-tree", "tpr-tree"), Phases: []Phase{queryPhase(query)}}
	allWith(trial.Candidates, "query-side", side)
	var rows []report.Row
	if _, err := s.drive(trial, func(r *trialRun) (err error) {
		probes, shared := r.probes([]Query{query}, 0, 2*large), r.instances[0]
		rows, err = s.Compare("predict", r.batches(shared, probes, small), r.batches(shared, probes, large), r.batches(r.instances[1], probes, 1))
		return err
	}); err != nil {
		return err
	}
	s.Claim(report.Claim{
		Stated:   "batches of 25 and 100 predictions need 1.9 and 5.6 times less I/O than the TPR*-tree",
		Measured: pagesOf("one of 25 costs", rows[0], rows[2]) + "; " + pagesOf("one of 100", rows[1], rows[2]),
		Holds:    1.9*rows[0].Pages() <= rows[2].Pages() && 5.6*rows[1].Pages() <= rows[2].Pages(),
	})
	return nil
}

// batches returns the task that asks some predictions, so many at a time.
func (r *trialRun) batches(inst *instance, probes []probe, size int) Task {
	answers, expected := make([][]geo.ID, 0, len(probes)), r.expect(probes)
	task := Task{Name: inst.Label()}
	task.Pages, _ = inst.index.Index.(index.PageCounter)
	batcher, shares := inst.index.Index.(tpr.Batcher)
	if shares {
		task.Name = inst.as(fmt.Sprint("batches of ", size)).Label()
	}
	ask := func(batch []probe) (err error) {
		if !shares {
			ids, err := inst.index.predict.Predict(0, nil, batch[0].box, batch[0].to)
			answers = append(answers, ids)
			return err
		}
		queries := make([]moving.Query, len(batch))
		for i, p := range batch {
			if queries[i], err = moving.NewQuery(p.box, p.from, p.to); err != nil {
				return err
			}
		}
		answers = append(answers, batcher.Batch(queries)...)
		return nil
	}
	task.Run = func() (_ int, err error) {
		answers = answers[:0]
		for batch := range slices.Chunk(probes, size) {
			err = cmp.Or(err, ask(batch))
		}
		return len(probes), err
	}
	task.Verify = func() (err error) {
		for i, e := range expected {
			err = cmp.Or(err, e.Verify(answers[i]))
		}
		return err
	}
	return task
}

// claimTPQUTrade lets the windows adapt to a mix, and then to queries alone.
func claimTPQUTrade(s *Session) error {
	const side, step, every = 1_000_000, 5000, 100 * time.Second
	const threshold = 50 // tuned; at the paper's, which is a step, each query shrinks hundreds of windows
	stream, err := square{name: "walk", objects: 10_000, side: side, rounds: 15, every: every, motion: randomWalk(step, step)}.stream(s, 1)
	if err != nil {
		return err
	}
	query := s.query(prediction(side/80, every))
	mix := Phase{Work: "mix", Updates: s.updates(stream.Objects), Ratio: s.ratio(paperRatio), Queries: []Query{query}}
	trial := Trial{Stream: stream, Candidates: s.onDisk(4096, 7.5, "tp-qu-trade", "tpr-tree"), Phases: []Phase{mix, queryPhase(query)}}
	allWith(trial.Candidates, "star", 0)
	allWith(trial.Candidates, "threshold", threshold)
	rows, err := s.Try(trial)
	if err != nil {
		return err
	}
	s.Claim(report.Claim{
		Stated:   "an operation costs no more pages than in the TPR-tree, and up to a hundredth when updates dominate",
		Measured: pagesOf(fmt.Sprint("at ", mix.Ratio, " updates to a query,"), rows[0], rows[1]) + "; " + pagesOf("with queries alone,", rows[2], rows[3]),
		Holds:    10*rows[0].Pages() <= rows[1].Pages() && rows[2].Pages() <= rows[3].Pages(),
	})
	return nil
}
