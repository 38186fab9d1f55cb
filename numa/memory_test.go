package numa

import (
	"bytes"
	"math"
	"os"
	"runtime"
	"sync"
	"testing"
)

func mustAlloc(t *testing.T, size, node int) []byte {
	t.Helper()
	block, err := Alloc(size, node)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := Free(block); err != nil {
			t.Error(err)
		}
	})
	return block
}

func TestBlocksAreZeroedAlignedAndWritable(t *testing.T) {
	for _, size := range []int{0, 1, 4096, 4097, hugePage - 1, hugePage, 2*hugePage + 1} {
		block := mustAlloc(t, size, -1)
		align := os.Getpagesize()
		if size >= hugePage {
			align = hugePage
		}
		if len(block) != size || cap(block) != size || address(block)%uintptr(align) != 0 {
			t.Errorf("for %d bytes: length %d, capacity %d, at %#x", size, len(block), cap(block), address(block))
		}
		if bytes.Count(block, []byte{0}) != size {
			t.Errorf("%d bytes are not zeroed", size)
		}
		if copy(block, bytes.Repeat([]byte{7}, size)); bytes.Count(block, []byte{7}) != size {
			t.Errorf("%d bytes do not keep what is written", size)
		}
	}
}

func TestANodeThatIsNotThereStillGivesMemory(t *testing.T) {
	for _, node := range []int{1000, math.MaxInt, math.MinInt} {
		if block := mustAlloc(t, 100, node); block[99] != 0 {
			t.Errorf("node %d: not zeroed", node)
		}
	}
}

func TestBlocksAreOffTheGoHeapUnlessRacesAreWatched(t *testing.T) {
	const size = 16 << 20
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	mustAlloc(t, size, -1)
	runtime.ReadMemStats(&after)
	if grown := after.TotalAlloc - before.TotalAlloc; (grown < size) != offHeap {
		t.Errorf("the heap grew by %d bytes; off the heap: want %v", grown, offHeap)
	}
}

func TestImpossibleSizesAreRefused(t *testing.T) {
	sizes := []int{-1, math.MaxInt}
	if offHeap && math.MaxInt > math.MaxInt32 {
		sizes = append(sizes, math.MaxInt/2)
	}
	for _, size := range sizes {
		if block, err := Alloc(size, -1); err == nil || block != nil {
			t.Errorf("Alloc(%d) gave %d bytes, error %v", size, len(block), err)
		}
	}
}

func TestFreeRefusesWhatIsNotALiveBlock(t *testing.T) {
	block, err := Alloc(3*os.Getpagesize(), -1)
	if err != nil {
		t.Fatal(err)
	}
	if Free(make([]byte, 8)) == nil || Free(block[os.Getpagesize():]) == nil {
		t.Error("freed memory that does not start a block")
	}
	if err := Free(block[:0]); err != nil {
		t.Errorf("a shortened block: %v", err)
	}
	if Free(block) == nil {
		t.Error("freed a block twice")
	}
}

func TestConcurrentCallersGetSeparateBlocks(t *testing.T) {
	var callers sync.WaitGroup
	for caller := range byte(8) {
		callers.Go(func() {
			for range 100 {
				block, err := Alloc(64, 0)
				if err != nil {
					t.Error(err)
					return
				}
				block[0] += caller
				runtime.Gosched()
				if mark := block[0]; Free(block) != nil || mark != caller {
					t.Errorf("caller %d shared a block", caller)
				}
			}
		})
	}
	callers.Wait()
}
