package cells

import (
	"math/rand/v2"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
)

func TestTheCellsOfATrackAreThoseOfItsRows(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 40 {
		bounds, spread := Empty, 1+random.Uint32()>>(2+random.IntN(30))
		var tracks [400][10]fixed.Row
		var sample []Sample
		for i := range tracks {
			row := fixed.Row{Time: geo.Time(random.IntN(1000)), Pos: fixed.At(random.Uint32N(spread), 1<<31+random.Uint32N(spread))}
			step := 1 + spread>>(2+random.IntN(12))
			for j := range tracks[i] {
				row.Time, row.Pos = row.Time+geo.Time(random.IntN(40)), row.Pos+fixed.At(random.Uint32N(step)/2, random.Uint32N(step)/2)
				tracks[i][j], sample = row, append(sample, Sample{row.Time, row.Pos})
				bounds.Add(row.Time, row.Pos)
			}
		}
		var tiling Tiling
		tiling.Build(&bounds, sample, 100, func(int) {})
		for _, rows := range tracks {
			var cells [len(rows)]uint32
			tiling.CellsOf(cells[:], rows[:])
			for i, row := range rows {
				if want := tiling.Cell(row.Time, row.Pos); cells[i] != want {
					t.Fatalf("row %d of %v is in cell %d, want %d", i, rows, cells[i], want)
				}
			}
		}
	}
}
