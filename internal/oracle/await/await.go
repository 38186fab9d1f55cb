package await

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"testing"
	"time"
)

const (
	conditionTimeout = 2 * time.Minute
	testTimeout      = 5 * time.Minute
	// spins is how often a condition is polled without a sleep, to catch a brief state.
	spins = 1000
)

// Until polls a condition, and ends the test if it does not come to hold.
func Until(t testing.TB, what string, holds func() bool) {
	t.Helper()
	deadline := time.Now().Add(conditionTimeout)
	for polls := 0; !holds(); polls++ {
		switch {
		case time.Now().After(deadline):
			t.Fatal("gave up waiting until", what)
		case polls < spins:
			runtime.Gosched()
		default:
			time.Sleep(time.Millisecond)
		}
	}
}

// Watchdog is for a test whose fault would be a deadlock. If the test does not end,
// it panics with the broken promise and every goroutine's stack. To fail only the
// test would not do: its cleanup would wait for the same locks.
func Watchdog(t testing.TB, promise string) {
	timer := time.AfterFunc(testTimeout, func() {
		debug.SetTraceback("all")
		panic(fmt.Sprintf("%s is stuck after %v; it wants that %s", t.Name(), testTimeout, promise))
	})
	t.Cleanup(func() { timer.Stop() })
}
