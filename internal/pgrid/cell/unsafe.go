package cell

// Safety: pages and nodes are cut from an arena's extents, which never move and
// stay until the grid is freed, so their addresses can be kept as numbers. Each
// is aligned to 64 bytes, which leaves the low bits of an address for a page's
// capacity or a slot's index. No system gives a program addresses with the top four
// bits set, so those can hold a slot's layer.

import (
	"sync/atomic"
	"unsafe"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	lowBits     = 63
	layerShift  = 60
	layerBits   = 15 << layerShift
	addressBits = 1<<layerShift - 1 - lowBits
	headerSize  = uint64(unsafe.Sizeof(header{}))
	nodeSize    = uint64(unsafe.Sizeof(node{}))
)

// The race detector's pointer check cannot know where an address came from.
//
//go:nocheckptr
func pointer(address uint64) unsafe.Pointer { return unsafe.Add(nil, address) }

func (p Page) header() *header { return (*header)(pointer(uint64(p) &^ lowBits)) }

func (s Slot) header() *header { return (*header)(pointer(uint64(s & addressBits))) }

func (s Slot) position() *fixed.Pos { return (*fixed.Pos)(pointer(uint64(s.PosAddress()))) }

func nodeAt(address uint64) *node { return (*node)(pointer(address)) }

// child returns the link to child i. Taking a field's address would load the node's
// first line, to check for nil, and that is one more cache miss.
func (n *node) child(i uint64) *atomic.Uint64 {
	return (*atomic.Uint64)(unsafe.Add(unsafe.Pointer(n), unsafe.Offsetof(n.children)+8*uintptr(i%64)))
}

// start returns the address of a registered extent, or 0 for number 0.
func (t *Handles) start(number uint16) uint64 {
	return *(*uint64)(unsafe.Add(unsafe.Pointer(t.first.Load()), 8*uintptr(number)))
}

// Positions returns the page's column of positions. Load them atomically.
func (p Page) Positions() []fixed.Pos {
	return (*[lowBits + 1]fixed.Pos)(pointer(uint64(p)&^lowBits + headerSize))[: p&lowBits : p&lowBits]
}

// Bucket returns the page's columns, with no slot chosen.
func (p Page) Bucket(withPositions bool) simd.Bucket {
	positions := uint64(p)&^lowBits + headerSize
	ids := positions + 8*uint64(p&lowBits)
	if !withPositions {
		positions = 0
	}
	return simd.Bucket{IDs: (*geo.ID)(pointer(ids)), Positions: (*fixed.Pos)(pointer(positions))}
}

// IDs returns the page's column of IDs. Load them atomically.
func (p Page) IDs() []geo.ID {
	n := uint64(p & lowBits)
	return (*[lowBits + 1]geo.ID)(pointer(uint64(p)&^lowBits + headerSize + 8*n))[:n:n]
}
