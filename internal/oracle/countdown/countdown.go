package countdown

import (
	"context"
	"errors"
	"math"
	"sync/atomic"
	"testing"
)

// A Context ends at a chosen call of its Err.
type Context struct {
	context.Context
	cancel context.CancelFunc
	last   int64
	checks atomic.Int64
}

// New returns a context that ends at its nth check, counting from 1.
func New(t testing.TB, n int) *Context {
	c := &Context{last: int64(n)}
	c.Context, c.cancel = context.WithCancel(t.Context())
	return c
}

// Endless returns a context that only counts.
func Endless(t testing.TB) *Context { return New(t, math.MaxInt) }

// Err counts a check.
func (c *Context) Err() error {
	if c.checks.Add(1) >= c.last {
		c.cancel()
	}
	return c.Context.Err()
}

// Checks returns how often Err has been called.
func (c *Context) Checks() int { return int(c.checks.Load()) }

// mostAfter is how many checks it may take for all workers and layers to unwind.
const mostAfter = 32

// Stops fails the test unless a whole run of the job checks its context at least so
// often, and the job gives up when that ends: early, midway or late.
func Stops(t testing.TB, leastChecks int, job func(context.Context) error) {
	t.Helper()
	whole := Endless(t)
	if err := job(whole); err != nil {
		t.Fatal(err)
	}
	n := whole.Checks()
	if n < leastChecks {
		t.Errorf("it checked its context %d times, want at least %d", n, leastChecks)
	}
	for _, at := range []int{2, n / 16, n / 3, n * 7 / 8} {
		ctx := New(t, max(at, 1))
		err := job(ctx)
		// An index that the first run built may leave a later one with fewer checks.
		if after := ctx.Checks() - at; after > mostAfter || !errors.Is(err, context.Canceled) && (after >= 0 || err != nil) {
			t.Errorf("its context ended at check %d of %d; it made %d more and returned %v", at, n, after, err)
		}
	}
}
