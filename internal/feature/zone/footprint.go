package zone

import "github.com/mmgrid/mmgrid/internal/model/fixed"

const (
	footprintSide = 1024
	// A word of a footprint holds the cells from its first on, up to the middle of
	// the next word's. So any wordCells neighbours are together in one word.
	wordCells = 32
)

// A footprint has a bit for each cell that a zone's box reaches. Its grid is wrapped
// round in both directions, so a cell shares its bit with some that are far away.
type footprint struct {
	shift uint // a cell's side is 1<<shift steps
	words [footprintSide / wordCells][footprintSide]uint64
}

// cells returns r's first column and row, and how many more of each it reaches.
func (f *footprint) cells(r fixed.Rect) (west, south, columns, rows uint32) {
	shift := f.shift % 32
	west, south = r.Min.X()>>shift, r.Min.Y()>>shift
	return west, south, r.Max.X()>>shift - west, r.Max.Y()>>shift - south
}

func (f *footprint) add(r fixed.Rect) {
	west, south, columns, rows := f.cells(r)
	for x, end := west, west+min(columns+1, footprintSide); x < end; {
		n := min(end-x, wordCells-x%wordCells)
		cells := (uint64(1)<<n - 1) << (x % wordCells)
		own, before := &f.words[x%footprintSide/wordCells], &f.words[(x-wordCells)%footprintSide/wordCells]
		for y := range min(rows+1, footprintSide) {
			own[(south+y)%footprintSide] |= cells
			before[(south+y)%footprintSide] |= cells << wordCells
		}
		x += n
	}
}

// mayMeet is true for a Rect that meets one that was added, and for few others.
func (f *footprint) mayMeet(r fixed.Rect) bool {
	west, south, columns, rows := f.cells(r)
	if columns|rows >= wordCells {
		return true
	}
	words := &f.words[west%footprintSide/wordCells]
	row := func(y uint32) uint64 { return words[(south+min(y, rows))%footprintSide] }
	// Nearly always these are all, which spares a loop of unpredictable length.
	found := row(0) | row(1) | row(2) | row(3) | row(4)
	for y := uint32(5); y <= rows; y++ {
		found |= row(y)
	}
	return found>>(west%wordCells)&(2<<columns-1) != 0
}
