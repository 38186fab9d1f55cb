package simd

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Mask returns a word whose bit i tells whether pos[i] is in r. There are at
// most 64 positions.
func Mask(pos []fixed.Pos, r fixed.Rect) uint64 { return mask(pos, r) }

// BucketsAhead is how far [Select] looks ahead, so those before are for its caller to load.
const BucketsAhead = 3

// Select appends, in order, the chosen IDs of the first n buckets whose positions are
// in r. Meanwhile it starts loading those that follow, whose Among it does not read.
func Select(dst []geo.ID, buckets []Bucket, n int, r fixed.Rect) []geo.ID {
	return selectIDs(dst, buckets, n, r)
}

// SelectLocated is [Select] that also appends to at, which is as long as ids, the very
// positions that it tested. Every bucket must have its positions.
func SelectLocated(ids []geo.ID, at []fixed.Pos, buckets []Bucket, n int, r fixed.Rect) ([]geo.ID, []fixed.Pos) {
	return selectLocated(ids, at, buckets, n, r)
}

// Coarseness is the unit of the places that [Classify] reads, in steps.
const Coarseness = 256

// A Drift is what [Classify] asks, by axis and in units of [Coarseness]. The assembly
// knows its layout.
type Drift struct {
	// A word's estimate is its place plus its velocity times Middle. It sweeps its speed
	// times Spread to either side of that.
	Middle, Spread [2]float32
	Outer, Inner   Bounds
}

// Bounds are a rectangle by its centre and half its sides, which are negative if it is empty.
type Bounds struct {
	Centre, Half [2]float32
}

// Classify reads at most 64 words, whose coordinates each have a place above a byte of signed
// velocity. Of the chosen ones it returns those whose sweep misses the outer bounds, and those
// whose estimate is not within the inner. Velocities of -128 are unknown: such a word is
// unsure and never missing.
func Classify(words []fixed.Pos, among uint64, d *Drift) (missing, unsure uint64) {
	missing, unsure = classify(words, among, d)
	among &= lowBits(len(words))
	return missing & among, unsure & among
}

// A Located is an object and its point. The assembly knows its layout.
type Located interface {
	~struct {
		ID    geo.ID
		Point geo.Point
	}
}

// AppendPoints appends each ID with the [fixed.Space.Point] of its position.
func AppendPoints[T Located](dst []T, ids []geo.ID, at []fixed.Pos, space *fixed.Space) []T {
	dst = slices.Grow(dst, len(ids))
	done := points(asLocated(dst[len(dst):len(dst)+len(ids)]), ids, at[:len(ids)], space)
	dst = dst[:len(dst)+done]
	for i := done; i < len(ids); i++ {
		dst = append(dst, T{ID: ids[i], Point: space.Point(at[i])})
	}
	return dst
}

// Compress appends ids[i], in order, for each bit i of among. There are at most
// 64 IDs; bits past the last are ignored.
func Compress(dst, ids []geo.ID, among uint64) []geo.ID { return compress(dst, ids, among) }

// Rows appends each i, in order, for which pos[i] is in r and times[i] is in
// the closed interval. The columns have one length, below 2^32.
func Rows(dst []uint32, pos []fixed.Pos, times []geo.Time, r fixed.Rect, from, to geo.Time) []uint32 {
	return rows(dst, pos, times, r, from, to)
}

// Equal appends each i, in order, for which ids[i] is id. There are fewer than
// 2^32 IDs.
func Equal(dst []uint32, ids []geo.ID, id geo.ID) []uint32 { return equal(dst, ids, id) }

// Prefetch starts loading the cache line at each address and does not wait for
// it. Any address is harmless, mapped or not. A call costs more than a
// prefetch, so pass all that one stage of a batch will need.
func Prefetch(addrs []uintptr) { prefetch(addrs) }

// PrefetchToWrite is [Prefetch] for lines that the caller will store into. It takes
// them from other cores' caches at once, rather than at the store.
func PrefetchToWrite(addrs []uintptr) { prefetchToWrite(addrs) }

// A Run is some bytes from the start of a cache line on.
type Run struct {
	Start uintptr
	Size  int
}

// PrefetchRuns is [Prefetch] for each line of each run.
func PrefetchRuns(runs []Run) { prefetchRuns(runs) }

// PrefetchLookup starts loading five lines from first on, one more at other, and one to be
// written. It is for a lone lookup, which is too brief to afford a list.
func PrefetchLookup(first, other, written uintptr) { prefetchLookup(first, other, written) }
