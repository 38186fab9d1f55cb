package seeded

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"sync"
)

const variable = "MMGRID_SEED"

// Rand returns a generator of the shifted seeds, for one goroutine.
func Rand(seed1, seed2 uint64) *rand.Rand {
	// Tests count their seeds up from 0. A large odd multiplier keeps neighbouring
	// shifts from trying nearly the same ones.
	return rand.New(rand.NewPCG(seed1+shift()*0x9e3779b97f4a7c15, seed2))
}

// shift says how to repeat the run, which go test shows if it fails, even by a panic.
var shift = sync.OnceValue(func() uint64 {
	text := os.Getenv(variable)
	if text == "" {
		return 0
	}
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		panic(fmt.Sprintf("%s=%s is not a whole number from 0 to 2^64-1", variable, text))
	}
	fmt.Fprintf(os.Stderr, "the seeds are shifted; repeat a failure with %s=%d go test -run NAME\n", variable, n)
	return n
})
