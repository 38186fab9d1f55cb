package bench

import (
	"fmt"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
)

// A usage is the memory that the program holds, in bytes.
type usage struct {
	heap int64 // live on the Go heap
	// resident is all that the system counts against it, mapped blocks too. It
	// is 0 where the system does not tell.
	resident int64
}

func footprint() usage {
	runtime.GC() // a sync.Pool lets go of its items only at the second cycle
	debug.FreeOSMemory()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return usage{heap: int64(stats.HeapAlloc), resident: resident()}
}

// allocations returns how many objects the program has put on the Go heap so far.
func allocations() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.Mallocs
}

func resident() int64 {
	var size, pages int64
	text, err := os.ReadFile("/proc/self/statm")
	if err == nil {
		_, err = fmt.Sscan(string(text), &size, &pages)
	}
	if err != nil {
		return 0
	}
	return pages * int64(os.Getpagesize())
}

// machineMemory returns the bytes that the program may use, or 8 GB where the system does not tell.
var machineMemory = sync.OnceValue(func() int64 {
	total, limit := int64(8<<20), int64(math.MaxInt64)
	// What is missing or no number leaves the value as it is.
	text, _ := os.ReadFile("/proc/meminfo")
	_, _ = fmt.Sscanf(string(text), "MemTotal: %d kB", &total)
	text, _ = os.ReadFile("/sys/fs/cgroup/memory.max")
	_, _ = fmt.Sscan(string(text), &limit)
	return min(total<<10, limit)
})

// minus returns what was freed between two usages. Resident memory alone would
// miss small objects whose pages another candidate still uses.
func (u usage) minus(later usage) int64 {
	return max(u.heap-later.heap, u.resident-later.resident, 0)
}
