package simd

import (
	"math"
	"math/bits"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

func maskGo(pos []fixed.Pos, r fixed.Rect) uint64 {
	west, width := r.Min.X(), r.Max.X()-r.Min.X()
	south, height := r.Min.Y(), r.Max.Y()-r.Min.Y()
	var outside uint64
	for i := len(pos) - 1; i >= 0; i-- {
		// This is r.Contains without its branch, which a rectangle's edge
		// makes unpredictable: a difference borrows if p is beyond an edge.
		p := fixed.Pos(atomic.LoadUint64((*uint64)(&pos[i])))
		borrow := (uint64(width) - uint64(p.X()-west)) | (uint64(height) - uint64(p.Y()-south))
		outside = outside<<1 | borrow>>63
	}
	return ^outside & lowBits(len(pos))
}

func selectGo(dst []geo.ID, buckets []Bucket, r fixed.Rect) []geo.ID {
	for _, b := range buckets {
		ids, pos := b.columns()
		if pos != nil {
			b.Among &= maskGo(pos, r)
		}
		dst = appendChosen(dst, ids, b.Among)
	}
	return dst
}

func selectLocatedGo(ids []geo.ID, at []fixed.Pos, buckets []Bucket, r fixed.Rect) ([]geo.ID, []fixed.Pos) {
	for _, b := range buckets {
		idColumn, positions := b.columns()
		for ; b.Among != 0; b.Among &= b.Among - 1 {
			i := bits.TrailingZeros64(b.Among)
			if p := fixed.Pos(atomic.LoadUint64((*uint64)(&positions[i]))); r.Contains(p) {
				ids, at = append(ids, geo.ID(atomic.LoadUint64((*uint64)(&idColumn[i])))), append(at, p)
			}
		}
	}
	return ids, at
}

// classifyGo reads signs rather than branch on what it cannot foresee. Its conversions keep
// the compiler from fusing operations, so that it rounds as the other kernels do.
func classifyGo(words []fixed.Pos, among uint64, d *Drift) (missing, unsure uint64) {
	const sign = 1 << 31
	abs := func(v float32) float32 { return math.Float32frombits(math.Float32bits(v) &^ sign) }
	for among &= lowBits(len(words)); among != 0; among &= among - 1 {
		i := bits.TrailingZeros64(among)
		word := fixed.Pos(atomic.LoadUint64((*uint64)(&words[i])))
		for axis, half := range [2]uint32{word.X(), word.Y()} {
			place, v := float32(half/Coarseness), float32(int8(half))
			drift, unknown := float32(v*d.Middle[axis]), math.Float32bits(127-abs(v))
			outer := float32(abs(v)*d.Spread[axis]) + d.Outer.Half[axis] - abs(place-d.Outer.Centre[axis]+drift)
			inner := d.Inner.Half[axis] - abs(place-d.Inner.Centre[axis]+drift)
			missing |= uint64(math.Float32bits(outer)&^unknown/sign) << i
			unsure |= uint64((math.Float32bits(inner)|unknown)/sign) << i
		}
	}
	return missing, unsure
}

func appendChosen(dst, ids []geo.ID, among uint64) []geo.ID {
	for among &= lowBits(len(ids)); among != 0; among &= among - 1 {
		dst = append(dst, geo.ID(atomic.LoadUint64((*uint64)(&ids[bits.TrailingZeros64(among)]))))
	}
	return dst
}

func rowsGo(dst []uint32, pos []fixed.Pos, times []geo.Time, r fixed.Rect, from, to geo.Time) []uint32 {
	times = times[:len(pos)]
	for i, p := range pos {
		if r.Contains(p) && from <= times[i] && times[i] <= to {
			dst = append(dst, uint32(i))
		}
	}
	return dst
}

func equalGo(dst []uint32, ids []geo.ID, id geo.ID) []uint32 {
	for i, other := range ids {
		if other == id {
			dst = append(dst, uint32(i))
		}
	}
	return dst
}

// lowBits returns a word whose n lowest bits are set.
func lowBits(n int) uint64 { return 1<<uint(n) - 1 }
