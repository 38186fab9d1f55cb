package simd

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
)

// A kernel is one implementation of every scan. A CPU that runs one also runs
// those before it. The assembly knows these numbers, and reads active.
type kernel = uint32

const (
	portable kernel = iota
	avx2
	avx512
)

var names = [...]string{portable: "go", avx2: "avx2", avx512: "avx512"}

var (
	best   = detect()
	active atomic.Uint32
)

func init() { active.Store(best) }

// Kernels returns the names of the kernels that this build can run on this CPU,
// fastest first, out of "avx512", "avx2" and "go".
func Kernels() []string {
	usable := slices.Clone(names[:best+1])
	slices.Reverse(usable)
	return usable
}

// Kernel returns the name of the kernel in use.
func Kernel() string { return names[active.Load()] }

// Use switches the whole process to one of [Kernels], for tests and benchmarks.
// It is safe while scans run.
func Use(name string) error {
	k := slices.Index(names[:best+1], name)
	if k < 0 {
		return fmt.Errorf("kernel %q is not available on this CPU and build; use one of %s", name, strings.Join(Kernels(), ", "))
	}
	active.Store(kernel(k))
	return nil
}
