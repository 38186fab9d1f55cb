package segment

import (
	"iter"
	"math/bits"
	"slices"
	"sync"
)

// Roaring's portable format. First come a cookie and the number of containers,
// and with cookieWithRuns a bit for each that holds runs. Then each container's
// upper 16 bits and size less one; their offsets, unless there are runs and fewer
// than leastWithOffsets; and the containers of lower 16 bits: runs, or an array,
// or a bitset if there are more than mostInArray.
const (
	cookieWithoutRuns = 12346
	cookieWithRuns    = 12347
	leastWithOffsets  = 4
	mostInArray       = 4096
	bitsetWords       = 1 << 16 / 64
)

// eachContainer yields the rising numbers in groups that share their upper 16 bits.
func eachContainer(numbers []uint32) iter.Seq[[]uint32] {
	return func(yield func([]uint32) bool) {
		for rest := numbers; len(rest) > 0; {
			n := len(rest)
			if last := rest[0] | 0xffff; rest[n-1] > last {
				n, _ = slices.BinarySearch(rest, last+1)
			}
			if !yield(rest[:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

// bitmapBytes returns the size of the bitmap of some distinct, rising numbers.
func bitmapBytes(numbers []uint32) int {
	size := 8
	for c := range eachContainer(numbers) {
		size += 8 + min(2*len(c), 8*bitsetWords)
	}
	return size
}

// putBitmap stores that bitmap at the start of dst and returns its size. The library
// would allocate for each container, which was an eighth of the cost of a build.
func putBitmap(dst []byte, numbers []uint32) int {
	containers := 0
	for range eachContainer(numbers) {
		containers++
	}
	le.PutUint32(dst, cookieWithoutRuns)
	le.PutUint32(dst[4:], uint32(containers))
	head, at := 8, 8+8*containers
	for c := range eachContainer(numbers) {
		le.PutUint32(dst[head:], c[0]>>16|uint32(len(c)-1)<<16)
		le.PutUint32(dst[head+4*containers:], uint32(at))
		head, at = head+4, at+putContainer(dst[at:], c)
	}
	return at
}

func putContainer(dst []byte, numbers []uint32) int {
	if len(numbers) <= mostInArray {
		for i, n := range numbers {
			le.PutUint16(dst[2*i:], uint16(n))
		}
		return 2 * len(numbers)
	}
	clear(dst[:8*bitsetWords])
	for _, n := range numbers {
		dst[uint16(n)/8] |= 1 << (n % 8)
	}
	return 8 * bitsetWords
}

// A union is the OR of some cells' Roaring bitmaps. It reads them in place into a flat
// bitset: the library would allocate for each container, and a query unites dozens of
// small bitmaps.
type union struct {
	chunks []uint32 // in the order in which they were met
	seen   []uint64 // a bit for each of chunks
}

// A union goes back to the pool only with its bits cleared; a search that
// meets damage leaves its own to the collector.
var unions = sync.Pool{New: func() any { return new(union) }}

func (s *Segment) newUnion() *union {
	u := unions.Get().(*union)
	if words := (s.chunks + 1<<16 - 1) >> 16 * bitsetWords; words > len(u.seen) {
		u.seen = make([]uint64, words)
	}
	return u
}

func (u *union) done() {
	for _, number := range u.chunks {
		u.seen[number>>6] = 0
	}
	u.chunks = u.chunks[:0]
	unions.Put(u)
}

// add adds the chunks that have a report in a cell.
func (u *union) add(s *Segment, cell uint32) {
	start, end := s.extent(s.bitmapStarts, int(cell))
	s.need(start, end-start)
	runFlags, heads, data := splitBitmap(s.image[start:end:end])
	for i := range len(heads) / 4 {
		upper, size := uint32(le.Uint16(heads[4*i:])), int(le.Uint16(heads[4*i+2:]))+1
		seen, length := (*[bitsetWords]uint64)(u.seen[upper*bitsetWords:]), 8*bitsetWords
		switch {
		case runFlags != nil && runFlags[i/8]>>(i%8)&1 != 0:
			length = 2 + 4*int(le.Uint16(data))
			u.addRuns(seen, upper<<16, data[2:length])
		case size <= mostInArray:
			length = 2 * size
			u.addArray(seen, upper<<16, data[:length])
		default:
			u.addBitset(seen, upper<<16, data[:length])
		}
		data = data[length:]
	}
}

func splitBitmap(b []byte) (runFlags, heads, containers []byte) {
	var n, at int
	switch {
	case le.Uint32(b) == cookieWithoutRuns:
		n, at = int(le.Uint32(b[4:])), 8
	case le.Uint16(b) == cookieWithRuns:
		n = int(le.Uint16(b[2:])) + 1
		at = 4 + (n+7)/8
		runFlags = b[4:at]
	default:
		panic(damage("a cell's bitmap is malformed"))
	}
	heads, containers = b[at:at+4*n], b[at+4*n:]
	if runFlags == nil || n >= leastWithOffsets {
		containers = containers[4*n:]
	}
	return runFlags, heads, containers
}

func (u *union) addRuns(seen *[bitsetWords]uint64, base uint32, data []byte) {
	for next := uint32(0); len(data) > 0; data = data[4:] {
		first := uint32(le.Uint16(data))
		// Runs rise, so even malformed ones take at most 65,536 steps.
		for next = max(next, first); next <= first+uint32(le.Uint16(data[2:])); next++ {
			if word, bit := &seen[next>>6], uint64(1)<<(next&63); *word&bit == 0 {
				*word |= bit
				u.chunks = append(u.chunks, base|next)
			}
		}
	}
}

func (u *union) addArray(seen *[bitsetWords]uint64, base uint32, data []byte) {
	n := len(u.chunks)
	chunks := slices.Grow(u.chunks, len(data)/2)[:n+len(data)/2]
	for i := 1; i < len(data); i += 2 {
		lower := uint16(data[i-1]) | uint16(data[i])<<8
		word := seen[lower>>6]
		seen[lower>>6] = word | 1<<(lower&63)
		chunks[n] = base | uint32(lower)
		n += int(^word >> (lower & 63) & 1)
	}
	u.chunks = chunks[:n]
}

func (u *union) addBitset(seen *[bitsetWords]uint64, base uint32, data []byte) {
	for i := range seen {
		fresh := le.Uint64(data[8*i:]) &^ seen[i]
		for seen[i] |= fresh; fresh != 0; fresh &= fresh - 1 {
			u.chunks = append(u.chunks, base|uint32(64*i+bits.TrailingZeros64(fresh)))
		}
	}
}
