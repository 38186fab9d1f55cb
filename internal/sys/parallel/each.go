package parallel

import (
	"sync"
	"sync/atomic"
)

// Each calls do for the tasks from 0 up to n, on at most that many workers, of
// which the caller is number 0. It starts no task after one has failed, and
// returns the first error once all that started have ended.
func Each(workers, n int, do func(worker, task int) error) error {
	var (
		next   atomic.Int64
		failed atomic.Pointer[error]
		others sync.WaitGroup
	)
	work := func(worker int) {
		for failed.Load() == nil {
			task := int(next.Add(1)) - 1
			if task >= n {
				return
			}
			if err := do(worker, task); err != nil {
				first := err
				failed.CompareAndSwap(nil, &first)
			}
		}
	}
	for worker := 1; worker < min(workers, n); worker++ {
		others.Go(func() { work(worker) })
	}
	work(0)
	others.Wait()
	if err := failed.Load(); err != nil {
		return *err
	}
	return nil
}
