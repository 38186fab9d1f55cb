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
		_, err = w.session.Try(Trial{Stream: stream, Candidates: candidates, Phases: phases, Value: value})
	}
	return err
}

// phases runs one trial with a variation of the mix for each value.
func (w *sweep) phases(vary func(p *Phase, value float64), defaults ...float64) error {
	var phases []Phase
	for _, value := range orDefault(w.session.Values, defaults...) {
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
		index.Positions: "range with positions",
	}
	return Phase{Work: work[q.Kind], Queries: []Query{q}}
}

func whole(value float64) int { return int(math.Ceil(min(value, math.MaxInt32))) }

var errNeedsFleet = errors.New("a trace cannot be varied in this way; use a generated workload")

// threadCounts returns the powers of two below the machine's threads, that
// number, and any more, unless the user has chosen others.
func (s *Session) threadCounts(more ...int) (counts []int) {
	all := s.Report.Machine.Threads
	for n := 1; n < all; n *= 2 {
		counts = append(counts, n)
	}
	var values []int
	for _, v := range s.Values {
		values = append(values, min(whole(v), MaxThreads))
	}
	return orDefault(s.Threads, orDefault(values, slices.Concat(counts, []int{all}, more)...)...)
}

// MaxThreads is the most threads that a candidate may have.
const MaxThreads = 1024

func runThreads(s *Session) error {
	w, err := s.sweep("germany", nil)
	if err != nil {
		return err
	}
	for _, n := range s.threadCounts(2 * s.Report.Machine.Threads) {
		candidates, err := s.candidates(w.mix.needs(), []int{n}, nil)
		if err != nil {
			return err
		}
		candidates = slices.DeleteFunc(candidates, func(c Candidate) bool { return c.Config.Threads != n })
		if err := w.try(float64(n), candidates, w.mix); err != nil {
			return err
		}
	}
	if len(s.Report.Rows) == 0 {
		return errors.New("the chosen indexes take only one thread; add 1 to --threads")
	}
	return nil
}

func runOperations(s *Session) error {
	u, err := s.setup("germany")
	if err != nil {
		return err
	}
	phases := []Phase{
		{Work: "update", Updates: u.mix.Updates}, {Work: "single update", Updates: u.mix.Updates, Batch: 1},
		queryPhase(rangeQuery), queryPhase(positionsQuery),
		queryPhase(nearestQuery(10)), queryPhase(nearestQuery(2000)), queryPhase(predictQuery),
	}
	needs := u.mix.needs() & index.Past
	if needs != 0 {
		phases = append(phases, queryPhase(pastQuery), queryPhase(atQuery))
	}
	candidates, err := s.candidates(needs, orDefault(s.Threads, 1), nil)
	if err != nil {
		return err
	}
	return (&sweep{setup: u, session: s}).try(0, candidates, phases...)
}

// runObjects shrinks the window as the objects grow, as the PGrid paper does, so
// that an answer keeps its size.
func runObjects(s *Session) error {
	w, err := s.sweep("germany", nil)
	if err != nil {
		return err
	}
	if w.trace != nil {
		return errNeedsFleet
	}
	n := float64(w.spec.Objects)
	return w.trials(func(objects float64) {
		w.spec.Objects = whole(objects)
		w.mix.Updates = s.updates(w.spec.Objects)
		for i := range w.mix.Queries {
			w.mix.Queries[i].Area = rangeQuery.Area * n / objects
		}
	}, w.mixAlone, math.Ceil(n/4), math.Ceil(n/2), n, 2*n)
}

func runRatio(s *Session) error {
	w, err := s.sweep("germany", nil)
	if err != nil {
		return err
	}
	return w.phases(func(p *Phase, ratio float64) { p.Ratio = whole(ratio) }, 250, 1000, 4000, 16000)
}

func runInterval(s *Session) error {
	w, err := s.sweep("germany", nil)
	if err != nil {
		return err
	}
	if w.trace != nil {
		return errNeedsFleet
	}
	return w.trials(func(seconds float64) { w.spec.Interval = time.Duration(seconds * float64(time.Second)) }, w.mixAlone, 10, 20, 40, 80, 160)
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
	}, 0.25, 1, 4, 16)
}

func runK(s *Session) error {
	// The scan would take as long as all others together, and is the same for every k.
	w, err := s.sweep("germany", func(k index.Kind) bool {
		return k.Answers&index.Nearest != 0 && (k.Name != "scan" || len(s.Indexes) > 0)
	})
	if err != nil {
		return err
	}
	return w.phases(func(p *Phase, k float64) { p.Queries = []Query{nearestQuery(whole(k))} }, 10, 100, 500, 2000, 8000)
}

func runBatch(s *Session) error {
	w, err := s.sweep("germany", nil)
	if err != nil {
		return err
	}
	return w.phases(func(p *Phase, batch float64) {
		p.Work, p.Queries, p.Batch = "update", nil, whole(batch)
	}, 1, 16, 256, 4096, 65536)
}

func runCells(s *Session) error {
	w, err := s.sweep("germany", func(k index.Kind) bool { return k.Gridded })
	if err != nil {
		return err
	}
	return w.trials(func(metres float64) {
		for i := range w.candidates {
			w.candidates[i].Config.CellSize = metres
		}
	}, w.apart, cellSizes(w.spec.Name)...)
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
	w, err := s.sweep("texas", func(k index.Kind) bool { return k.Gridded })
	if err != nil {
		return err
	}
	return w.trials(func(minutes float64) {
		for i := range w.candidates {
			w.candidates[i].Config.SlotLength = time.Duration(min(minutes, 1e8) * float64(time.Minute))
		}
	}, w.apart, 1, 2, 4, 10)
}

func runPast(s *Session) error {
	w, err := s.sweep("texas", nil)
	if err != nil {
		return err
	}
	return w.phases(func(p *Phase, percent float64) {
		*p = queryPhase(pastQuery)
		p.Value, p.Queries[0].Share = percent, min(percent/100, 1)
	}, 1.5, 3, 6, 12)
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
	return w.try(0, candidates, queryPhase(w.mix.Queries[0]), queryPhase(nearestQuery(100)))
}
