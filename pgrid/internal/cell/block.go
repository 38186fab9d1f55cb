package cell

import (
	"math"

	"github.com/mmgrid/mmgrid/internal/fixed"
)

// A Block is a reader's view of a node of the directory: 8 x 8 children, named
// by the bits of a word.
type Block struct {
	node        *node
	west, south uint64 // in steps
	child       Size   // may exceed MaxShift at the root
}

// Root returns the block that covers every cell of the layer, if it has any.
func (g *Grid) Root(layer uint8) (Block, bool) {
	at := g.roots[layer].Load()
	if at == 0 {
		return Block{}, false
	}
	n := nodeAt(at)
	return Block{n, n.x << g.size.X, n.y << g.size.Y, Size{g.size.X + n.level, g.size.Y + n.level}}, true
}

// HasCells reports whether the children are cells rather than blocks.
func (b *Block) HasCells() bool { return b.node.level == 0 }

// Cell returns child i of a block of cells, or 0 if it is still being made.
func (b *Block) Cell(i int) Page { return Page(b.node.children[i&63].Load()) }

// Child returns child i of a block of blocks, unless it is still being made.
func (b *Block) Child(i int) (Block, bool) {
	at := b.node.children[i&63].Load()
	west, south := b.corner(i)
	return Block{nodeAt(at), west, south, Size{b.child.X - levelStep, b.child.Y - levelStep}}, at != 0
}

func (b *Block) corner(i int) (west, south uint64) {
	return b.west + uint64(i&7)<<(b.child.X&63), b.south + uint64(i>>3)<<(b.child.Y&63)
}

// Rect returns the positions of child i, which must be occupied.
func (b *Block) Rect(i int) fixed.Rect {
	west, south := b.corner(i)
	east := min(west+1<<(b.child.X&63)-1, math.MaxUint32)
	north := min(south+1<<(b.child.Y&63)-1, math.MaxUint32)
	return fixed.Rect{Min: fixed.At(uint32(west), uint32(south)), Max: fixed.At(uint32(east), uint32(north))}
}

// Meeting returns the occupied children that share a position with r.
func (b *Block) Meeting(r fixed.Rect) uint64 {
	columns := span(r.Min.X(), r.Max.X(), b.west, b.child.X, 1)
	rows := span(r.Min.Y(), r.Max.Y(), b.south, b.child.Y, 8)
	return columns * 0x0101010101010101 & rows & b.node.occupied.Load()
}

// span returns width bits for each of the eight strips, 1<<shift steps wide from
// origin, that the interval meets.
func span(from, to uint32, origin uint64, shift uint8, width int64) uint64 {
	first := max((int64(from)-int64(origin))>>(shift&63), 0)
	last := min((int64(to)-int64(origin))>>(shift&63), 7)
	if first > last {
		return 0
	}
	return math.MaxUint64 >> ((64 - (last-first+1)*width) & 63) << (first * width & 63)
}
