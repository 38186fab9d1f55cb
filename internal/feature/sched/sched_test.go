package sched

import (
	"errors"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/mmgrid/mmgrid/internal/oracle/await"
)

func TestTasksAreOfEqualCostWithTheHeaviestFirst(t *testing.T) {
	const n, heavy = 100_000, 77_777
	cost := func(i int) int {
		if i == heavy {
			return 1e6
		}
		return 1 + i/1000
	}
	tasks := Cut(n, 4, cost)
	if tasks[0] != (Task{heavy, heavy + 1, 1e6}) {
		t.Errorf("the first task is %v", tasks[0])
	}
	for _, task := range tasks[2 : len(tasks)-2] {
		if task.Cost > tasks[1].Cost*11/10 || task.Cost < tasks[1].Cost/2 {
			t.Errorf("%v is unlike %v", task, tasks[1])
		}
	}
	if few := Cut(100, 4, nil); len(few) != 1 || len(Cut(0, 4, nil)) != 0 {
		t.Errorf("little work became %v", few)
	}
}

func TestIdleWorkersTakeWhatABusyOneLeaves(t *testing.T) {
	await.Watchdog(t, "one worker does all the other tasks while the first is held up")
	tasks, othersDone := Cut(1e6, 2, nil), make(chan struct{})
	var items atomic.Int64
	err := Run(2, tasks, func(_ int, task Task) error {
		if task == tasks[0] {
			<-othersDone
		}
		if items.Add(int64(task.End-task.First)) == int64(1e6-tasks[0].Cost) {
			close(othersDone)
		}
		return nil
	})
	if err != nil || items.Load() != 1e6 {
		t.Errorf("%d items done, error %v", items.Load(), err)
	}
}

func TestAnErrorEndsTheWork(t *testing.T) {
	stop, tasks := errors.New("stop"), Cut(1e6, 3, nil)
	var calls atomic.Int64
	if err := Run(3, tasks, func(int, Task) error { calls.Add(1); return stop }); !errors.Is(err, stop) || calls.Load() > 3 {
		t.Errorf("Run: %v after %d calls", err, calls.Load())
	}
	yields := 0
	for _, err := range Stream(3, tasks, func(dst []int, _, item int) ([]int, error) { return append(dst, item), stop }) {
		if yields++; !errors.Is(err, stop) || yields > 1 {
			t.Fatalf("Stream: yield %d has the error %v", yields, err)
		}
	}
	if yields == 0 {
		t.Error("Stream lost the error")
	}
}

func TestAStreamYieldsEachResultOnceAndRestsMeanwhile(t *testing.T) {
	const n = 200_000
	for workers := 1; workers <= 5; workers += 2 {
		var made, busy atomic.Int64
		seen, taken := make([]int, n), int64(0)
		for item, err := range Stream(workers, Cut(n, workers, nil), func(dst []int, _, item int) ([]int, error) {
			busy.Add(1)
			defer busy.Add(-1)
			if made.Add(1)%1000 == 0 {
				runtime.Gosched()
			}
			return append(dst, item), nil
		}) {
			if busy.Load() != 0 || made.Load()-taken > int64(workers*roundResults) {
				t.Fatalf("%d workers are busy and %d results wait", busy.Load(), made.Load()-taken)
			}
			if err != nil {
				t.Fatal(err)
			}
			seen[item]++
			taken++
		}
		if slices.Min(seen) != 1 || slices.Max(seen) != 1 {
			t.Errorf("%d workers yielded items %d to %d times", workers, slices.Min(seen), slices.Max(seen))
		}
	}
}
