//go:build !purego && !race

package simd

import (
	"slices"

	"github.com/klauspost/cpuid/v2"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

const (
	// slack is the room that a kernel needs past its last result, since it
	// stores whole vectors.
	slack = 8
	// minBatch is the fewest rows that are worth a call of a kernel.
	minBatch = 64
	// maxBatch bounds the time for which a goroutine cannot be preempted.
	maxBatch = 4096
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

// A bucket is scanned in a few nanoseconds, and a Go function that chose the
// kernel would add half as much again. So these three are inlined into their
// callers, and each kernel jumps to the one before it if it is not in use or dst
// is short of room.

func mask(pos []fixed.Pos, r fixed.Rect) uint64 { return maskAVX512(pos, r) }

func compress(dst, ids []geo.ID, among uint64) []geo.ID {
	compressAVX512(&dst, ids, among)
	return dst
}

func classify(words []fixed.Pos, among uint64, d *Drift) (missing, unsure uint64) {
	return classifyAVX512(words, among, d)
}

// Only the assembly refers to these.
var (
	_, _, _ = maskAVX2, compressAVX2, classifyAVX2
	_, _, _ = maskGo, compressGo, classifyGo
)

func compressGo(dst *[]geo.ID, ids []geo.ID, among uint64) { *dst = appendChosen(*dst, ids, among) }

func selectIDs(dst []geo.ID, buckets []Bucket, n int, r fixed.Rect) []geo.ID {
	k := active.Load()
	if k == portable || n == 0 {
		return selectGo(dst, buckets[:n], r)
	}
	dst = slices.Grow(dst, 64*n+slack)
	if k == avx512 {
		return dst[:len(dst)+selectAVX512(spare(dst), &buckets[0], &buckets[n-1], &buckets[len(buckets)-1], r)]
	}
	return dst[:len(dst)+selectAVX2(spare(dst), &buckets[0], &buckets[n-1], &buckets[len(buckets)-1], r)]
}

func selectLocated(ids []geo.ID, at []fixed.Pos, buckets []Bucket, n int, r fixed.Rect) ([]geo.ID, []fixed.Pos) {
	k := active.Load()
	if k == portable || n == 0 {
		return selectLocatedGo(ids, at, buckets[:n], r)
	}
	ids, at = slices.Grow(ids, 64*n+slack), slices.Grow(at, 64*n+slack)
	var found int
	if k == avx512 {
		found = selectLocatedAVX512(spare(ids), spare(at), &buckets[0], &buckets[n-1], &buckets[len(buckets)-1], r)
	} else {
		found = selectLocatedAVX2(spare(ids), spare(at), &buckets[0], &buckets[n-1], &buckets[len(buckets)-1], r)
	}
	return ids[:len(ids)+found], at[:len(at)+found]
}

// points fills the start of dst, and leaves the rest to its caller.
func points(dst []located, ids []geo.ID, at []fixed.Pos, space *fixed.Space) (done int) {
	const perStep = 4
	k, scale := active.Load(), space.Scale()
	for k != portable && len(dst)-done >= perStep {
		n := min(len(dst)-done, maxBatch) &^ (perStep - 1)
		if k == avx512 {
			pointsAVX512(&dst[done], &ids[done], &at[done], n, &scale)
		} else {
			pointsAVX2(&dst[done], &ids[done], &at[done], n, &scale)
		}
		done += n
	}
	return done
}

func rows(dst []uint32, pos []fixed.Pos, times []geo.Time, r fixed.Rect, from, to geo.Time) []uint32 {
	k, times := active.Load(), times[:len(pos)]
	if k == portable {
		return rowsGo(dst, pos, times, r, from, to)
	}
	var end int
	for start := 0; start < len(pos); start = end {
		dst, end = nextBatch(dst, start, len(pos))
		if k == avx512 {
			dst = dst[:len(dst)+rowsAVX512(spare(dst), pos, times, start, end, r, from, to)]
		} else {
			dst = dst[:len(dst)+rowsAVX2(spare(dst), pos, times, start, end, r, from, to)]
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
		dst, end = nextBatch(dst, start, len(ids))
		if k == avx512 {
			dst = dst[:len(dst)+equalAVX512(spare(dst), ids, start, end, id)]
		} else {
			dst = dst[:len(dst)+equalAVX2(spare(dst), ids, start, end, id)]
		}
	}
	return dst
}

// nextBatch returns how far from start one call of a kernel may scan a column
// of n rows, and dst with room for all those rows to match.
func nextBatch(dst []uint32, start, n int) (grown []uint32, end int) {
	dst = slices.Grow(dst, min(n-start, minBatch)+slack)
	return dst, start + min(n-start, maxBatch, cap(dst)-len(dst)-slack)
}

// spare returns the element just past the end of s.
func spare[T uint32 | geo.ID | fixed.Pos](s []T) *T { return &s[:len(s)+1][len(s)] }
