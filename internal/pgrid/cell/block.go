package cell

import (
	"math"
	"math/bits"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A Block is a reader's view of a node of the directory: 8 x 8 children, named
// by the bits of a word.
type Block struct {
	node        *node
	west, south uint64 // in steps
	child       Size   // may exceed MaxShift at the root
	level       uint8
}

// Over returns the least block that covers every cell of the layer that meets r, if
// there can be any.
func (l *Layer) Over(r fixed.Rect) (Block, bool) {
	at := l.root.Load()
	if at == 0 {
		return Block{}, false
	}
	x, y, level := nodeAt(at).x, nodeAt(at).y, nodeAt(at).level
	west, south := l.cellOf(r.Min)
	east, north := l.cellOf(r.Max)
	if spread := (west ^ east) | (south ^ north); nodeAt(at).covers(west, south) {
		for ; level > 0 && spread>>(level&63) == 0; level -= levelStep {
			if at = nodeAt(at).child(childIndex(west, south, level)).Load(); at == 0 {
				return Block{}, false
			}
		}
		corner := ^uint64(0) << ((level + levelStep) & 63)
		x, y = west&corner, south&corner
	}
	size := l.size
	return Block{nodeAt(at), x << (size.X & 63), y << (size.Y & 63), Size{size.X + level, size.Y + level}, level}, true
}

// HasCells reports whether the children are cells rather than blocks.
func (b *Block) HasCells() bool { return b.level == 0 }

// Has reports whether child i exists.
func (b *Block) Has(i int) bool { return b.node.child(uint64(i)).Load() != 0 }

// Cell returns child i of a block of cells.
func (b *Block) Cell(i int) Page { return Page(b.node.child(uint64(i)).Load()) }

// Child returns child i of a block of blocks.
func (b *Block) Child(i int) Block {
	at := b.node.child(uint64(i)).Load()
	west, south := b.corner(i)
	return Block{nodeAt(at), west, south, Size{b.child.X - levelStep, b.child.Y - levelStep}, b.level - levelStep}
}

func (b *Block) corner(i int) (west, south uint64) {
	return b.west + uint64(i&7)<<(b.child.X&63), b.south + uint64(i>>3)<<(b.child.Y&63)
}

// Rect returns the positions of child i, which must exist.
func (b *Block) Rect(i int) fixed.Rect {
	west, south := b.corner(i)
	east := min(west+1<<(b.child.X&63)-1, math.MaxUint32)
	north := min(south+1<<(b.child.Y&63)-1, math.MaxUint32)
	return fixed.Rect{Min: fixed.At(uint32(west), uint32(south)), Max: fixed.At(uint32(east), uint32(north))}
}

// Meeting returns children that share a position with one of the rects, among
// them all such that exist.
func (b *Block) Meeting(rects []fixed.Rect) (children uint64) {
	for _, r := range rects {
		columns := span(int64(r.Min.X()), int64(r.Max.X()), b.west, b.child.X, 1)
		children |= columns * firstColumn & span(int64(r.Min.Y()), int64(r.Max.Y()), b.south, b.child.Y, 8)
	}
	// Trying a few links is quicker than waiting for one more cache line first.
	if bits.OnesCount64(children) > 16 {
		children &= b.node.occupied.Load()
	}
	return children
}

// Within returns the children that have no position outside r.
func (b *Block) Within(r fixed.Rect) uint64 {
	// The first child that starts in r is the one a side, less a step, from its edge.
	width, height := int64(1)<<(b.child.X&63)-1, int64(1)<<(b.child.Y&63)-1
	columns := span(int64(r.Min.X())+width, int64(r.Max.X())-width, b.west, b.child.X, 1)
	return columns * firstColumn & span(int64(r.Min.Y())+height, int64(r.Max.Y())-height, b.south, b.child.Y, 8)
}

const firstColumn, lastColumn = 0x0101010101010101, 0x8080808080808080

// Nearest returns the child that is nearest to a place, given in steps.
func (b *Block) Nearest(x, y int64) (child uint64) {
	column := min(max((x-int64(b.west))>>(b.child.X&63), 0), 7)
	row := min(max((y-int64(b.south))>>(b.child.Y&63), 0), 7)
	return 1 << (8*row + column)
}

// Widen returns some children and all that touch them.
func Widen(children uint64) uint64 {
	children |= children<<1&^firstColumn | children>>1&^lastColumn
	return children | children<<8 | children>>8
}

// span returns width bits for each of the eight strips, 1<<shift steps wide from
// origin, from that of one coordinate to that of another.
func span(from, to int64, origin uint64, shift uint8, width int64) uint64 {
	first := max((from-int64(origin))>>(shift&63), 0)
	last := min((to-int64(origin))>>(shift&63), 7)
	if first > last {
		return 0
	}
	return math.MaxUint64 >> ((64 - (last-first+1)*width) & 63) << (first * width & 63)
}
