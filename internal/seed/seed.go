// Package seed gives randomised tests their random numbers.
//
// A test names fixed seeds, so every run draws the same. MMGRID_SEED=N shifts all
// of them, so that the same tests try other cases. A test whose draws must never
// change, such as one that is compared with a stored file, uses package rand itself.
package seed

import (
	"math/rand/v2"
	"os"
	"strconv"
	"sync"
	"testing"
)

const variable = "MMGRID_SEED"

// noted holds the running tests that will say their shift if they fail.
var noted sync.Map

// Rand returns a generator for one goroutine of a test. Different seeds give
// different numbers.
func Rand(t testing.TB, seed1, seed2 uint64) *rand.Rand {
	t.Helper()
	return rand.New(rand.NewPCG(Shift(t, seed1), seed2))
}

// Shift returns the seed to use in place of a fixed one, and sees to it that a
// failure of the test says how to repeat it.
func Shift(t testing.TB, seed uint64) uint64 {
	t.Helper()
	text := os.Getenv(variable)
	if text == "" {
		return seed
	}
	shift, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		t.Fatalf("%s=%s is not a whole number from 0 to 2^64-1", variable, text)
	}
	if _, again := noted.LoadOrStore(t, true); !again {
		t.Cleanup(func() {
			if noted.Delete(t); t.Failed() {
				t.Logf("to repeat: %s=%d go test -run '%s'", variable, shift, t.Name())
			}
		})
	}
	// Tests count their seeds up from 0. An odd multiplier keeps neighbouring
	// shifts from trying nearly the same ones.
	return seed + shift*0x9e3779b97f4a7c15
}
