package numa_test

import (
	"fmt"
	"log"
	"runtime"
	"sync"

	"github.com/mmgrid/mmgrid/numa"
)

func ExampleDiscover() {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))

	topology := numa.Discover()
	fmt.Println(len(topology.CPUs), "CPU on", topology.Nodes, "node")
	// Output: 1 CPU on 1 node
}

// Workers share out a sum, one on each CPU.
func ExamplePin() {
	cpus := numa.Discover().CPUs
	sums := make([]int, len(cpus))
	var workers sync.WaitGroup
	for i, cpu := range cpus {
		workers.Go(func() {
			unpin, _ := numa.Pin(cpu.ID) // where refused, the worker runs unpinned
			defer unpin()
			for n := i; n <= 1000; n += len(cpus) {
				sums[i] += n
			}
		})
	}
	workers.Wait()

	total := 0
	for _, sum := range sums {
		total += sum
	}
	fmt.Println(total)
	// Output: 500500
}

func ExampleAlloc() {
	cpu := numa.Discover().CPUs[0]
	block, err := numa.Alloc(4<<20, cpu.Node)
	if err != nil {
		log.Fatal(err)
	}
	block[0] = 42
	fmt.Println(len(block), block[0], block[1])

	if err := numa.Free(block); err != nil {
		log.Fatal(err)
	}
	// Output: 4194304 42 0
}
