package sched

import (
	"cmp"
	"slices"

	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// A Task is the items from First up to End.
type Task struct {
	First, End int
	Cost       int
}

const (
	// tasksPerWorker keeps the last task a small share of a worker's whole.
	tasksPerWorker = 32
	// leastCost is some tens of microseconds: less is not worth another goroutine.
	leastCost = 4096
)

// Cut returns tasks that hold each of n items once, heaviest first. An item's
// cost is in units of about one row read, and nil counts 1 for each. Little work
// makes one task, which runs on the caller's goroutine.
func Cut(n, workers int, cost func(item int) int) []Task {
	if cost == nil {
		cost = func(int) int { return 1 }
	}
	total := 0
	for i := range n {
		total += cost(i)
	}
	share := max(total/(max(workers, 1)*tasksPerWorker), leastCost)
	var tasks []Task
	var next Task
	for i := range n {
		c := cost(i)
		if next.Cost+c > share && next.First < i {
			tasks, next = append(tasks, next), Task{First: i}
		}
		next.End, next.Cost = i+1, next.Cost+c
	}
	if n > 0 {
		tasks = append(tasks, next)
	}
	// Tasks of about the common share stay in the order of the curve.
	weight := func(t Task) int { return (2*t.Cost + share) / (2 * share) }
	slices.SortStableFunc(tasks, func(a, b Task) int { return cmp.Compare(weight(b), weight(a)) })
	return tasks
}

// Run calls do for each task and returns when all calls have. Workers are
// numbered from 0, and calls for one worker never overlap. After an error no
// further task is started, and the first error is returned.
func Run(workers int, tasks []Task, do func(worker int, t Task) error) error {
	return parallel.Each(workers, len(tasks), func(worker, i int) error { return do(worker, tasks[i]) })
}
