package segment

import (
	"cmp"
	"hash/crc32"
	"io"
	"math/bits"
	"runtime/debug"
	"slices"

	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

const (
	bucketsPerPiece = 4096
	// A file system may send a longer write past its cache, and these bytes are read next.
	longestWrite = 128 << 10
)

// A piece is a stretch of an image that can be written apart from the others.
type piece struct {
	start, end int
	// put fills the start of dst and returns how many bytes that was. The rest is padding.
	put func(dst []byte) int
}

func (p *piece) fill(dst []byte) { clear(dst[p.put(dst):]) }

// pieces returns the image up to its checksums, in order.
func (b *Builder) pieces(x *cellIndex) ([]piece, error) {
	l := b.header.layout()
	chunks, err := b.chunkPieces(&l)
	all := slices.Concat(chunks, b.directoryPieces(&l), x.pieces(&l))
	all = append(all, piece{put: func(dst []byte) int {
		b.header.put(dst)
		return headerBytes
	}})
	slices.SortStableFunc(all, func(p, q piece) int { return cmp.Compare(p.start, q.start) })
	end := l.checksums
	for i := range slices.Backward(all) {
		all[i].end, end = end, all[i].start
	}
	if err != nil {
		return nil, err
	}
	return all, nil
}

// word returns the piece that is one number.
func word(start, value int) piece {
	return piece{start: start, put: func(dst []byte) int {
		le.PutUint32(dst, uint32(value))
		return 4
	}}
}

// chunkPieces returns the chunks and their starts.
func (b *Builder) chunkPieces(l *layout) (pieces []piece, err error) {
	sizes := make([]int, (len(b.order)+chunksPerTask-1)/chunksPerTask)
	err = b.eachRange(touching.start(), len(b.order), chunksPerTask, func(start, end int) {
		size := 0
		for _, e := range b.order[start:end] {
			size += int(e.size)
		}
		sizes[start/chunksPerTask] = size
	})
	next := headerBytes
	for task, size := range sizes {
		offset, start, end := next, task*chunksPerTask, min((task+1)*chunksPerTask, len(b.order))
		putChunks := func(dst []byte) (n int) {
			for i := start; i < end; i++ {
				b.prefetch(i, end)
				e := b.order[i]
				n += copy(dst[n:], b.packed[e.start:e.start+e.size])
			}
			return n
		}
		putStarts := func(dst []byte) int {
			at := uint32(offset)
			for i, e := range b.order[start:end] {
				le.PutUint32(dst[4*i:], at)
				at += e.size
			}
			return 4 * (end - start)
		}
		pieces = append(pieces, piece{start: offset, put: putChunks}, piece{start: l.chunkStarts + 4*start, put: putStarts})
		next += size
	}
	return append(pieces, word(l.chunkStarts+4*len(b.order), next)), err
}

// directoryPieces returns the buckets and the directory.
func (b *Builder) directoryPieces(l *layout) (pieces []piece) {
	entries := make([]int, len(b.parts)+1) // before each part
	for part, chunks := range b.parts {
		entries[part+1] = entries[part] + len(chunks)
		pieces = append(pieces, piece{start: l.directory + 4*entries[part], put: func(dst []byte) int {
			for i := range chunks {
				_, tag := l.place(chunks[i].keyPrefix)
				le.PutUint32(dst[4*i:], tag<<chunkBits|chunks[i].number)
			}
			return 4 * len(chunks)
		}})
	}
	buckets, partBits := 1<<l.bucketBits, bits.Len(uint(len(b.parts)))-1
	for first := 0; first < buckets; first += bucketsPerPiece {
		pieces = append(pieces, piece{start: l.buckets + 4*first, put: func(dst []byte) int {
			part, n := first<<partBits>>l.bucketBits, min(bucketsPerPiece, buckets-first)
			putBuckets(dst[:4*n], l, first, b.parts[part:], entries[part])
			return 4 * n
		}})
	}
	return append(pieces, word(l.buckets+4*buckets, b.header.chunks))
}

// putBuckets fills dst with the buckets from first on. Their chunks are in parts, which
// start at the given entry of the directory.
func putBuckets(dst []byte, l *layout, first int, parts [][]packedChunk, entry int) {
	var counts [bucketsPerPiece]uint32
	n := len(dst) / 4
counting:
	for _, chunks := range parts {
		for i := range chunks {
			switch bucket, _ := l.place(chunks[i].keyPrefix); {
			case bucket < first:
				entry++
			case bucket < first+n:
				counts[bucket-first]++
			default:
				break counting
			}
		}
	}
	for i, count := range counts[:n] {
		le.PutUint32(dst[4*i:], uint32(entry))
		entry += int(count)
	}
}

// pieces returns the tree, the bitmaps and their starts.
func (x *cellIndex) pieces(l *layout) []piece {
	pieces := []piece{{start: l.tree, put: func(dst []byte) int {
		boxtree.PutTree(dst, x.boxes)
		return boxtree.TreeBytes(len(x.boxes))
	}}}
	next := l.bitmaps
	for first := 0; first < len(x.cells); first += cellsPerTask {
		offset, cells := next, x.cells[first:min(first+cellsPerTask, len(x.cells))]
		putBitmaps := func(dst []byte) (n int) {
			for _, cell := range cells {
				n += putBitmap(dst[n:], x.members[cell.start:cell.end])
			}
			return n
		}
		putStarts := func(dst []byte) int {
			at := uint32(offset)
			for i, cell := range cells {
				le.PutUint32(dst[4*i:], at)
				at += cell.bitmapBytes
			}
			return 4 * len(cells)
		}
		pieces = append(pieces, piece{start: offset, put: putBitmaps}, piece{start: l.bitmapStarts + 4*first, put: putStarts})
		for _, cell := range cells {
			next += int(cell.bitmapBytes)
		}
	}
	return append(pieces, word(l.bitmapStarts+4*len(x.cells), next))
}

// assemble writes the image to memory.
func (b *Builder) assemble(pieces []piece, memory *offheap.Buffer[byte]) (*Segment, error) {
	l := b.header.layout()
	image := memory.Take(l.end)
	if err := b.touch(image); err != nil {
		return nil, err
	}
	err := b.each(copying, len(pieces), func(_, i int) error {
		pieces[i].fill(image[pieces[i].start:pieces[i].end])
		return nil
	})
	if err != nil {
		return nil, err
	}
	err = b.eachRange(summing, l.blocks(), blocksPerTask, func(start, end int) {
		for block := start; block < end; block++ {
			le.PutUint32(image[l.checksums+4*block:], l.checksum(image, block))
		}
	})
	if err != nil {
		return nil, err
	}
	return trusted(&b.header, image), nil
}

// touch pre-faults fresh memory, a huge page to a worker. Workers that fault on the same
// page would each have one zeroed, and all but one in vain.
func (b *Builder) touch(fresh []byte) error {
	const hugePage = 2 << 20
	return b.eachRange(touching, len(fresh), hugePage, func(start, end int) { offheap.Touch(fresh[start:end]) })
}

// write writes the image to a file, holding only a piece of it at a time.
func (b *Builder) write(file io.Writer, pieces []piece) (err error) {
	defer catchFault(&err, debug.SetPanicOnFault(true))
	var pending, checksums []byte
	flush := func(n int) error {
		for block := range slices.Chunk(pending[:n], blockBytes) {
			checksums = le.AppendUint32(checksums, crc32.Checksum(block, castagnoli))
		}
		err := writeCached(file, pending[:n])
		pending = pending[:copy(pending, pending[n:])]
		return err
	}
	for i, p := range pieces {
		if err := b.report(stage{touching.from, 1}, i, len(pieces)); err != nil {
			return err
		}
		had := len(pending)
		pending = slices.Grow(pending, p.end-p.start)[:had+p.end-p.start]
		if p.fill(pending[had:]); len(pending) >= longestWrite {
			if err := flush(len(pending) &^ (blockBytes - 1)); err != nil {
				return err
			}
		}
	}
	if err := flush(len(pending)); err != nil {
		return err
	}
	return writeCached(file, checksums)
}

// writeCached writes data in stretches that are short enough to stay in the page cache.
func writeCached(file io.Writer, data []byte) error {
	for stretch := range slices.Chunk(data, longestWrite) {
		if _, err := file.Write(stretch); err != nil {
			return err
		}
	}
	return nil
}
