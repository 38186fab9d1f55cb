package parallel

import (
	"errors"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/mmgrid/mmgrid/internal/oracle/await"
)

func TestEachTaskRunsOnceAndAWorkerRunsOneAtATime(t *testing.T) {
	for _, c := range []struct{ workers, tasks int }{{0, 5}, {1, 5}, {4, 0}, {4, 2}, {4, 5000}} {
		runs, busy := make([]int, c.tasks), make([]atomic.Bool, max(min(c.workers, c.tasks), 1))
		err := Each(c.workers, c.tasks, func(worker, task int) error {
			if busy[worker].Swap(true) {
				return errors.New("a worker has two tasks")
			}
			runs[task]++
			busy[worker].Store(false)
			return nil
		})
		if err != nil || slices.ContainsFunc(runs, func(n int) bool { return n != 1 }) {
			t.Errorf("%+v: error %v, runs %v", c, err, runs)
		}
	}
}

func TestAFailureEndsTheWorkOnceStartedTasksHaveEnded(t *testing.T) {
	await.Watchdog(t, "two workers run two tasks at once")
	stop, bothStarted := errors.New("stop"), make(chan struct{})
	var ended atomic.Int64
	err := Each(2, 100, func(_, task int) error {
		defer ended.Add(1)
		if task == 0 {
			<-bothStarted
		} else {
			close(bothStarted)
		}
		return stop
	})
	if !errors.Is(err, stop) || ended.Load() != 2 {
		t.Errorf("error %v after %d tasks", err, ended.Load())
	}
}
