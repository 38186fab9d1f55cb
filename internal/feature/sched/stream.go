package sched

import (
	"iter"
	"slices"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// A stream is bulk-synchronous. It alternates between a round, in which all workers
// compute, and yielding what the round found, while no worker exists. A slow or
// abandoned loop therefore holds no goroutine, and memory for one round's results
// only.
//
// A worker's state is its own during a round and the consumer's between rounds;
// starting and waiting for the goroutines orders the two.

const (
	// roundResults ends a round when one worker has this many. It makes starting
	// the goroutines a small share of a round.
	roundResults = 8192
	// roundTime ends a round that has found little, so that results come early.
	roundTime = 20 * time.Millisecond
)

type workerState[T any] struct {
	rest    Task // what is left of the task in hand
	results []T
}

// Stream yields what step appends for each item of the tasks, in no promised
// order, and ends with step's first error if there is one. It holds at most some
// thousands of results, and those of one item, for each worker. Workers are
// numbered as for [Run].
func Stream[T any](workers int, tasks []Task, step func(dst []T, worker, item int) ([]T, error)) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		q := queue{tasks: tasks}
		states := make([]workerState[T], max(min(workers, len(tasks)), 1))
		unfinished := func(w workerState[T]) bool { return w.rest.First < w.rest.End }
		for q.taken.Load() < int64(len(tasks)) || slices.ContainsFunc(states, unfinished) {
			var over atomic.Bool
			start := time.Now()
			err := parallel.Each(len(states), len(states), func(_, worker int) (err error) {
				// A local copy keeps neighbouring states off this core's cache lines.
				w := states[worker]
				w.results = w.results[:0]
				for !over.Load() && w.advance(&q) {
					w.results, err = step(w.results, worker, w.rest.First)
					w.rest.First++
					if err != nil || len(w.results) >= roundResults || !unfinished(w) && time.Since(start) > roundTime {
						over.Store(true)
					}
				}
				states[worker] = w
				return err
			})
			if err != nil {
				var none T
				yield(none, err)
				return
			}
			for _, w := range states {
				for _, result := range w.results {
					if !yield(result, nil) {
						return
					}
				}
			}
		}
	}
}

// advance reports whether the worker has an item, taking a task if it needs one.
func (w *workerState[T]) advance(q *queue) (ok bool) {
	for ok = true; ok && w.rest.First == w.rest.End; {
		w.rest, ok = q.take()
	}
	return ok
}

// A queue hands out each task once, in order.
type queue struct {
	tasks []Task
	taken atomic.Int64
}

func (q *queue) take() (Task, bool) {
	if i := q.taken.Add(1) - 1; i < int64(len(q.tasks)) {
		return q.tasks[i], true
	}
	return Task{}, false
}
