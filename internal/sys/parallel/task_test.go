package parallel

import (
	"sync"
	"sync/atomic"
	"testing"
)

func TestTaskRunsAfterEachWakeAndNeverTwiceAtOnce(t *testing.T) {
	var task Task
	var posted, seen, running atomic.Int64
	task.Init(func() {
		if running.Add(1) > 1 {
			t.Error("two runs overlap")
		}
		seen.Store(posted.Load())
		running.Add(-1)
	})
	var callers sync.WaitGroup
	for range 4 {
		callers.Go(func() {
			for i := range 2000 {
				if n := posted.Add(1); i%8 != 0 {
					task.Wake()
				} else if <-task.Ask(); seen.Load() < n {
					t.Error("Ask was answered by a run that started before it")
				}
			}
		})
	}
	callers.Wait()
	if task.Wait(); seen.Load() != posted.Load() {
		t.Errorf("the last run saw %d of %d wakes", seen.Load(), posted.Load())
	}
	task.Stop()
	posted.Add(1)
	task.Wake()
	if task.Wait(); seen.Load() == posted.Load() {
		t.Error("it ran after Stop")
	}
}
