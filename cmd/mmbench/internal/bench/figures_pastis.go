package bench

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pastis"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

const (
	adaptive = "pastis-adaptive"
	// paperPartitions is the cells of the paper's grid. The figures of queries take
	// PASTIS's tuned cells instead, as cells of 38 km would be unfair to it there.
	paperPartitions = 1024
	// slotRounds is a history of twenty minutes, or two of the longest slots.
	slotRounds = 120
	// paperRounds is the paper's history, of which even the shortest interval spans a slot.
	paperRounds = 1000
	// smallestFleet is that of the paper's smallest dataset.
	smallestFleet = 10_000
)

var balancers = []string{"pastis-range", "pastis-round-robin", adaptive}

func pastisFigures() []Experiment {
	objects := fitting(1_000_000, 50_000, 30_000)
	with := func(objects, rounds int, indexes []string, values ...float64) Settings {
		return Settings{Workload: "texas", Objects: objects, Rounds: rounds, Indexes: indexes, Values: values}
	}
	one, both, fewer := []string{adaptive}, []string{"engine", adaptive}, max(objects/4, 1)
	ingest := func(updates string) map[string]string {
		return map[string]string{"updates": updates, "ratio": "a quarter of --updates", "cell-size": "1,024 cells in all"}
	}
	queries := func(kinds string) map[string]string {
		return map[string]string{"updates": "3 rounds", "queries": kinds}
	}
	return []Experiment{
		figure{Experiment{
			Name: "pastis-2", Summary: "inserts by storage organization", Varies: byThreads, Run: runStorage, Defaults: with(1_000_000, 4, nil, threadCounts()...),
		}, report.Figure{Y: report.Time}, judgeStorage}.experiment(),
		figure{Experiment{
			Name: "pastis-15", Summary: "breakdown of an update", Run: drawBreakdown, Usual: ingest("10 rounds"),
			Defaults: Settings{Workload: "texas", Objects: smallestFleet, Rounds: 1, Threads: []int{1}},
		}, report.Figure{Y: report.Time, Parts: []string{pastis.InTable, pastis.InPrediction, pastis.InTemporalIndex}}, judgeBreakdown}.experiment(),
		figure{Experiment{
			Name: "pastis-16", Summary: "update throughput by load balancing", Varies: byThreads, Run: drawBalancing(3), Usual: ingest("3 rounds"),
			Defaults: with(objects, 1, append([]string{"engine"}, balancers...), threadCounts(2*hardwareThreads())...),
		}, report.Figure{}, judgeBalancing}.experiment(),
		figure{Experiment{
			Name: "pastis-17", Summary: "spread of records over threads", Varies: byThreads, Run: drawBalancing(20), Usual: ingest("20 rounds"),
			Defaults: with(fewer, 1, balancers, 2, 4, 8, 16),
		}, report.Figure{Y: pastis.Deviation}, judgeDeviation}.experiment(),
		figure{Experiment{
			Name: "pastis-18", Summary: "update throughput by partitions", Varies: "partitions", Run: drawPartitions, Usual: ingest("3 rounds"),
			Defaults: with(objects, 1, one, 256, 512, 1024, 2048, 4096),
		}, report.Figure{}, judgePartitions}.experiment(),
		figure{Experiment{
			Name: "pastis-19", Summary: "update throughput by slot length", Varies: bySlot, Run: drawSlots, Usual: ingest("20 rounds"),
			Defaults: with(fewer, 1, one, 2, 4, 6, 8, 10),
		}, report.Figure{}, judgeSlots}.experiment(),
		figure{Experiment{
			Name: "pastis-20", Summary: "size of all bitmaps by slot length", Varies: bySlot, Run: drawBitmaps,
			Defaults: with(fewer, slotRounds, one, 2, 4, 6, 8, 10), Usual: map[string]string{"cell-size": "1,024 cells in all", "queries": "past", "ratio": alone},
		}, report.Figure{Y: pastis.BitmapBytes}, judgeBitmaps}.experiment(),
		figure{Experiment{
			Name: "pastis-21", Summary: "query throughput of a thread", Varies: byObjects, Run: drawQueries, Defaults: with(objects, 0, both), Usual: withDatasets(queries("past,range,predict")),
		}, report.Figure{}, judgeThroughput}.experiment(),
		figure{Experiment{
			Name: "pastis-22", Summary: "mean response time of a query", Varies: byObjects, Run: drawQueries, Defaults: with(objects, 0, both), Usual: withDatasets(queries("past,range,predict")),
		}, report.Figure{Y: report.Time}, judgeResponse}.experiment(),
		figure{Experiment{
			Name: "pastis-23", Summary: "query throughput of a thread by extent", Varies: byWindow, Run: drawExtents, Defaults: with(objects, 0, both, 1, 4, 16), Usual: queries("past,range"),
		}, report.Figure{}, judgeExtents}.experiment(),
		figure{Experiment{
			Name: "pastis-24", Summary: "query throughput of a thread by interval", Varies: byPast, Run: drawIntervals, Defaults: with(max(objects/10, 1), paperRounds, both, 1.5, 3, 6, 12), Usual: queries("past"),
		}, report.Figure{}, judgeIntervals}.experiment(),
		figure{Experiment{
			Name: "pastis-25", Summary: "PASTIS, the Bx-tree and the TPR-tree", Run: drawRivals,
			Defaults: with(smallestFleet, 2, []string{"engine", adaptive, "bx-tree", "tpr-tree"}), Usual: map[string]string{"updates": "3 rounds", "queries": "predict", "ratio": alone},
		}, report.Figure{Apart: true}, judgeRivals}.experiment(),
	}
}

func withDatasets(usual map[string]string) map[string]string {
	usual["values"] = "a hundredth, a tenth and all of --objects"
	return usual
}

// datasets calls run with the sweep at each of some shares of its objects, as the
// paper has three datasets that differ tenfold. A trace is one dataset.
func (w *sweep) datasets(run func() error, shares ...float64) error {
	if w.trace != nil {
		return run()
	}
	all, last := w.spec.Objects, 0
	for _, share := range shares {
		if w.spec.Objects = whole(share * float64(all)); w.spec.Objects == last {
			continue
		}
		if err := run(); err != nil {
			return err
		}
		last = w.spec.Objects
	}
	return nil
}

// inRounds returns the user's reports in a repetition, or else so many rounds.
func (w *sweep) inRounds(rounds int) int {
	if w.trace != nil {
		return w.mix.Updates
	}
	return cmp.Or(w.session.Updates, rounds*w.spec.Objects)
}

// ingest returns a phase of updates with just enough queries to be checked, and to
// make an index keep up all that they need.
func (w *sweep) ingest(rounds int) Phase {
	p := w.mix
	p.Work, p.Updates = "update", w.inRounds(rounds)
	p.Ratio = w.session.ratio(max(p.Updates/checkedAnswers, 1))
	return p
}

// cellsFor returns the size of the cells that cut the sweep's region into about so many partitions.
func (w *sweep) cellsFor(partitions float64) float64 {
	b := w.spec.Bounds
	if w.trace != nil {
		b = w.trace.Bounds
	}
	return max(math.Sqrt(area(b)/partitions), 1)
}

// area returns about how many square metres a box covers.
func area(b geo.Box) float64 {
	squeeze := math.Cos((b.Min.Y + b.Max.Y) / 2 * math.Pi / 180)
	return (b.Max.X - b.Min.X) * squeeze * (b.Max.Y - b.Min.Y) * fixed.MetresPerDegree * fixed.MetresPerDegree
}

// partitioned gives PASTIS the paper's grid, unless the user has chosen cells.
func (w *sweep) partitioned(c Candidate) Candidate {
	if strings.HasPrefix(c.Kind.Name, "pastis") && !c.Kind.Guest {
		c.Config.CellSize = cmp.Or(c.Config.CellSize, w.cellsFor(paperPartitions))
	}
	return c
}

func judgeStorage(s *Session, p points) {
	two := p.at(2)
	own := two.of("column fragments").time()
	rows, columns := two.of("shared row store").time()/own, two.of("shared column store").time()/own
	s.state("on two threads, column fragments are 7 times as fast as a row store and 12 times as a column store",
		rows >= 7/1.5 && columns >= 12/1.5, "they are %.1f and %.1f times as fast", rows, columns)
}

func drawBreakdown(s *Session) error {
	u, err := s.setup("texas")
	if err != nil {
		return err
	}
	w := &sweep{setup: u, session: s, metered: true}
	return w.try(0, []Candidate{w.partitioned(s.configured(pastis.WithBitmaps, 1)), w.partitioned(s.configured(pastis.WithRTrees, 1))}, w.ingest(ingestRounds))
}

func judgeBreakdown(s *Session, p points) {
	bitmaps, trees := p.of(pastis.WithBitmaps.Name), p.of(pastis.WithRTrees.Name)
	slower, inBitmaps, inTrees := trees.time()/bitmaps.time(), bitmaps.measure(pastis.InTemporalIndex), trees.measure(pastis.InTemporalIndex)
	s.state("an update takes 10 times as long with R*-trees as with bitmaps", slower >= 10/1.5, "it takes %.1f times as long", slower)
	s.state("the temporal index takes 60% of an update with bitmaps, and 96% with R*-trees", about(inBitmaps, 60.4) && about(inTrees, 96), "it takes %.0f%% and %.0f%%", inBitmaps, inTrees)
}

func drawBalancing(rounds int) func(*Session) error {
	return func(s *Session) error {
		w, err := s.sweep("texas", nil)
		if err != nil {
			return err
		}
		w.metered = true
		return w.byThreads(w.ingest(rounds), w.partitioned)
	}
}

func judgeBalancing(s *Session, p points) {
	threads := p.where(func(r report.Row) bool { return r.Threads > 1 && r.Threads <= s.Report.Machine.Threads }).last().value()
	rates := p.at(threads).rank(balancers, func(p points) float64 { return p.rate() / 1e6 })
	s.stateRanking("Adaptive updates faster than Range and Round-robin", rates.top().index == adaptive, fmt.Sprintf("updates a second on %v threads", threads), "%.1fM", rates)
}

func judgeDeviation(s *Session, p points) {
	threads := p.last().value()
	spread := p.at(threads).rank(balancers, func(p points) float64 { return p.measure(pastis.Deviation) })
	s.stateRanking("records are spread least evenly by Range, and most evenly by Adaptive", spread.top().index == "pastis-range" && spread.bottom().index == adaptive,
		fmt.Sprintf("standard deviation on %v threads", threads), "%.0f", spread)
}

func drawPartitions(s *Session) error {
	w, err := s.sweep("texas", isGridded)
	if err != nil {
		return err
	}
	return w.datasets(func() error {
		return w.variants(func(c Candidate, partitions float64) Candidate { return withCellSize(c, w.cellsFor(partitions)) }, w.ingest(3))
	}, 0.01, 0.1, 1)
}

func judgePartitions(s *Session, p points) {
	p = p.of(adaptive).largest()
	if apart := p.fastest().rate() / p.slowest().rate(); len(p) > 1 {
		s.state("throughput is steady from 256 to 4,096 partitions", about(apart, 1), "the best is %.2fx the worst", apart)
	}
}

func (w *sweep) withSlots(c Candidate, minutes float64) Candidate {
	c.Config.SlotLength = inMinutes(minutes)
	return w.partitioned(c)
}

func drawSlots(s *Session) error {
	w, err := s.sweep("texas", isGridded)
	if err != nil {
		return err
	}
	return w.datasets(func() error { return w.variants(w.withSlots, w.ingest(slotRounds/6)) }, 0.01, 0.1, 1)
}

func judgeSlots(s *Session, p points) {
	gain := p.of(adaptive).largest().change(report.Rate)
	s.state("longer slots give more updates a second", gain > 1, "the longest gives %.2fx those of the shortest", gain)
}

func drawBitmaps(s *Session) error {
	w, err := s.sweep("texas", isGridded)
	if err != nil {
		return err
	}
	w.metered = true
	return w.datasets(func() error { return w.variants(w.withSlots, s.asking(w.setup, pastQuery)) }, 0.01, 0.1, 1)
}

func judgeBitmaps(s *Session, p points) {
	size := p.of(adaptive).largest().change(pastis.BitmapBytes)
	s.state("longer slots need fewer bytes of bitmaps", size < 1, "the longest needs %.2fx those of the shortest", size)
}

// amongUpdates returns the phase that times some queries while updates go on. Even
// a small fleet has enough of them for a mean.
func (w *sweep) amongUpdates(work string, queries ...Query) Phase {
	const fewest = 8
	p := w.mix
	p.Work, p.Queries, p.QueriesOnly, p.Updates = work, queries, true, w.inRounds(3)
	p.Updates = cmp.Or(w.session.Updates, max(p.Updates, min(fewest*p.Ratio, mostUpdates)))
	return p
}

// eachAmongUpdates returns such a phase for each query. History is kept even if none asks for it.
func (w *sweep) eachAmongUpdates(queries []Query) (phases []Phase) {
	for i := range w.candidates {
		w.candidates[i].Config.History = true
	}
	for _, q := range queries {
		phases = append(phases, w.amongUpdates(queryPhase(q).Work, q))
	}
	return phases
}

func drawQueries(s *Session) error {
	w, err := s.sweep("texas", nil)
	if err != nil {
		return err
	}
	phases := func() []Phase {
		return append(w.eachAmongUpdates(w.mix.Queries), w.amongUpdates("mixed", w.mix.Queries...))
	}
	if w.trace != nil {
		return w.try(float64(w.trace.Objects), w.candidates, phases()...)
	}
	n := float64(w.spec.Objects)
	return w.trials(func(objects float64) { w.spec.Objects = whole(objects) }, phases, slices.Compact([]float64{math.Ceil(n / 100), math.Ceil(n / 10), n})...)
}

func judgeThroughput(s *Session, p points) {
	least := p.of(adaptive).slowest().rate()
	s.state("every kind of query runs thousands of times a second", least >= 2000, "the slowest runs %.0f times on a thread", least)
}

func judgeResponse(s *Session, p points) {
	p = p.of(adaptive).largest()
	past, present, future := p.doing("past range").time()/1e3, p.doing("range").time()/1e3, p.doing("predict").time()/1e3
	s.state("past queries take the longest, yet under a millisecond", past > max(present, future) && past < 1e3,
		"past %.1f µs, present %.1f µs, predictive %.1f µs", past, present, future)
}

func drawExtents(s *Session) error {
	w, err := s.sweep("texas", nil)
	if err != nil {
		return err
	}
	// Each value has a trial of its own, so that all meet the same history.
	queries := s.mixed(pastQuery, rangeQuery)
	return w.trials(func(area float64) {
		for i := range queries {
			queries[i].Area = area
		}
	}, func() []Phase { return w.eachAmongUpdates(queries) })
}

func judgeExtents(s *Session, p points) {
	past, present := p.of(adaptive).doing("past range"), p.of(adaptive).doing("range")
	over := func(p points, area float64) float64 { return p.at(area).rate() / p.at(4).rate() }
	s.state("past and present queries are slowest at 16 km²", past.slowest().value() == 16 && present.slowest().value() == 16,
		"they have %.2fx and %.2fx their throughput at 4 km²", over(past, 16), over(present, 16))
	s.state("they are slightly slower at 1 km² than at 4 km²", over(past, 1) < 1 && over(present, 1) < 1,
		"they have %.2fx and %.2fx the throughput", over(past, 1), over(present, 1))
}

func drawIntervals(s *Session) error {
	w, err := s.sweep("texas", nil)
	if err != nil {
		return err
	}
	return w.datasets(func() error {
		w.mix = w.amongUpdates("past range", s.query(pastQuery))
		return w.phases(func(p *Phase, percent float64) { p.Queries[0].Share = min(percent/100, 1) })
	}, 0.1, 1)
}

func judgeIntervals(s *Session, p points) {
	kept := p.of(adaptive).largest().change(report.Rate)
	s.state("longer intervals give fewer past queries a second", kept < 1, "the longest gives %.2fx those of the shortest", kept)
}

// drawRivals asks predictions, which is all that the two trees answer.
func drawRivals(s *Session) error {
	u, err := s.setup("texas")
	if err != nil {
		return err
	}
	w := &sweep{setup: u, session: s}
	if w.candidates, err = s.candidates(index.Predict, orDefault(s.Threads, s.Report.Machine.Threads), nil); err != nil {
		return err
	}
	for i := range w.candidates {
		w.candidates[i].Config.History = true
	}
	w.mix.Queries = []Query{s.query(predictQuery)}
	return w.try(0, w.candidates, w.ingest(3), s.asking(u, predictQuery))
}

func judgeRivals(s *Session, p points) {
	for _, rival := range []string{"bx-tree", "tpr-tree"} {
		over := func(work string) float64 { return p.doing(work).of(adaptive).rate() / p.doing(work).of(rival).rate() }
		s.state("PASTIS updates and queries orders of magnitude faster than "+rival, min(over("update"), over("predict")) >= 100/1.5,
			"it has %.2fx the updates and %.2fx the queries", over("update"), over("predict"))
	}
}
