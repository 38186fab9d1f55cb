package segment

import (
	"math"
	"math/bits"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// A readOrder is directory entries sorted roughly into the storage order of their
// chunks. Memory is then read forwards, and each chunk lies near the one before.
type readOrder struct {
	numbers   []uint32
	places    []uint32 // of each among the entries
	addresses []uintptr
}

var readOrders = sync.Pool{New: func() any { return new(readOrder) }}

// plan is one pass of a radix sort, on the top bits of the entries' chunk numbers. It
// also prefetches the chunks' offsets.
func (r *readOrder) plan(s *Segment, e entries) {
	const sortedBits = 11
	var starts [1 << sortedBits]uint32
	n, shift := e.end-e.start, max(bits.Len(uint(s.chunks))-sortedBits, 0)
	r.numbers, r.places = slices.Grow(r.numbers[:0], n)[:n], slices.Grow(r.places[:0], n)[:n]
	for i := range n {
		_, number := s.entry(e.start + i)
		starts[number>>shift]++
	}
	track.Accumulate(starts[:])
	for i := range n {
		_, number := s.entry(e.start + i)
		next := &starts[number>>shift]
		r.numbers[*next], r.places[*next] = number, uint32(i)
		*next++
	}
	// Where a chunk starts has to be known before it can be prefetched.
	addresses, chunkStarts := r.addresses[:0], offheap.Address(&s.image[s.chunkStarts])
	for _, number := range r.numbers {
		addresses = append(addresses, chunkStarts+4*uintptr(number))
	}
	simd.Prefetch(addresses)
	r.addresses = addresses
}

// ScanPruned appends the chunks of a part, cut to the span, by key and then time. It unpacks
// only those that the marker wants, and never a velocity.
func (s *Segment) ScanPruned(dst *track.PrunedScan, part track.Part, span track.Span) (err error) {
	defer s.guard(&err, debug.SetPanicOnFault(true))
	r := readOrders.Get().(*readOrder)
	defer readOrders.Put(r)
	r.plan(s, s.entriesOf(part))
	first := len(dst.Chunks)
	dst.Chunks = slices.Grow(dst.Chunks, len(r.numbers))[:first+len(r.numbers)]
	clear(dst.Chunks[first:])
	for i, ch := range s.eachChunk(r.numbers) {
		id, when, start, end := ch.id(), track.Span{From: ch.time(0), To: ch.time(ch.shape.rows() - 1)}, uint(0), ch.shape.rows()
		if !span.Covers(when) {
			if start, end = ch.during(span); start < end {
				when = track.Span{From: ch.time(start), To: ch.time(end - 1)}
			}
		}
		if start == end || !part.Has(track.Key(id)) {
			when, end = track.NoTime, start
		} else if ch.corner == fixed.Nowhere {
			end = start
		}
		place := uint32(first) + r.places[i]
		out := &dst.Chunks[place]
		out.ID, out.From, out.To, out.Reports = id, when.From, when.To, uint32(end-start)
		if start < end && dst.Marker.Wants(ch.reach()) {
			ch.unpackPlaces(dst.Show(place, int(end-start)), start)
		}
	}
	return nil
}

// reach returns a bounding box of the chunk's reports, taken from its header alone. It
// is less than twice as wide and high as the tight one.
func (ch *chunk) reach() fixed.Rect {
	far := func(least uint32, width uint) uint32 { return uint32(min(uint64(least)+mask(width), math.MaxUint32)) }
	return fixed.Rect{Min: ch.corner, Max: fixed.At(far(ch.corner.X(), ch.shape.x()), far(ch.corner.Y(), ch.shape.y()))}
}
