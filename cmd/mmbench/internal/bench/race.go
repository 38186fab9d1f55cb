package bench

import (
	"fmt"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
)

// A Rival is one way of doing a piece of work that is not an index's.
type Rival struct {
	Name string
	// Threads is how many the whole program may use meanwhile; 0 is 1.
	Threads int
	Value   float64 // of the experiment's parameter, if it has one
	// Prepare, if not nil, runs before each turn and is not timed.
	Prepare func() error
	// Run does the work and returns how many operations that was.
	Run func() (operations int, err error)
	// Verify, if not nil, runs after each turn and is not timed.
	Verify func() error
}

// turn returns the nanoseconds that an operation took.
func (r *Rival) turn() (float64, error) {
	if r.Prepare != nil {
		if err := r.Prepare(); err != nil {
			return 0, err
		}
	}
	restore := confine(max(r.Threads, 1))
	start := now()
	operations, err := r.Run()
	elapsed := now() - start
	restore()
	if err == nil && r.Verify != nil {
		err = r.Verify()
	}
	return perOperation(elapsed, operations), err
}

func (r *Rival) row(samples []float64) report.Row {
	row := report.Row{Index: r.Name, Threads: max(r.Threads, 1), Value: r.Value, Samples: samples}
	if r.Verify != nil {
		row.Checked = len(samples) + 1
	}
	return row
}

// Race times rivals in turns, a warm-up and then the session's repetitions. It
// returns a row for each, in their order, and adds those to the report.
func (s *Session) Race(work string, rivals ...Rival) ([]report.Row, error) {
	samples := make([][]float64, len(rivals))
	for repetition := 0; repetition <= s.Repetitions; repetition++ {
		for turn := range rivals {
			i := (turn + repetition) % len(rivals)
			if err := s.step("%s, %s, repetition %d of %d", work, rivals[i].Name, repetition, s.Repetitions); err != nil {
				return nil, err
			}
			sample, err := rivals[i].turn()
			if err != nil {
				return nil, fmt.Errorf("%s, %s: %w", rivals[i].Name, work, err)
			}
			if repetition > 0 {
				samples[i] = append(samples[i], sample)
			}
		}
	}
	rows := make([]report.Row, len(rivals))
	for i := range rivals {
		row := rivals[i].row(samples[i])
		row.Work = work
		rows[i] = s.record(row)
	}
	return rows, nil
}
