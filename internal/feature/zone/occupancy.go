package zone

import "github.com/mmgrid/mmgrid/internal/model/fixed"

const (
	occupancySide = 1024
	// The words of a row overlap by half: each holds 64 cells and starts wordCells after
	// the last. So any wordCells neighbours are together in one word.
	wordCells = 32
)

// An occupancy is a bitmap of the grid cells that any zone's bounding box reaches. The
// grid wraps in both directions, so a cell shares its bit with some that are far away.
type occupancy struct {
	shift uint // a cell's side is 1<<shift steps
	words [occupancySide / wordCells][occupancySide]uint64
}

// cells returns r's first column and row, and how many more of each it reaches.
func (f *occupancy) cells(r fixed.Rect) (west, south, columns, rows uint32) {
	shift := f.shift % 32
	west, south = r.Min.X()>>shift, r.Min.Y()>>shift
	return west, south, r.Max.X()>>shift - west, r.Max.Y()>>shift - south
}

func (f *occupancy) add(r fixed.Rect) {
	west, south, columns, rows := f.cells(r)
	for x, end := west, west+min(columns+1, occupancySide); x < end; {
		n := min(end-x, wordCells-x%wordCells)
		cells := (uint64(1)<<n - 1) << (x % wordCells)
		own, before := &f.words[x%occupancySide/wordCells], &f.words[(x-wordCells)%occupancySide/wordCells]
		for y := range min(rows+1, occupancySide) {
			own[(south+y)%occupancySide] |= cells
			before[(south+y)%occupancySide] |= cells << wordCells
		}
		x += n
	}
}

// mayMeet is true for a Rect that meets one that was added, and for few others.
func (f *occupancy) mayMeet(r fixed.Rect) bool {
	west, south, columns, rows := f.cells(r)
	if columns|rows >= wordCells {
		return true
	}
	words := &f.words[west%occupancySide/wordCells]
	row := func(y uint32) uint64 { return words[(south+min(y, rows))%occupancySide] }
	// Nearly always these are all, which spares a loop of unpredictable length.
	found := row(0) | row(1) | row(2) | row(3) | row(4)
	for y := uint32(5); y <= rows; y++ {
		found |= row(y)
	}
	return found>>(west%wordCells)&(2<<columns-1) != 0
}
