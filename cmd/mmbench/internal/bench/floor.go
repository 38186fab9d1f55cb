package bench

import (
	"errors"
	"fmt"
	"math/bits"
	"math/rand/v2"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
	"github.com/mmgrid/mmgrid/internal/workload"
	"github.com/mmgrid/mmgrid/numa"
)

// A floor is a lower bound on the cost of an update: two dependent random memory
// accesses. It reads an entry of one table and writes the entry of another that
// it points to, with a trivial hash, no collisions, no latch and no cells.
type floor struct {
	index.Memory
	table, tuples [][2]uint64 // as an ID and a word each
	key           uint64
}

// floorAccesses is how many pairs of accesses make a repetition.
const floorAccesses = 1 << 20

func newFloor(objects int, seed uint64) (*floor, error) {
	f := &floor{}
	f.table, f.tuples = index.Make[[2]uint64](&f.Memory, objects), index.Make[[2]uint64](&f.Memory, objects)
	if err := f.Check(); err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(seed, 0))
	for i := range f.table {
		f.table[i][1], f.tuples[i][0] = random.Uint64N(uint64(objects)), uint64(i)
	}
	return f, nil
}

func (f *floor) tuple(key uint64) *[2]uint64 {
	i, _ := bits.Mul64((key^key>>29)*0x9e3779b97f4a7c15, uint64(len(f.table)))
	return &f.tuples[f.table[i][1]]
}

// overlapped measures memory-level parallelism: the updates are independent, so
// their cache misses overlap, as in a batch.
func (f *floor) overlapped() *Task {
	return &Task{Name: "floor", Run: func() (int, error) {
		key := f.key
		for range floorAccesses {
			key += 0xd6e8feb86659fd93
			f.tuple(key)[1] = key
		}
		f.key = key
		return floorAccesses, nil
	}}
}

// shared makes the same accesses on every CPU at once, but only reads. It shows
// how well work that waits for memory can scale on this machine.
func (f *floor) shared(cpus []numa.CPU) Task {
	sums := make([]uint64, len(cpus))
	return Task{Name: "reads", Threads: len(cpus), Run: func() (int, error) {
		runParallel(len(cpus), cpus, func(thread int) {
			key, sum := sums[thread]+uint64(thread), uint64(0)
			for range floorAccesses {
				key += 0xd6e8feb86659fd93
				sum += f.tuple(key)[0]
			}
			sums[thread] = sum
		})
		return len(cpus) * floorAccesses, nil
	}}
}

// chained measures latency by pointer chasing: each access depends on the one before.
func (f *floor) chained() *Task {
	return &Task{Name: "one at a time", Run: func() (int, error) {
		key := f.key
		for range floorAccesses / 8 {
			key += 0xd6e8feb86659fd93 + f.tuple(key)[0]
		}
		f.key = key
		return floorAccesses / 8, nil
	}}
}

func runFloor(s *Session) error {
	sizes := []int{s.Sized(workload.City()).Objects}
	if s.Objects == 0 {
		sizes = append(sizes, s.Sized(workload.Germany()).Objects)
	}
	for _, objects := range sizes {
		f, err := newFloor(objects, s.Seed)
		if err != nil {
			return err
		}
		tasks := []Task{*f.overlapped(), *f.chained()}
		if cpus := s.Report.Machine.CPUs; len(cpus) > 1 {
			tasks = append(tasks, f.shared(cpus[:1]), f.shared(cpus))
		}
		_, err = s.Compare(fmt.Sprintf("two accesses, %s objects", report.Count(float64(objects))), tasks...)
		if err = errors.Join(err, f.Close()); err != nil {
			return err
		}
	}
	return s.scanBandwidth(4 * sizes[len(sizes)-1])
}

// scanBandwidth times the kernels over a column of positions. Its operation is a byte.
func (s *Session) scanBandwidth(positions int) (err error) {
	const block, bytesEach = 64, 8
	var memory index.Memory
	column := index.Make[fixed.Pos](&memory, (positions+block-1)/block*block)
	if err := memory.Check(); err != nil {
		return err
	}
	for i := range column {
		column[i] = fixed.At(uint32(i%block), 0)
	}
	var tasks []Task
	for _, kernel := range simd.Kernels() {
		prepare := func() error { return simd.Use(kernel) }
		tasks = append(tasks, Task{Name: kernel, Prepare: prepare, Run: func() (int, error) {
			for i := 0; i < len(column); i += block {
				if mask := simd.Mask(column[i:i+block], fixed.Rect{}); mask != 1 {
					return 0, fmt.Errorf("the kernel matched %b, not only the first position", mask)
				}
			}
			return len(column) * bytesEach, nil
		}})
	}
	before := simd.Kernel()
	_, err = s.Compare("bytes scanned", tasks...)
	return errors.Join(err, simd.Use(before), memory.Close())
}
