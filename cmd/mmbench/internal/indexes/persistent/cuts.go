package persistent

import (
	"math"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

func splitsOf(percent float64) index.Parameter {
	return index.Parameter{Name: "splits", Usage: "cuts to share among the records, in percent of their number", Default: percent, Max: 1000}
}

// A piece is a part of a record's lifetime, and the box of its motion meanwhile.
type piece struct {
	lifetime
	box    fixed.Rect
	record int32
}

// volume returns that of a step's boxes, in space and time, after so many equally spaced cuts.
// A point counts as one step wide.
func (r *record) volume(cuts int) float64 {
	parts := float64(cuts + 1)
	return float64(r.end-r.start) * (1 + math.Abs(r.to.X-r.from.X)/parts) * (1 + math.Abs(r.to.Y-r.from.Y)/parts)
}

// shareCuts gives each cut to the record in which it saves most volume. That is optimal,
// since every cut of a record saves less than the one before.
func shareCuts(records []record, budget int) []int {
	cuts := make([]int, len(records))
	var best index.Heap[int]
	offer := func(i int) {
		// A piece lasts at least a millisecond.
		if r := &records[i]; r.from != r.to && geo.Time(cuts[i]+1) < r.end-r.start {
			best.Push(r.volume(cuts[i]+1)-r.volume(cuts[i]), i)
		}
	}
	for i := 0; i < len(records) && budget > 0; i++ {
		offer(i)
	}
	for ; budget > 0 && len(best) > 0; budget-- {
		i := best.Pop().Item
		cuts[i]++
		offer(i)
	}
	return cuts
}

// cut divides the records into some percent more pieces.
func (h *History) cut(percent float64) []piece {
	budget := int(percent / 100 * float64(len(h.records)))
	pieces := make([]piece, 0, len(h.records))
	for i, cuts := range shareCuts(h.records, budget) {
		r := &h.records[i]
		for start, left := r.start, cuts+1; left > 0; left-- {
			end := r.end
			if left > 1 {
				end = start + (r.end-start)/geo.Time(left)
			}
			pieces, start = append(pieces, piece{lifetime{start, end}, r.box(start, end), int32(i)}), end
		}
	}
	return pieces
}

func (r *record) box(from, to geo.Time) fixed.Rect {
	a, b := r.at(from), r.at(to)
	whole := func(v float64) uint32 { return uint32(min(max(v, 0), math.MaxUint32-1)) }
	return fixed.Rect{
		Min: fixed.At(whole(min(a.X, b.X)), whole(min(a.Y, b.Y))),
		Max: fixed.At(whole(math.Ceil(max(a.X, b.X))), whole(math.Ceil(max(a.Y, b.Y)))),
	}
}
