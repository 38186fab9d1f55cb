package segment

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/storage/fault"
)

// A Segment reads an image. It is safe for concurrent use.
//
// Checksums are verified lazily: each block before its first use. A bad block, a bad
// offset and a page that the system cannot read all panic up to the exported method,
// which returns an error that names the file. That keeps the inner loops free of error
// paths.
type Segment struct {
	header
	layout
	file  string
	image []byte
	boxes boxtree.Tree
	// verified has a bit for each block that has passed. It is nil for an image
	// that never left memory.
	verified []atomic.Uint64
}

// damage is the panic that says what is wrong with an image.
type damage string

// Open returns the segment in an image that came from a file. It reads only the header.
func Open(file string, image []byte) (_ *Segment, err error) {
	s := &Segment{file: file, image: image}
	defer s.guard(&err, debug.SetPanicOnFault(true))
	if err := s.load(file, image); err != nil {
		return nil, err
	}
	s.layout = s.header.layout()
	if s.end != len(image) {
		return nil, fault.Damaged(file, "it has %d bytes instead of %d", len(image), s.end)
	}
	s.verified = make([]atomic.Uint64, (s.blocks()+63)/64)
	s.boxes = boxtree.OpenTree(image[s.tree:], s.cells, func(offset, length int) { s.need(s.tree+offset, length) })
	return s, nil
}

// trusted returns the segment in an image that was just built.
func trusted(h *header, image []byte) *Segment {
	s := &Segment{header: *h, layout: h.layout(), file: "a segment in memory", image: image}
	s.boxes = boxtree.OpenTree(image[s.tree:], s.cells, nil)
	return s
}

// Image returns the segment's bytes. The caller must not change them.
func (s *Segment) Image() []byte { return s.image }

// Len returns the number of rows.
func (s *Segment) Len() int { return s.Info.Rows }

// Chunks returns the number of chunks.
func (s *Segment) Chunks() int { return s.chunks }

// Bounds returns the box round the rows.
func (s *Segment) Bounds() boxtree.Box { return s.Info.Bounds }

// guard is deferred by each method that reads the image, with the setting that
// its own call of SetPanicOnFault replaced.
func (s *Segment) guard(err *error, panicOnFault bool) {
	debug.SetPanicOnFault(panicOnFault)
	switch cause := recover().(type) {
	case nil:
	case damage:
		*err = fault.Damaged(s.file, "%s", string(cause))
	case interface{ Addr() uintptr }:
		*err = fault.Damaged(s.file, "a page of it cannot be read; it was cut short, or the disk fails")
	case runtime.Error:
		*err = fault.Damaged(s.file, "its parts do not fit together (%v)", cause)
	default:
		panic(cause)
	}
}

// need verifies the blocks that hold a range of the image.
func (s *Segment) need(offset, length int) {
	if s.verified != nil {
		s.verify(offset, length)
	}
}

func (s *Segment) verify(offset, length int) {
	for block := offset >> blockBits; block <= (offset+length-1)>>blockBits; block++ {
		word, bit := &s.verified[block>>6], uint64(1)<<(block&63)
		if word.Load()&bit == 0 {
			s.check(block)
			word.Or(bit)
		}
	}
}

func (s *Segment) check(block int) {
	if s.checksum(s.image, block) != le.Uint32(s.image[s.checksums+4*block:]) {
		panic(damage(fmt.Sprintf("the block at byte %d fails its checksum", block*blockBytes)))
	}
}

// Verify checks every checksum afresh.
func (s *Segment) Verify() (err error) {
	defer s.guard(&err, debug.SetPanicOnFault(true))
	for block := range s.blocks() {
		s.check(block)
	}
	return nil
}

// extent returns entries i and i+1 of the table that starts at an offset.
func (s *Segment) extent(table, i int) (start, end int) {
	at := table + 4*i
	s.need(at, 8)
	both := le.Uint64(s.image[at : at+8])
	return int(uint32(both)), int(both >> 32)
}

// chunkData returns the image from the start of a chunk on.
func (s *Segment) chunkData(number uint32) []byte {
	start, end := s.extent(s.chunkStarts, int(number))
	s.need(start, end-start)
	return s.image[start:]
}
