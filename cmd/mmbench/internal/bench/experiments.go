package bench

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// A sweep is the common shape of an experiment: a setup and its candidates.
type sweep struct {
	setup
	session    *Session
	candidates []Candidate
	metered    bool
}

// sweep returns the sweep of indexes that can run the mix, on all of the machine.
func (s *Session) sweep(workload string, suitable func(index.Kind) bool) (*sweep, error) {
	u, err := s.setup(workload)
	if err != nil {
		return nil, err
	}
	candidates, err := s.candidates(u.mix.needs(), orDefault(s.Threads, s.Report.Machine.Threads), suitable)
	return &sweep{setup: u, session: s, candidates: candidates}, err
}

// try runs one trial of the sweep as it now stands.
func (w *sweep) try(value float64, candidates []Candidate, phases ...Phase) error {
	if len(candidates) == 0 {
		return nil
	}
	stream, err := w.stream()
	if err == nil {
		_, err = w.session.Try(Trial{Stream: stream, Candidates: candidates, Phases: phases, Value: value, Metered: w.metered})
	}
	return err
}

// phases runs one trial with a variation of the mix for each value.
func (w *sweep) phases(vary func(p *Phase, value float64)) error {
	var phases []Phase
	for _, value := range w.session.Values {
		p := w.mix
		p.Value, p.Queries = value, slices.Clone(p.Queries)
		vary(&p, value)
		phases = append(phases, p)
	}
	return w.try(0, w.candidates, phases...)
}

// trials runs a trial of the phases for each value, which vary applies to the sweep.
func (w *sweep) trials(vary func(value float64), phases func() []Phase, defaults ...float64) error {
	for _, value := range orDefault(w.session.Values, defaults...) {
		vary(value)
		if err := w.try(value, w.candidates, phases()...); err != nil {
			return err
		}
	}
	return nil
}

func (w *sweep) mixAlone() []Phase { return []Phase{w.mix} }

// apart returns the mix, and then its updates and its first query on their own.
func (w *sweep) apart() []Phase {
	return []Phase{w.mix, {Work: "update", Updates: w.mix.Updates}, queryPhase(w.mix.Queries[0])}
}

// queryPhase returns the phase that runs only q, with no updates.
func queryPhase(q Query) Phase {
	work := map[index.Ability]string{
		index.Range: "range", index.Nearest: fmt.Sprint("nearest ", q.K), index.Past: "past range", index.Predict: "predict", index.At: "past instant",
		index.Positions: "range with positions", index.PredictDuring: "predict during",
	}
	return Phase{Work: work[q.Kind], Queries: []Query{q}}
}

func isGridded(k index.Kind) bool { return k.Gridded }

func inMinutes(minutes float64) time.Duration {
	return time.Duration(min(minutes, 1e8) * float64(time.Minute))
}

func whole(value float64) int { return int(math.Ceil(min(value, math.MaxInt32))) }

var errNeedsFleet = errors.New("a trace cannot be varied in this way; use a generated workload")

// threadSweep returns the numbers of threads of an experiment that varies them.
func (s *Session) threadSweep() (counts []int) {
	for _, v := range s.Values {
		counts = append(counts, min(whole(v), MaxThreads))
	}
	return orDefault(s.Threads, counts...)
}

// MaxThreads is the most threads that a candidate may have.
const MaxThreads = 1024

func runThreads(s *Session) error {
	w, err := s.sweep("germany", nil)
	if err != nil {
		return err
	}
	return w.byThreads(w.mix, func(c Candidate) Candidate { return c })
}

// byThreads runs a trial for each number of threads, with the indexes that take so many.
func (w *sweep) byThreads(p Phase, adjust func(Candidate) Candidate) error {
	s, before := w.session, len(w.session.Report.Rows)
	for _, n := range s.threadSweep() {
		candidates, err := s.candidates(p.needs(), []int{n}, nil)
		if err != nil {
			return err
		}
		candidates = slices.DeleteFunc(candidates, func(c Candidate) bool { return c.Config.Threads != n })
		for i, c := range candidates {
			candidates[i] = adjust(c)
		}
		if err := w.try(float64(n), candidates, p); err != nil {
			return err
		}
	}
	if len(s.Report.Rows) == before {
		return errors.New("the chosen indexes take only one thread; add 1 to --threads")
	}
	return nil
}

func runOperations(s *Session) error {
	u, err := s.setup("germany")
	if err != nil {
		return err
	}
	queries := []Query{rangeQuery, positionsQuery, nearestQuery(10), nearestQuery(paperK), predictQuery, duringQuery}
	needs := u.mix.needs() & index.History
	if needs != 0 {
		queries = append(queries, pastQuery, atQuery)
	}
	phases := []Phase{{Work: "update", Updates: u.mix.Updates}, singlePhase(u.mix.Updates)}
	for _, q := range queries {
		if p := s.asking(u, q); p.Work != phases[len(phases)-1].Work && (len(s.Queries) == 0 || slices.Contains(s.Queries, q.Kind)) {
			phases = append(phases, p)
		}
	}
	candidates, err := s.candidates(needs, s.Threads, nil)
	if err != nil {
		return err
	}
	return (&sweep{setup: u, session: s}).try(0, candidates, phases...)
}

// runObjects shrinks the window as the objects grow, as the PGrid paper does, so
// that an answer keeps its size.
func runObjects(s *Session) error { return s.byObjects(0.25, 0.5, 1, 2) }

// byObjects tries the user's values, or else these multiples of the workload's objects.
func (s *Session) byObjects(multiples ...float64) error {
	w, err := s.sweep("germany", nil)
	if err != nil {
		return err
	}
	if w.trace != nil {
		return errNeedsFleet
	}
	n := float64(w.spec.Objects)
	var defaults []float64
	for _, multiple := range multiples {
		defaults = append(defaults, math.Ceil(multiple*n))
	}
	return w.trials(func(objects float64) {
		w.spec.Objects = whole(objects)
		w.mix.Updates = s.updates(w.spec.Objects)
		for i := range w.mix.Queries {
			w.mix.Queries[i].Area = s.query(rangeQuery).Area * n / objects
		}
	}, w.mixAlone, defaults...)
}

func runRatio(s *Session) error {
	w, err := s.sweep("germany", nil)
	if err != nil {
		return err
	}
	return w.phases(func(p *Phase, ratio float64) { p.Ratio = whole(ratio) })
}

func runInterval(s *Session) error {
	w, err := s.sweep("germany", nil)
	if err != nil {
		return err
	}
	if w.trace != nil {
		return errNeedsFleet
	}
	return w.trials(func(seconds float64) { w.spec.Interval = time.Duration(seconds * float64(time.Second)) }, w.mixAlone)
}

func runWindow(s *Session) error {
	w, err := s.sweep("germany", nil)
	if err != nil {
		return err
	}
	return w.phases(func(p *Phase, area float64) {
		for i := range p.Queries {
			p.Queries[i].Area = area
		}
	})
}

func runK(s *Session) error {
	// The scan would take as long as all others together, and is the same for every k.
	w, err := s.sweep("germany", func(k index.Kind) bool { return k.Name != "scan" || len(s.Indexes) > 0 })
	if err != nil {
		return err
	}
	if w.mix.needs()&index.Nearest == 0 {
		return errors.New("no query has a k; add nearest to --queries")
	}
	return w.phases(func(p *Phase, k float64) {
		for i := range p.Queries {
			p.Queries[i].K = whole(k)
		}
	})
}

func runBatch(s *Session) error {
	w, err := s.sweep("germany", nil)
	if err != nil {
		return err
	}
	w.mix = s.updating(w.setup)
	return w.phases(func(p *Phase, batch float64) { p.Batch = whole(batch) })
}

func runCells(s *Session) error {
	w, err := s.sweep("germany", isGridded)
	if err != nil {
		return err
	}
	return w.trials(w.setCells, w.apart, cellSizes(w.spec.Name)...)
}

func (w *sweep) setCells(metres float64) {
	for i := range w.candidates {
		w.candidates[i].Config.CellSize = metres
	}
}

func (w *sweep) setSlots(minutes float64) {
	for i := range w.candidates {
		w.candidates[i].Config.SlotLength = inMinutes(minutes)
	}
}

// cellSizes returns sizes, in metres, that bracket the best for a workload.
func cellSizes(workload string) []float64 {
	switch workload {
	case "city":
		return []float64{250, 500, 1000, 2000, 4000}
	case "world":
		return []float64{16_000, 32_000, 64_000, 128_000, 256_000, 512_000}
	case "texas":
		return []float64{500, 1000, 2000, 8000, 38_000}
	}
	return []float64{500, 1000, 2000, 4000, 8000}
}

func runSlots(s *Session) error {
	w, err := s.sweep("texas", isGridded)
	if err != nil {
		return err
	}
	return w.trials(w.setSlots, w.apart)
}

func runPast(s *Session) error {
	w, err := s.sweep("texas", nil)
	if err != nil {
		return err
	}
	return w.phases(func(p *Phase, percent float64) {
		*p = s.asking(w.setup, pastQuery)
		p.Value, p.Queries[0].Share = percent, min(percent/100, 1)
	})
}

func runKernels(s *Session) error {
	w, err := s.sweep("germany", func(k index.Kind) bool { return k.Name == "engine" || k.Name == "scan" })
	if err != nil {
		return err
	}
	var candidates []Candidate
	for _, c := range w.candidates {
		for _, kernel := range simd.Kernels() {
			c.Kernel, c.Variant = kernel, kernel
			candidates = append(candidates, c)
		}
	}
	return w.try(0, candidates, s.asking(w.setup, w.mix.Queries[0]), s.asking(w.setup, nearestQuery(100)))
}
