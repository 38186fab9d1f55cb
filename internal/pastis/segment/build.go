package segment

import (
	"bytes"
	"iter"
	"slices"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

const (
	// A part is sorted and packed within a core's second-level cache.
	rowsPerPart = 6144
	// Each task of these sizes is well under a millisecond of work.
	chunksPerTask, cellsPerTask, blocksPerTask = 2048, 128, 256
)

// Input describes the rows of a segment to be built.
type Input struct {
	Origin
	// Rows is at least their number and at most MaxRows; Span holds their times.
	Rows int
	Span track.Span
	// Tracks returns the tracks of a part, in memory that lasts until the same
	// worker calls again.
	Tracks func(worker int, part track.Part) ([]fixed.Row, error)
	// SlotLength is how long a time slot should be. 0 lets the rows decide.
	SlotLength geo.Time
	// Progress is told often, by any worker, what share of the work is done. An
	// error from it ends the work.
	Progress func(done float64) error
}

// A Builder makes segments, one at a time, and keeps its working memory from one
// to the next. What it makes does not depend on the number of workers.
type Builder struct {
	in      *Input
	header  header
	workers []worker
	tiling  boxtree.Tiling

	// parts lists the chunks by key and time; packed holds their bytes, in no order.
	parts  [][]packedChunk
	packed arena[byte]
	chunks arena[packedChunk]
	// order lists the chunks by their number in the segment.
	order []extent
	// visits are the cells of each chunk; members the chunks of each cell.
	visits  arena[visit]
	members offheap.Buffer[uint32]
	orders  offheap.Buffer[extent]
	memory  atomic.Int64
}

// A worker is what one goroutine of a Builder writes to.
type worker struct {
	info    Info
	bytes   []byte
	chunks  []packedChunk
	visits  []visit
	cells   []cellState
	bitmaps bytes.Buffer
	_       [64]byte // keeps the next worker off this one's cache lines
}

// An extent is where a chunk lies in Builder.packed.
type extent struct {
	start, size uint32
}

type packedChunk struct {
	extent
	keyPrefix uint32
	// number is first the chunk's home cell, then its number in the segment.
	number uint32
}

// An arena is a bump allocator that workers share. It is sized for the worst case; what
// is not used is never touched and takes no memory.
type arena[T any] struct {
	buffer offheap.Buffer[T]
	items  []T
	used   atomic.Int64
}

func (a *arena[T]) reset(capacity int) {
	a.items = a.buffer.Take(capacity)
	a.used.Store(0)
}

// add copies items into the arena and returns the copy and where it starts.
func (a *arena[T]) add(items []T) ([]T, int) {
	end := int(a.used.Add(int64(len(items))))
	start := end - len(items)
	copy(a.items[start:end], items)
	return a.items[start:end], start
}

// NewBuilder returns a Builder that works on that many goroutines.
func NewBuilder(workers int) *Builder { return &Builder{workers: make([]worker, workers)} }

// Memory returns about how many bytes the builder keeps. It may be called at any time.
func (b *Builder) Memory() int64 { return b.memory.Load() }

// Free gives back the working memory. The builder stays usable.
func (b *Builder) Free() {
	b.packed.buffer.Free()
	b.chunks.buffer.Free()
	b.visits.buffer.Free()
	b.members.Free()
	b.orders.Free()
	clear(b.workers)
	b.parts, b.order, b.tiling = nil, nil, boxtree.Tiling{}
	b.packed.items, b.chunks.items, b.visits.items = nil, nil, nil
	b.memory.Store(0)
}

// Build makes a segment in image, which must be empty. If there turn out to be
// no rows, it returns nil.
func (b *Builder) Build(in *Input, image *offheap.Buffer[byte]) (*Segment, error) {
	b.in = in
	defer func() { b.in = nil }()
	b.header = header{Info: Info{Origin: in.Origin, Bounds: boxtree.Empty}, timeCode: timeCodeFor(in.Span)}
	if err := b.pack(); err != nil || b.header.chunks == 0 {
		return nil, err
	}
	if err := b.arrange(); err != nil {
		return nil, err
	}
	x, err := b.index()
	if err != nil {
		return nil, err
	}
	const perChunk, perVisit = 16 + 8, 8 + 4 + 2
	b.memory.Store(max(b.Memory(), b.packed.used.Load()+perChunk*b.chunks.used.Load()+perVisit*b.visits.used.Load()))
	return b.assemble(x, image)
}

// A stage is a step of building, as the shares of the work done before and after it.
type stage struct {
	from, to float64
}

var (
	packing    = stage{0, 0.42}
	sampling   = stage{0.42, 0.44}
	dividing   = stage{0.44, 0.47}
	homing     = stage{0.47, 0.52}
	numbering  = stage{0.52, 0.53}
	ordering   = stage{0.53, 0.54}
	visiting   = stage{0.54, 0.75}
	listing    = stage{0.75, 0.77}
	collecting = stage{0.77, 0.82}
	touching   = stage{0.82, 0.9}
	copying    = stage{0.9, 0.96}
	directing  = stage{0.96, 0.98}
	summing    = stage{0.98, 1}
)

// report reports the progress of a stage. Steps that only one worker can take
// ignore its error, which the next shared step meets again.
func (b *Builder) report(s stage, done, of int) error {
	return b.in.Progress(s.from + (s.to-s.from)*float64(done)/float64(of))
}

// each shares the tasks of a stage among the workers.
func (b *Builder) each(s stage, tasks int, do func(worker, task int) error) error {
	return parallel.Each(len(b.workers), tasks, func(worker, task int) error {
		if err := b.report(s, task, tasks); err != nil {
			return err
		}
		return do(worker, task)
	})
}

// eachPart yields the chunks of each part in turn, as a stage.
func (b *Builder) eachPart(s stage) iter.Seq[[]packedChunk] {
	return func(yield func([]packedChunk) bool) {
		for i, chunks := range b.parts {
			if _ = b.report(s, i, len(b.parts)); !yield(chunks) {
				return
			}
		}
	}
}

// eachRange shares the numbers below n among the workers, size at a time.
func (b *Builder) eachRange(s stage, n, size int, do func(w *worker, start, end int)) error {
	return b.each(s, (n+size-1)/size, func(worker, task int) error {
		do(&b.workers[worker], task*size, min((task+1)*size, n))
		return nil
	})
}

// pack cuts the tracks into chunks and encodes those.
func (b *Builder) pack() error {
	h, partBits := &b.header, track.PartBits(b.in.Rows, rowsPerPart)
	b.parts = slices.Grow(b.parts[:0], 1<<partBits)[:1<<partBits]
	b.packed.reset(b.in.Rows*maxRowBytes + slack)
	b.chunks.reset(b.in.Rows)
	for i := range b.workers {
		b.workers[i].info = Info{Bounds: boxtree.Empty}
	}
	err := b.each(packing, len(b.parts), func(worker, part int) error {
		rows, err := b.in.Tracks(worker, track.Part{Number: part, Bits: partBits})
		if err != nil {
			return err
		}
		w := &b.workers[worker]
		w.pack(rows, &h.timeCode)
		_, start := b.packed.add(w.bytes)
		for i := range w.chunks {
			w.chunks[i].start += uint32(start)
		}
		b.parts[part], _ = b.chunks.add(w.chunks)
		return nil
	})
	for i := range b.workers {
		info := &b.workers[i].info
		h.Rows, h.Tombstones, h.Objects = h.Rows+info.Rows, h.Tombstones+info.Tombstones, h.Objects+info.Objects
		h.Bounds.Join(&info.Bounds)
	}
	h.chunks, h.chunkBytes = int(b.chunks.used.Load()), int(b.packed.used.Load())
	return err
}

func (w *worker) pack(rows []fixed.Row, code *timeCode) {
	w.bytes, w.chunks = w.bytes[:0], w.chunks[:0]
	w.info.Rows += len(rows)
	for start := 0; start < len(rows); {
		id := rows[start].ID
		if start == 0 || rows[start-1].ID != id {
			w.info.Objects++
		}
		end := start + 1
		if rows[start].IsTombstone() {
			w.info.Tombstones++
		} else {
			for end < len(rows) && rows[end].ID == id && !rows[end].IsTombstone() {
				end++
			}
		}
		// Cut evenly: 17 rows make chunks of 9 and 8.
		for rest := rows[start:end]; len(rest) > 0; {
			n := len(rest)
			if n > maxChunkRows {
				chunks := (n + maxChunkRows - 1) / maxChunkRows
				n = (n + chunks - 1) / chunks
			}
			w.addChunk(rest[:n], code)
			rest = rest[n:]
		}
		start = end
	}
}

func (w *worker) addChunk(rows []fixed.Row, code *timeCode) {
	const room = maxChunkRows*maxRowBytes + slack
	start := len(w.bytes)
	w.bytes = slices.Grow(w.bytes, room)
	size := putChunk(w.bytes[start:start+room], rows, code, &w.info.Bounds)
	w.bytes = w.bytes[:start+size]
	w.chunks = append(w.chunks, packedChunk{extent: extent{uint32(start), uint32(size)}, keyPrefix: keyPrefix(track.Key(rows[0].ID))})
}

// assemble lays out the image.
func (b *Builder) assemble(x *cellIndex, memory *offheap.Buffer[byte]) (*Segment, error) {
	h := &b.header
	l := h.layout()
	image := memory.Take(l.end)
	if err := b.touch(image); err != nil {
		return nil, err
	}
	h.put(image)

	at := uint32(headerBytes)
	for i, e := range b.order {
		le.PutUint32(image[l.chunkStarts+4*i:], at)
		at += e.size
	}
	le.PutUint32(image[l.chunkStarts+4*h.chunks:], at)
	err := b.eachRange(copying, h.chunks, chunksPerTask, func(_ *worker, start, end int) {
		dst := image[le.Uint32(image[l.chunkStarts+4*start:]):]
		for i := start; i < end; i++ {
			b.prefetch(i, end)
			e := b.order[i]
			dst = dst[copy(dst, b.packed.items[e.start:e.start+e.size]):]
		}
	})
	if err != nil {
		return nil, err
	}
	b.putDirectory(image, &l)
	x.put(image, &l)
	err = b.eachRange(summing, l.blocks(), blocksPerTask, func(_ *worker, start, end int) {
		for block := start; block < end; block++ {
			le.PutUint32(image[l.checksums+4*block:], l.checksum(image, block))
		}
	})
	if err != nil {
		return nil, err
	}
	return trusted(h, image), nil
}

// touch pre-faults fresh memory, a huge page to a worker. Workers that fault on the same
// page would each have one zeroed, and all but one in vain.
func (b *Builder) touch(fresh []byte) error {
	const page, hugePage = 4 << 10, 2 << 20
	return b.eachRange(touching, len(fresh), hugePage, func(_ *worker, start, end int) {
		for ; start < end; start += page {
			fresh[start] = 0
		}
	})
}

func (b *Builder) putDirectory(image []byte, l *layout) {
	entry, filled := 0, 0
	fillTo := func(bucket int) {
		for ; filled <= bucket; filled++ {
			le.PutUint32(image[l.buckets+4*filled:], uint32(entry))
		}
	}
	for chunks := range b.eachPart(directing) {
		for i := range chunks {
			bucket, tag := l.place(chunks[i].keyPrefix)
			fillTo(bucket)
			le.PutUint32(image[l.directory+4*entry:], tag<<chunkBits|chunks[i].number)
			entry++
		}
	}
	fillTo(1 << l.bucketBits)
}
