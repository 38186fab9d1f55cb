package segment

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/bits"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/storage/fault"
)

const (
	// MaxRows is the most rows that are sure to fit in a segment: each may be a chunk, and a
	// directory entry has 24 bits for a chunk's number.
	MaxRows = 1<<chunkBits - 1
	// MaxDenseRows is the most rows of a segment, in at most MaxRows chunks. Offsets have 32 bits.
	MaxDenseRows = 3 * MaxRows
)

// MaxPartBits is the most Bits of a segment's key range.
const MaxPartBits = 16

const (
	magic       = "mmgridSG"
	format      = fault.Format
	headerBytes = 192
	// Each block of the image has a checksum, so that a query verifies only
	// the pages that it reads.
	blockBits  = 12
	blockBytes = 1 << blockBits
	// A directory entry is the 8 bits of a key that follow its bucket's, above
	// the number of a chunk.
	chunkBits       = 24
	tagBits         = 32 - chunkBits
	chunksPerBucket = 8
)

var (
	le         = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// Origin says where a segment's rows came from.
type Origin struct {
	Space geo.Space
	// Part is its key range: it has no row of an object outside it.
	Part track.Part
	// Sequence numbers the first and the last sealing whose rows it holds. Of
	// two rows of an object, the one sealed later arrived later.
	Sequence [2]uint64
	// Arrival holds the times by the engine's clock at which they arrived.
	Arrival track.Span
}

// Info is what a segment's header says of its rows.
type Info struct {
	Origin
	Bounds                    boxtree.Box
	Rows, Tombstones, Objects int
	// LongestTrack is the most rows of one object. Format 1 does not have it, and
	// gives the mean.
	LongestTrack int
}

// A header is all that opening reads.
type header struct {
	Info
	chunks, cells           int
	chunkBytes, bitmapBytes int
	timeCode
}

// A timeCode says how a chunk stores its base time and its stride.
type timeCode struct {
	epoch     geo.Time // base times count from here
	timeBytes int
}

// timeCodeFor returns the code for rows within the span. A chunk's base may lie
// before its first row by as much as the chunk lasts.
func timeCodeFor(span track.Span) timeCode {
	length := max(span.To-span.From, 1)
	return timeCode{epoch: span.From - length, timeBytes: (bits.Len64(uint64(2*length)) + 7) / 8}
}

// A layout is where each section of an image starts. The chunks follow the header.
type layout struct {
	chunkStarts, buckets, directory, tree, bitmapStarts, bitmaps, checksums, end int

	bucketBits uint
}

func (h *header) layout() layout {
	l := layout{bucketBits: track.PartBits(h.chunks, chunksPerBucket)}
	at := headerBytes + h.chunkBytes + slack
	section := func(size int) int {
		const cacheLine = 64
		start := (at + cacheLine - 1) &^ (cacheLine - 1)
		at = start + size
		return start
	}
	l.chunkStarts = section(4 * (h.chunks + 1))
	l.buckets = section(4 * (1<<l.bucketBits + 1))
	l.directory = section(4 * h.chunks)
	l.tree = section(boxtree.TreeBytes(h.cells))
	l.bitmapStarts = section(4 * (h.cells + 1))
	l.bitmaps = section(h.bitmapBytes)
	l.checksums = section(0)
	l.end = l.checksums + 4*l.blocks()
	return l
}

func (l *layout) blocks() int { return (l.checksums + blockBytes - 1) / blockBytes }

// checksum computes the checksum of a block.
func (l *layout) checksum(image []byte, block int) uint32 {
	return crc32.Checksum(image[block*blockBytes:min((block+1)*blockBytes, l.checksums)], castagnoli)
}

// place returns the bucket and the tag of the key that starts with prefix.
func (l *layout) place(prefix uint32) (bucket int, tag uint32) {
	return int(prefix >> (32 - l.bucketBits)), prefix << l.bucketBits >> (32 - tagBits)
}

// keyPrefix returns the first bits in which the keys of the segment's part differ.
func (h *header) keyPrefix(key uint64) uint32 { return uint32(key << (h.Part.Bits & 63) >> 32) }

// counts lists the header's 32-bit fields in their stored order.
func (h *header) counts() []*int {
	return []*int{&h.Rows, &h.Tombstones, &h.Objects, &h.chunks, &h.cells, &h.chunkBytes, &h.bitmapBytes, &h.timeBytes}
}

func (h *header) put(image []byte) {
	clear(image[:headerBytes])
	copy(image, magic)
	le.PutUint32(image[8:], format)
	for i, n := range h.counts() {
		le.PutUint32(image[16+4*i:], uint32(*n))
	}
	h.Bounds.Put(image[48:])
	for i, v := range []uint64{uint64(h.epoch), h.Sequence[0], h.Sequence[1], uint64(h.Arrival.From), uint64(h.Arrival.To)} {
		le.PutUint64(image[80+8*i:], v)
	}
	if h.Space.IsPlane() {
		b := h.Space.Bounds()
		image[120] = 1
		for i, v := range []float64{b.Min.X, b.Min.Y, b.Max.X, b.Max.Y} {
			le.PutUint64(image[128+8*i:], math.Float64bits(v))
		}
	}
	image[121] = byte(h.Part.Bits)
	le.PutUint32(image[124:], uint32(h.LongestTrack))
	le.PutUint32(image[160:], uint32(h.Part.Number))
	le.PutUint32(image[12:], headerChecksum(image))
}

// headerChecksum covers all of the header but itself. Every format keeps it so,
// which tells a newer file from a damaged one.
func headerChecksum(image []byte) uint32 {
	return crc32.Update(crc32.Checksum(image[:12], castagnoli), castagnoli, image[16:headerBytes])
}

func (h *header) load(file string, image []byte) error {
	switch {
	case len(image) < headerBytes || string(image[:len(magic)]) != magic:
		return fault.Damaged(file, "it does not start as a segment does")
	case le.Uint32(image[12:]) != headerChecksum(image):
		return fault.Damaged(file, "its header fails its checksum")
	case le.Uint32(image[8:]) > format:
		return fault.Newer(file, le.Uint32(image[8:]))
	}
	for i, n := range h.counts() {
		*n = int(le.Uint32(image[16+4*i:]))
	}
	h.Bounds.Load((*[boxtree.BoxBytes]byte)(image[48:]))
	word := func(i int) uint64 { return le.Uint64(image[80+8*i:]) }
	h.epoch, h.Sequence = geo.Time(word(0)), [2]uint64{word(1), word(2)}
	h.Arrival = track.Span{From: geo.Time(word(3)), To: geo.Time(word(4))}
	h.Space = geo.Earth
	if image[120] != 0 {
		edge := func(i int) float64 { return math.Float64frombits(le.Uint64(image[128+8*i:])) }
		h.Space = geo.Plane(geo.Box{Min: geo.Point{X: edge(0), Y: edge(1)}, Max: geo.Point{X: edge(2), Y: edge(3)}})
	}
	// Format 1 has zeros here, which mean all keys.
	h.Part = track.Part{Number: int(le.Uint32(image[160:])), Bits: uint(image[121])}
	h.LongestTrack = max(int(le.Uint32(image[124:])), h.Rows/max(h.Objects, 1))
	if h.Part.Bits > MaxPartBits || !(track.Part{}).Covers(h.Part) {
		return fault.Damaged(file, "its key range is impossible")
	}
	if h.Rows > MaxDenseRows || h.chunks > min(h.Rows, MaxRows) || h.Rows > h.chunks*maxChunkRows || h.timeBytes > 7 || !track.Always.Covers(h.Bounds.Span) {
		return fault.Damaged(file, "its header contradicts itself")
	}
	return nil
}
