package bench

import (
	"fmt"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
)

// A Task is a microbenchmark: one way of doing a piece of work that does not go
// through the interfaces of package index.
type Task struct {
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
	// Pages, if not nil, counts the work's pages.
	Pages index.PageCounter

	turns, operations int // those of the warm-up are not counted
	reads, writes     int64
}

// turn returns the nanoseconds that an operation took.
func (r *Task) turn() (float64, error) {
	if r.Prepare != nil {
		if err := r.Prepare(); err != nil {
			return 0, err
		}
	}
	reads, writes := r.pages()
	restore := limitThreads(max(r.Threads, 1))
	start := now()
	operations, err := r.Run()
	elapsed := now() - start
	restore()
	if r.turns++; r.turns > 1 {
		readsAfter, writesAfter := r.pages()
		r.operations, r.reads, r.writes = r.operations+operations, r.reads+readsAfter-reads, r.writes+writesAfter-writes
	}
	if err == nil && r.Verify != nil {
		err = r.Verify()
	}
	return perOperation(elapsed, operations), err
}

func (r *Task) pages() (reads, writes int64) {
	if r.Pages == nil {
		return 0, 0
	}
	return r.Pages.Pages()
}

func (r *Task) row(samples []float64) report.Row {
	row := report.Row{Index: r.Name, Threads: max(r.Threads, 1), Value: r.Value, Samples: samples}
	if r.Verify != nil {
		row.Checked = len(samples) + 1
	}
	if row.Paged = r.Pages != nil; row.Paged {
		row.PageReads, row.PageWrites = float64(r.reads)/float64(r.operations), float64(r.writes)/float64(r.operations)
	}
	return row
}

// Compare times tasks in interleaved turns: a warm-up, then the session's
// repetitions. It returns a row for each, in order, and adds those to the report.
func (s *Session) Compare(work string, tasks ...Task) ([]report.Row, error) {
	samples := make([][]float64, len(tasks))
	for repetition := 0; repetition <= s.Repetitions; repetition++ {
		for turn := range tasks {
			i := (turn + repetition) % len(tasks)
			if err := s.step("%s, %s, repetition %d of %d", work, tasks[i].Name, repetition, s.Repetitions); err != nil {
				return nil, err
			}
			sample, err := tasks[i].turn()
			if err != nil {
				return nil, fmt.Errorf("%s, %s: %w", tasks[i].Name, work, err)
			}
			if repetition > 0 {
				samples[i] = append(samples[i], sample)
			}
		}
	}
	rows := make([]report.Row, len(tasks))
	for i := range tasks {
		row := tasks[i].row(samples[i])
		row.Work = work
		rows[i] = s.record(row)
	}
	return rows, nil
}
