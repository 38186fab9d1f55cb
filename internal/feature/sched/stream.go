package sched

import (
	"iter"
	"slices"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// A stream alternates between a wave, in which all workers compute, and yielding
// what the wave found, while none exists. A slow or abandoned loop therefore
// holds no goroutine, and memory for one wave's results only.
//
// A worker's lane is its own during a wave and the consumer's between waves;
// starting and waiting for the goroutines orders the two.

const (
	// waveResults ends a wave when one worker has this many. It makes starting
	// the goroutines a small share of a wave.
	waveResults = 8192
	// waveTime ends a wave that has found little, so that results come early.
	waveTime = 20 * time.Millisecond
)

type lane[T any] struct {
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
		lanes := make([]lane[T], max(min(workers, len(tasks)), 1))
		unfinished := func(l lane[T]) bool { return l.rest.First < l.rest.End }
		for q.taken.Load() < int64(len(tasks)) || slices.ContainsFunc(lanes, unfinished) {
			var over atomic.Bool
			start := time.Now()
			err := parallel.Each(len(lanes), len(lanes), func(_, worker int) (err error) {
				// A local copy keeps neighbouring lanes off this core's cache lines.
				l := lanes[worker]
				l.results = l.results[:0]
				for !over.Load() && l.advance(&q) {
					l.results, err = step(l.results, worker, l.rest.First)
					l.rest.First++
					if err != nil || len(l.results) >= waveResults || !unfinished(l) && time.Since(start) > waveTime {
						over.Store(true)
					}
				}
				lanes[worker] = l
				return err
			})
			if err != nil {
				var none T
				yield(none, err)
				return
			}
			for _, l := range lanes {
				for _, result := range l.results {
					if !yield(result, nil) {
						return
					}
				}
			}
		}
	}
}

// advance reports whether the lane has an item, taking a task if it needs one.
func (l *lane[T]) advance(q *queue) (ok bool) {
	for ok = true; ok && l.rest.First == l.rest.End; {
		l.rest, ok = q.take()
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
