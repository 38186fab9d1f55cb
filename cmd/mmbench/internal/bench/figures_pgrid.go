package bench

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/grids"
)

// parallelGrids are the indexes of the PGrid paper that take many threads.
var parallelGrids = []string{"serial", "twingrid", "tp-grid", "pgrid", "serialpgrid"}

func pgridFigures() []Experiment {
	objects := fitting(10_000_000, 500_000, 2000)
	with := func(indexes []string, values ...float64) Settings {
		return Settings{Objects: objects, Indexes: indexes, Values: values}
	}
	five := append([]string{"engine"}, parallelGrids...)
	six := append(slices.Clone(five), "u-grid")
	stale := []float64{0.5, 1, 2, 4, 8, 16, 32}
	round := map[string]string{"updates": "a round"}
	return []Experiment{
		figure{Experiment{
			Name: "pgrid-11", Summary: "single-threaded performance", Run: drawSingleThreaded,
			Defaults: Settings{Objects: objects, Indexes: six, Threads: []int{1}}, Usual: map[string]string{"queries": "range,nearest", "ratio": alone},
		}, report.Figure{Y: report.Time, Apart: true}, judgeSingleThreaded}.experiment(),
		figure{Experiment{
			Name: "pgrid-12", Summary: "query staleness in TwinGrid", Varies: "% stale", Run: drawStaleness, Defaults: with([]string{"twingrid"}, stale...), Usual: round,
		}, report.Figure{Parts: []string{grids.Processing, grids.Snapshotting}}, judgeTwinGrid}.experiment(),
		figure{Experiment{
			Name: "pgrid-13", Summary: "query staleness in TP-Grid", Varies: "% stale", Run: drawStaleness, Defaults: with([]string{"tp-grid"}, stale...), Usual: round,
		}, report.Figure{Parts: []string{grids.UpdatePhase, grids.QueryPhase}, Also: []string{grids.Switches}}, judgeTPGrid}.experiment(),
		figure{Experiment{
			Name: "pgrid-14", Summary: "optimal grid cell size", Varies: byCell, Run: drawCellSizes, Defaults: with(five, 250, 500, 1000, 2000, 4000, 8000),
		}, report.Figure{}, judgeCellSizes}.experiment(),
		figure{Experiment{
			Name: "pgrid-15", Summary: "multi-threaded scalability", Varies: byThreads, Run: runThreads, Defaults: with(six, threadCounts(2*hardwareThreads())...),
		}, report.Figure{}, judgeScalability}.experiment(),
		{Name: "pgrid-16", Summary: "the five panels 16a to 16e", Defaults: with(five), Parts: workloadPanels(with(five))},
		figure{Experiment{
			Name: "pgrid-17", Summary: "local updates by cell size and time between reports", Varies: byCell, Run: drawLocality,
			Defaults: Settings{Objects: 100_000, Threads: []int{1}, Values: []float64{250, 500, 1000, 2000, 4000, 8000}},
			Usual:    map[string]string{"interval": "10s, 20s, 40s, 80s and 160s", "index": "none", "queries": "none"},
		}, report.Figure{Y: grids.LocalUpdates}, judgeLocality}.experiment(),
	}
}

// workloadPanels returns the panels of Figure 16. Each states how the grids' throughput
// changes from its first value to its last.
func workloadPanels(defaults Settings) []Experiment {
	panel := func(e Experiment, stated string, holds func(changes, atLast ranking) bool) Experiment {
		e.Defaults.Objects, e.Defaults.Indexes = defaults.Objects, defaults.Indexes
		return figure{e, report.Figure{}, func(s *Session, p points) {
			changes := p.rank(parallelGrids, func(p points) float64 { return p.change(report.Rate) })
			atLast := p.at(p.last().value()).rank(parallelGrids, points.rate)
			what := fmt.Sprintf("%s ends fastest and %s slowest; throughput at the last value over that at the first", atLast.top().index, atLast.bottom().index)
			s.stateRanking(stated, holds(changes, atLast), what, "%.2fx", changes)
		}}.experiment()
	}
	serialMostTwinLeast := func(r, _ ranking) bool {
		return r.top().finding < 1 && r.top().index == "twingrid" && r.bottom().index == "serial"
	}
	return []Experiment{
		panel(Experiment{Name: "pgrid-16a", Summary: "varying the time between reports", Varies: byInterval, Run: runInterval, Defaults: values(10, 20, 40, 80, 160)},
			"all grids slow down, TwinGrid least and Serial most", serialMostTwinLeast),
		panel(Experiment{Name: "pgrid-16b", Summary: "varying the update/query ratio", Varies: byRatio, Run: runRatio, Defaults: values(250, 500, 1000, 2000, 4000, 8000, 16000)},
			"all grids gain, and PGrid ends as the fastest", func(r, atLast ranking) bool {
				return r.bottom().finding > 1 && atLast.top().index == "pgrid"
			}),
		panel(Experiment{Name: "pgrid-16c", Summary: "varying the size of a range query", Varies: byWindow, Run: runWindow, Defaults: values(0.25, 1, 4, 16)},
			"all grids slow down, TwinGrid least and Serial most", serialMostTwinLeast),
		panel(Experiment{
			Name: "pgrid-16d", Summary: "varying k", Varies: byK, Run: drawK, Usual: map[string]string{"updates": "a quarter of a round, up to 62,500"},
			Defaults: Settings{Values: []float64{500, 1000, 2000, 4000, 8000, 16000, 32000}, Queries: []index.Ability{index.Nearest}},
		}, "all grids slow down, and Serial falls behind", func(r, atLast ranking) bool { return r.top().finding < 1 && atLast.bottom().index == "serial" }),
		panel(Experiment{
			Name: "pgrid-16e", Summary: "varying the number of objects", Varies: byObjects, Usual: map[string]string{"values": "an eighth of --objects to twice as many"},
			Run: func(s *Session) error { return s.byObjects(0.125, 0.25, 0.5, 1, 2) },
		}, "TwinGrid suffers most, and Serial gains", func(r, _ ranking) bool {
			return r.bottom().index == "twingrid" && slices.ContainsFunc(r, func(x ranked) bool { return x.index == "serial" && x.finding > 1 })
		}),
	}
}

// drawK shortens the repetitions, as a query for 32,000 neighbours takes milliseconds.
func drawK(s *Session) error {
	u, err := s.setup("germany")
	if err != nil {
		return err
	}
	s.Updates = cmp.Or(s.Updates, (u.mix.Updates+3)/4)
	return runK(s)
}

func drawSingleThreaded(s *Session) error {
	w, err := s.sweep("germany", nil)
	if err != nil {
		return err
	}
	phases := []Phase{{Work: "update", Updates: w.mix.Updates}}
	for _, q := range s.mixed(rangeQuery, nearestQuery(paperK)) {
		phases = append(phases, s.asking(w.setup, q))
	}
	return w.try(0, w.candidates, phases...)
}

func judgeSingleThreaded(s *Session, p points) {
	over := func(work, index string) float64 {
		return p.doing(work).of(index).time() / p.doing(work).of("u-grid").time()
	}
	tp, serial, twin, versions := over("update", "tp-grid"), over("update", "serial"), over("update", "twingrid"), over("update", "serialpgrid")
	s.state("TP-Grid updates faster than u-Grid", tp < 1, "it takes %.2fx the time", tp)
	s.state("Serial and TwinGrid update about 15% slower than u-Grid", about(serial, 1.15) && about(twin, 1.15), "they take %.2fx and %.2fx the time", serial, twin)
	s.state("SerialPGrid's update takes almost twice u-Grid's time", about(versions, 2), "it takes %.2fx", versions)
	one, two, nearest := over("range", "pgrid"), over("range", "serialpgrid"), over("nearest", "serialpgrid")
	s.state("a range query takes twice u-Grid's time in PGrid, and four times in SerialPGrid", about(one, 2) && about(two, 4), "it takes %.2fx and %.2fx", one, two)
	s.state("SerialPGrid is less far behind in nearest neighbours than in ranges", nearest < two, "it takes %.2fx u-Grid's time, against %.2fx", nearest, two)
}

// drawStaleness takes a round for a repetition, and calls so short that an index can
// keep the least staleness.
func drawStaleness(s *Session) error {
	const parameter, callsPerRound = "staleness", 2000
	w, err := s.sweep("germany", func(k index.Kind) bool { _, has := k.Parameter(parameter); return has })
	if err != nil {
		return err
	}
	if w.metered = true; w.trace == nil {
		w.mix.Updates, w.mix.Batch = cmp.Or(s.Updates, w.spec.Objects), min(s.Batch, max(w.spec.Objects/callsPerRound, 1))
	}
	return w.variants(func(c Candidate, percent float64) Candidate { return c.varying(parameter, percent) }, w.mix)
}

func judgeTwinGrid(s *Session, p points) {
	p = p.of("twingrid")
	share, gain := p.at(1).measure(grids.Snapshotting), p.at(8).rate()/p.at(1).rate()
	s.state("at 1% staleness, about 60% of the time goes to snapshots", about(share, 60), "%.0f%% does", share)
	s.state("8% staleness gives twice the throughput of 1%", about(gain, 2), "it gives %.2fx", gain)
}

func judgeTPGrid(s *Session, p points) {
	p = p.of("tp-grid")
	share, gain := p.at(2).measure(grids.UpdatePhase), p.at(32).rate()/p.at(0.5).rate()
	s.state("32% staleness gives only about 20% more throughput than 0.5%", about(gain, 1.2), "it gives %.2fx", gain)
	s.state("the update phase takes 46% of the time", about(share, 46), "it takes %.0f%% at 2%% staleness", share)
}

// drawCellSizes gives small cells small buckets, which would otherwise stand nearly empty.
func drawCellSizes(s *Session) error {
	const metresForEachObject, leastBucket = 8, 16
	w, err := s.sweep("germany", isGridded)
	if err != nil {
		return err
	}
	return w.trials(func(metres float64) {
		w.setCells(metres)
		for i, c := range w.candidates {
			if bucket, ok := c.Kind.Parameter("bucket"); ok && !c.Kind.Guest {
				w.candidates[i] = c.with(bucket.Name, min(bucket.Default, max(math.Ceil(metres/metresForEachObject), leastBucket)))
			}
		}
	}, w.mixAlone)
}

func judgeCellSizes(s *Session, p points) {
	best := func(p points) float64 { return p.fastest().value() }
	sizes := p.rank(parallelGrids, best)
	holds := sizes.top().index == "twingrid" && sizes[0].finding >= 2*sizes[1].finding && best(p.of("serial")) == sizes.bottom().finding
	if len(s.Values) > 1 {
		s.stateRanking("TwinGrid favours cells at least twice as large as any other grid, and Serial the smallest", holds, "the best cells", "%.0f m", sizes)
	}
}

func judgeScalability(s *Session, p points) {
	within := p.where(func(r report.Row) bool { return r.Threads <= s.Report.Machine.Threads })
	threads := within.last().value()
	if !(threads > 1) {
		return
	}
	gains := within.at(threads).rank(parallelGrids, func(q points) float64 { return q.rate() / p.of("u-grid").rate() })
	what := fmt.Sprintf("throughput on %v threads over u-Grid's", threads)
	s.stateRanking("with 2 to 4 threads, every grid outruns u-Grid", gains.bottom().finding > 1, what, "%.2fx", gains)
	s.stateRanking("TP-Grid is the fastest, and PGrid the second", gains[0].index == "tp-grid" && gains[1].index == "pgrid", what, "%.2fx", gains)
	half := p.of("serialpgrid").at(threads).rate() / p.of("pgrid").at(threads).rate()
	s.state("SerialPGrid has half of PGrid's throughput", about(half, 0.5), "it has %.2fx", half)
	if more := p.last().value(); more > threads {
		kept := p.rank(parallelGrids, func(p points) float64 { return p.at(more).rate() / p.at(threads).rate() })
		s.stateRanking("with more threads than the hardware has, throughput falls, and Serial's most",
			kept.top().finding < 1 && kept.bottom().index == "serial", fmt.Sprintf("throughput on %v threads over that on %v", more, threads), "%.2fx", kept)
	}
}

// drawLocality counts on the stream itself, so it needs no grid's buckets.
func drawLocality(s *Session) error {
	u, err := s.setup("germany")
	if err != nil {
		return err
	}
	intervals := []time.Duration{u.spec.Interval}
	if s.Interval == 0 && u.trace == nil {
		intervals = []time.Duration{10 * time.Second, 20 * time.Second, 40 * time.Second, 80 * time.Second, 160 * time.Second}
	}
	w := &sweep{setup: u, session: s, metered: true, candidates: []Candidate{s.configured(grids.Locality, 1)}}
	for _, w.spec.Interval = range intervals {
		if u.trace == nil {
			w.candidates[0].Variant = fmt.Sprintf("every %v s", w.spec.Interval.Seconds())
		}
		if err := w.variants(withCellSize, Phase{Work: "update", Updates: u.mix.Updates}); err != nil {
			return err
		}
	}
	return nil
}

func withCellSize(c Candidate, metres float64) Candidate {
	c.Config.CellSize = metres
	return c
}

func judgeLocality(s *Session, p points) {
	local := p.of(grids.Locality.Name + " (every 160 s)").at(2000).measure(grids.LocalUpdates)
	s.state("with cells of 2,000 m, at least 60% of updates are local even 160 s apart", local >= 60, "%.0f%% are", local)
}
