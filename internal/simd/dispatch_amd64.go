//go:build !purego && !race

package simd

import (
	"slices"

	"github.com/klauspost/cpuid/v2"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
)

const (
	// slack is the room that a kernel needs past its last result, since it
	// stores whole vectors.
	slack = 8
	// shortStretch is the fewest rows that are worth a call of a kernel.
	shortStretch = 64
	// longStretch bounds the time for which a goroutine cannot be preempted.
	longStretch = 4096
)

// detect relies on cpuid to leave out what the operating system has not enabled.
func detect() kernel {
	switch {
	case !cpuid.CPU.Supports(cpuid.AVX2, cpuid.BMI2, cpuid.POPCNT):
		return portable
	case !cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512DQ, cpuid.AVX512VL):
		return avx2
	}
	return avx512
}

func mask(pos []fixed.Pos, r fixed.Rect) uint64 {
	switch k := active.Load(); {
	case k == portable || len(pos) == 0:
		return maskGo(pos, r)
	case k == avx512:
		return maskAVX512(&pos[0], lowBits(len(pos)), r)
	}
	return maskAVX2(&pos[0], lowBits(len(pos)), r)
}

func selectIDs(dst, ids []geo.ID, pos []fixed.Pos, among uint64, r fixed.Rect) []geo.ID {
	pos, among = pos[:len(ids)], among&lowBits(len(ids))
	switch k, n := active.Load(), len(dst); {
	case among == 0:
		return dst
	case k == portable || cap(dst)-n < len(ids)+slack:
		// Appending grows dst only if the matches do not fit.
		return compressGo(dst, ids, among&mask(pos, r))
	case k == avx512:
		return dst[:n+selectAVX512(spare(dst), &ids[0], &pos[0], among, r)]
	default:
		return dst[:n+selectAVX2(spare(dst), &ids[0], &pos[0], among, r)]
	}
}

func compress(dst, ids []geo.ID, among uint64) []geo.ID {
	among &= lowBits(len(ids))
	switch k, n := active.Load(), len(dst); {
	case among == 0:
		return dst
	case k == portable || cap(dst)-n < len(ids)+slack:
		return compressGo(dst, ids, among)
	case k == avx512:
		return dst[:n+compressAVX512(spare(dst), &ids[0], among)]
	default:
		return dst[:n+compressAVX2(spare(dst), &ids[0], among)]
	}
}

func rows(dst []uint32, pos []fixed.Pos, times []geo.Time, r fixed.Rect, from, to geo.Time) []uint32 {
	k, times := active.Load(), times[:len(pos)]
	if k == portable {
		return rowsGo(dst, pos, times, r, from, to)
	}
	var end int
	for start := 0; start < len(pos); start = end {
		dst, end = nextStretch(dst, start, len(pos))
		if k == avx512 {
			dst = dst[:len(dst)+rowsAVX512(spare(dst), &pos[0], &times[0], start, end, r, from, to)]
		} else {
			dst = dst[:len(dst)+rowsAVX2(spare(dst), &pos[0], &times[0], start, end, r, from, to)]
		}
	}
	return dst
}

func equal(dst []uint32, ids []geo.ID, id geo.ID) []uint32 {
	k := active.Load()
	if k == portable {
		return equalGo(dst, ids, id)
	}
	var end int
	for start := 0; start < len(ids); start = end {
		dst, end = nextStretch(dst, start, len(ids))
		if k == avx512 {
			dst = dst[:len(dst)+equalAVX512(spare(dst), &ids[0], start, end, id)]
		} else {
			dst = dst[:len(dst)+equalAVX2(spare(dst), &ids[0], start, end, id)]
		}
	}
	return dst
}

// nextStretch returns how far from start one call of a kernel may scan a column
// of n rows, and dst with room for all those rows to match.
func nextStretch(dst []uint32, start, n int) (grown []uint32, end int) {
	dst = slices.Grow(dst, min(n-start, shortStretch)+slack)
	return dst, start + min(n-start, longStretch, cap(dst)-len(dst)-slack)
}

// spare returns the element just past the end of s.
func spare[T geo.ID | uint32](s []T) *T { return &s[:len(s)+1][len(s)] }
