package numa

import (
	"errors"
	"fmt"
	"math"
	"os"
	"sync"
)

// hugePage is the size of a transparent huge page on x86-64, and on arm64 with
// 4 kB pages. Only a range aligned to it can be backed by one.
const hugePage = 2 << 20

// live holds the mapping behind each block, by the block's address, so that
// Free never unmaps what is not Alloc's.
var live = struct {
	sync.Mutex
	mappings map[uintptr][]byte
}{mappings: make(map[uintptr][]byte)}

// Alloc returns size bytes of zeroed, page-aligned memory outside the Go heap,
// which stay until [Free]. The collector does not see them, so they must never
// hold a Go pointer. Each call is a system call: take large blocks and divide them.
//
// The memory comes from the given node while that has room, or from any if
// node is negative, and in huge pages if size is 2 MB or more. Where the system
// refuses either, Alloc returns ordinary memory and no error.
//
// In a program built with -race the memory is on the Go heap, because the race
// detector watches no other.
func Alloc(size, node int) ([]byte, error) {
	if size < 0 || size > math.MaxInt-2*hugePage {
		return nil, fmt.Errorf("numa: cannot allocate %d bytes: the size is out of range", size)
	}
	if size == 0 {
		return nil, nil
	}
	// Spare addresses leave room to align the block. They are never touched,
	// so they take no memory.
	align := os.Getpagesize()
	if size >= hugePage {
		align = hugePage
	}
	mapping, err := mapMemory(size + align - mappingAlignment())
	if err != nil {
		return nil, fmt.Errorf("numa: cannot allocate %d bytes: %w", size, err)
	}
	if offHeap {
		// Advice on a part would split the mapping, and a process may have only so many.
		place(mapping, node)
	}
	start := int(-address(mapping) & uintptr(align-1))
	block := mapping[start : start+size : start+size]

	live.Lock()
	defer live.Unlock()
	live.mappings[address(block)] = mapping
	return block, nil
}

// Free gives a whole block from [Alloc] back to the system; the slice must
// start where the block does. Touching the block afterwards crashes the
// program. Freeing nil does nothing.
func Free(block []byte) error {
	if cap(block) == 0 {
		return nil
	}
	live.Lock()
	mapping, ok := live.mappings[address(block)]
	delete(live.mappings, address(block))
	live.Unlock()
	if !ok {
		return errors.New("numa: cannot free memory that is already free or does not start a block from Alloc")
	}
	if err := unmapMemory(mapping); err != nil {
		return fmt.Errorf("numa: cannot free %d bytes: %w", cap(block), err)
	}
	return nil
}

// mappingAlignment returns what the address of every mapping is a multiple of.
func mappingAlignment() int {
	if offHeap {
		return os.Getpagesize()
	}
	return 1
}
