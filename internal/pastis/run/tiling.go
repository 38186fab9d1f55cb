package run

import (
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// A tiling is an implicit k-d tree that splits a sample at its medians, by X and Y in turn.
// Unlike a segment's it covers all of space, since it is made before the rows that it serves.
type tiling struct {
	depth int // even
	// Node n has children 2n and 2n+1. The second has the coordinates above splits[n].
	splits []uint32
	frames []frame // of each cell
	tree   boxtree.Tree
}

// newTiling reorders the sample, which lies within the bounds. It calls pause now and then.
func newTiling(sample []fixed.Pos, bounds fixed.Rect, depth int, pause func()) *tiling {
	cells := 1 << depth
	t := &tiling{depth: depth, splits: make([]uint32, cells), frames: make([]frame, cells)}
	boxes := make([]boxtree.Box, cells)
	var split func(node int, sample []fixed.Pos, b boxtree.Box)
	split = func(node int, sample []fixed.Pos, b boxtree.Box) {
		if node >= cells {
			boxes[node-cells], t.frames[node-cells] = b, frameOf(&b)
			return
		} else if node < 16 {
			pause()
		}
		low, high, half := b, b, len(sample)/2
		if bits.Len(uint(node))%2 == 1 {
			t.splits[node] = min(max(median(sample, fixed.Pos.X), b.West), b.East)
			low.East, high.West = t.splits[node], t.splits[node]
		} else {
			t.splits[node] = min(max(median(sample, fixed.Pos.Y), b.South), b.North)
			low.North, high.South = t.splits[node], t.splits[node]
		}
		split(2*node, sample[:half], low)
		split(2*node+1, sample[half:], high)
	}
	split(1, sample, boxtree.Box{West: bounds.Min.X(), South: bounds.Min.Y(), East: bounds.Max.X(), North: bounds.Max.Y(), Span: track.Always})
	data := make([]byte, boxtree.TreeBytes(cells))
	boxtree.PutTree(data, boxes)
	t.tree = boxtree.OpenTree(data, cells, nil)
	return t
}

// median is quickselect. It leaves the lesser half of the sample first.
func median(sample []fixed.Pos, coordinate func(fixed.Pos) uint32) uint32 {
	if len(sample) == 0 {
		return 0
	}
	middle := len(sample) / 2
	for low, high := 0, len(sample)-1; low < high; {
		pivot, i, j := coordinate(sample[low+rand.IntN(high-low+1)]), low, high
		for i <= j {
			for coordinate(sample[i]) < pivot {
				i++
			}
			for coordinate(sample[j]) > pivot {
				j--
			}
			if i <= j {
				sample[i], sample[j] = sample[j], sample[i]
				i, j = i+1, j-1
			}
		}
		if j < middle {
			low = i
		}
		if middle < i {
			high = j
		}
	}
	return coordinate(sample[middle])
}

// cellsOf sets cells[i] to the cell of positions[i]. All descend side by side, without
// a branch, so that their loads overlap.
func (t *tiling) cellsOf(cells []uint16, positions []fixed.Pos) {
	splits, cells := t.splits, cells[:len(positions)]
	for i := range cells {
		cells[i] = 1
	}
	for range t.depth / 2 {
		for i, p := range positions {
			node := uint64(cells[i])
			node = 2*node + (uint64(splits[node])-uint64(p.X()))>>63
			cells[i] = uint16(2*node + (uint64(splits[node])-uint64(p.Y()))>>63)
		}
	}
	for i := range cells {
		cells[i] -= uint16(len(splits))
	}
}

// A frame packs a report of one cell into an entry of eight bytes. The entry has the form
// of a position, so that the same vector scan tests it: the high half of each coordinate is
// the report's, on a scale of 65,536 steps across the cell, and the low halves are its address.
type frame struct {
	west, south uint32
	shift       uint8
}

const halfBits = 16

func frameOf(b *boxtree.Box) frame {
	return frame{b.West, b.South, uint8(max(bits.Len32((b.East-b.West)|(b.North-b.South))-halfBits, 0))}
}

func (f *frame) entry(p fixed.Pos, row address) fixed.Pos {
	x, y := (p.X()-f.west)>>(f.shift&31), (p.Y()-f.south)>>(f.shift&31)
	return fixed.At(x<<halfBits|uint32(row>>halfBits), y<<halfBits|uint32(row&math.MaxUint16))
}

func rowOf(entry fixed.Pos) address {
	return address(entry.X()<<halfBits | entry.Y()&math.MaxUint16)
}

// scale returns the least and the greatest entry coordinate that may lie from low to high,
// and those that surely do. Either pair is reversed if there are none.
func (f *frame) scale(origin, low, high uint32) (may, must [2]uint32) {
	step := int64(1) << f.shift
	from, to := int64(low)-int64(origin), int64(high)-int64(origin)
	steps := func(first, last int64) [2]uint32 {
		if first, last = max(first, 0), min(last, math.MaxUint16); first > last {
			return [2]uint32{1, 0}
		}
		return [2]uint32{uint32(first) << halfBits, uint32(last)<<halfBits | math.MaxUint16}
	}
	return steps(from>>f.shift, to>>f.shift), steps((from+step-1)>>f.shift, (to+1)>>f.shift-1)
}

// rects returns where the entries lie that may be in a box, and those that surely are.
func (f *frame) rects(b *boxtree.Box) (may, must boxtree.Box) {
	mayX, mustX := f.scale(f.west, b.West, b.East)
	mayY, mustY := f.scale(f.south, b.South, b.North)
	return boxtree.Box{West: mayX[0], East: mayX[1], South: mayY[0], North: mayY[1]},
		boxtree.Box{West: mustX[0], East: mustX[1], South: mustY[0], North: mustY[1]}
}
