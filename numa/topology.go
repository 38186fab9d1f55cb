package numa

import (
	"cmp"
	"io/fs"
	"runtime"
	"slices"
	"strings"

	"github.com/klauspost/cpuid/v2"
)

// A CPU is one hardware thread.
type CPU struct {
	ID   int // the system's number for it, which [Pin] takes
	Node int // the memory node nearest to it, which [Alloc] takes
	Core int // equal for hardware threads of one core, and only for them
}

// A Topology is the part of the machine that the process should use.
type Topology struct {
	// CPUs is never empty. It is in the order in which workers should take
	// them: a thread of each core, node by node, before any core's second.
	CPUs []CPU
	// Nodes is the number of different nodes in CPUs. Their numbers may have gaps.
	Nodes int
	// Model is the processor's name, or its architecture if it tells none.
	Model string
}

// Discover returns the CPUs of the mask that the process inherited, at most
// GOMAXPROCS of them.
//
// When GOMAXPROCS leaves some out, the list starts at the core that the caller
// is running on. Processes that share a large machine then spread as the
// system's scheduler spread them, and do not all crowd its first cores.
func Discover() Topology {
	sysfs, allowed, current := machine()
	return discover(sysfs, allowed, current, runtime.GOMAXPROCS(0))
}

// discover chooses at most limit of the allowed CPUs. Without sysfs each is a
// core of node 0; without a mask they are numbered from 0.
func discover(sysfs fs.FS, allowed []int, current, limit int) Topology {
	if len(allowed) == 0 {
		for id := range runtime.NumCPU() {
			allowed = append(allowed, id)
		}
	}
	cpus := describe(sysfs, allowed)
	var home CPU
	if i := slices.Index(allowed, current); i >= 0 && limit < len(cpus) {
		home = cpus[i]
	}
	arrange(cpus, home)
	cpus = cpus[:min(len(cpus), limit)]

	nodes := make(map[int]bool)
	for _, cpu := range cpus {
		nodes[cpu.Node] = true
	}
	model := cmp.Or(strings.TrimSpace(cpuid.CPU.BrandName), runtime.GOARCH)
	return Topology{CPUs: cpus, Nodes: len(nodes), Model: model}
}

// arrange sorts cpus as [Topology.CPUs] says, counting nodes and cores from
// those of home.
func arrange(cpus []CPU, home CPU) {
	threads := make(map[int]int) // by core
	turn := make(map[int]int)    // by ID: how many threads of its core go before it
	for _, cpu := range cpus {
		turn[cpu.ID] = threads[cpu.Core]
		threads[cpu.Core]++
	}
	// As unsigned differences, the numbers below home's come last.
	slices.SortFunc(cpus, func(a, b CPU) int {
		return cmp.Or(
			cmp.Compare(turn[a.ID], turn[b.ID]),
			cmp.Compare(uint(a.Node-home.Node), uint(b.Node-home.Node)),
			cmp.Compare(uint(a.Core-home.Core), uint(b.Core-home.Core)),
		)
	})
}
