package boxtree

import (
	"cmp"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestTheCellsOfATrackAreThoseOfItsRows(t *testing.T) {
	random := seeded.Rand(1, 1)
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
		tiling.Build(&bounds, sample, 100, 2, func(int) {})
		for _, rows := range tracks {
			var cells [len(rows)]uint32
			tiling.CellsOf(cells[:], rows[:])
			var reports []Sample
			for _, row := range rows {
				reports = append(reports, Sample{row.Time, row.Pos})
			}
			var want [Scattered]uint32
			if tiling.CellsAt(&want, reports); !slices.Equal(cells[:], want[:len(rows)]) {
				t.Fatalf("%v are in cells %v, want %v", rows, cells, want[:len(rows)])
			}
		}
	}
}

// At the widest bounds the first table resolves bits 30 to 32 of a coordinate that
// has only 32.
func TestCellsAreLightAtAnyWidth(t *testing.T) {
	random := seeded.Rand(2, 2)
	for bits := 16; bits <= 32; bits++ {
		bounds, sample := Empty, make([]Sample, 3*piecePoints)
		for i := range sample {
			sample[i].Pos = fixed.At(random.Uint32()>>(32-bits), random.Uint32()>>(32-bits))
			bounds.Add(0, sample[i].Pos)
		}
		var tiling Tiling
		tiling.Build(&bounds, slices.Clone(sample), 100, 2, func(int) {})
		held := make([]int, tiling.Cells())
		for reports := range slices.Chunk(sample, Scattered) {
			var cells [Scattered]uint32
			tiling.CellsAt(&cells, reports)
			for _, cell := range cells[:len(reports)] {
				held[cell]++
			}
		}
		if most := slices.Max(held); most > SamplesPerCell {
			t.Errorf("over %d bits, a cell holds %d points of the sample", bits, most)
		}
	}
}

func TestCellsAreNumberedInZOrderByAnyNumberOfWorkers(t *testing.T) {
	random := seeded.Rand(3, 3)
	bounds, sample := Empty, make([]Sample, 20*piecePoints)
	for i := range sample { // Ever denser towards a corner, on which many stand.
		shift := random.IntN(36)
		sample[i].Pos = fixed.At(random.Uint32()>>shift, random.Uint32()>>shift)
		bounds.Add(0, sample[i].Pos)
	}
	curve := func(s Sample) (z uint64) {
		for bit := range 32 {
			z |= uint64(s.Pos.X()>>bit&1|s.Pos.Y()>>bit&1<<1) << (2 * bit)
		}
		return z
	}
	var alone, shared Tiling
	alone.Build(&bounds, slices.Clone(sample), 100, 1, func(int) {})
	if shared.Build(&bounds, slices.Clone(sample), 100, 5, func(int) {}); !slices.Equal(alone.tables, shared.tables) {
		t.Error("five workers built other tables than one did")
	}
	sample = sample[:5000]
	slices.SortFunc(sample, func(a, b Sample) int { return cmp.Compare(curve(a), curve(b)) })
	var all []uint32
	for reports := range slices.Chunk(sample, Scattered) {
		var cells [Scattered]uint32
		shared.CellsAt(&cells, reports)
		all = append(all, cells[:len(reports)]...)
	}
	if last := int(all[len(all)-1]); !slices.IsSorted(all) || last >= shared.Cells() || last < shared.Cells()/2 {
		t.Errorf("the cells along the curve end at %d of %d; in order: %v", last, shared.Cells(), slices.IsSorted(all))
	}
}
