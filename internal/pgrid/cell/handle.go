package cell

import (
	"sync"
	"sync/atomic"
)

// HandleBits is the width of a [Handle]. It reaches 128 GiB of pages.
const HandleBits = 16 + extentBits

// A Handle is a compressed pointer to a slot: the number of an arena's extent, above
// the slot's offset in that. It leaves out the slot's layer. 0 is none.
type Handle uint64

// Handles translates the handles of any number of grids. It is safe for concurrent use.
type Handles struct {
	// first points into starts. A reader loads it after the handle, so the array is long enough.
	first atomic.Pointer[uint64]

	mu     sync.Mutex
	starts []uint64 // of each extent, by number
	spare  []uint16
}

// Init readies an empty table.
func (t *Handles) Init() {
	t.starts = make([]uint64, 1, 8)
	t.first.Store(&t.starts[0])
}

// Of returns the handle of a slot, which may be 0.
func (t *Handles) Of(s Slot) Handle {
	if s == 0 {
		return 0
	}
	number := s.header().extent
	return Handle(number)<<extentBits | Handle(uint64(s&^layerBits)-t.start(number))
}

// Slot returns the slot of a handle, given its layer. The layer of no slot is 0.
func (t *Handles) Slot(h Handle, layer uint8) Slot {
	return Slot(layer)<<layerShift | Slot(t.start(uint16(h>>extentBits))+uint64(h)&(1<<extentBits-1))
}

func (t *Handles) register(start uint64) (number uint16) {
	if t == nil {
		return 0
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if n := len(t.spare); n > 0 {
		number, t.spare = t.spare[n-1], t.spare[:n-1]
	} else if number = uint16(len(t.starts)); number != 0 {
		t.starts = append(t.starts, 0)
	} else {
		panic("the grid's pages have outgrown 128 GiB") // The limit on objects comes long before.
	}
	t.starts[number] = start
	t.first.Store(&t.starts[0])
	return number
}

func (t *Handles) unregister(number uint16) {
	if t != nil {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.spare = append(t.spare, number)
	}
}
