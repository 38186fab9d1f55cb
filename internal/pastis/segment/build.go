package segment

// A build takes these steps, each on all workers unless it says otherwise:
//
//	pack.go      cut the tracks into chunks, and encode those
//	arrange.go   pick cells from a sample (on one worker); sort the chunks by home cell
//	index.go     find the cells that each chunk visits; sort the visits by cell
//	assemble.go  write the image
//
// Only the first and the last need memory for the bytes of the rows, and [Builder.Stream]
// keeps those in files.

import (
	"errors"
	"io"
	"runtime/debug"
	"slices"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// Each task of these sizes is well under a millisecond of work.
const chunksPerTask, cellsPerTask, blocksPerTask = 1024, 512, 256

// ErrTooManyRows is the error of a build that is given more rows than Input.Rows, or
// rows that make more than MaxRows chunks.
var ErrTooManyRows = errors.New("a segment was given more rows than it can hold")

var errScratch = errors.New("a scratch file of the store cannot be read back; the disk may be failing")

// Input describes the rows of a segment to be built.
type Input struct {
	Origin
	// Rows is at least their number and at most MaxDenseRows; Span holds their times.
	Rows int
	Span track.Span
	// Tracks returns the tracks of a part of Origin.Part, in memory that lasts until
	// the same worker calls again.
	Tracks func(worker int, part track.Part) ([]fixed.Row, error)
	// PartBits, if it is above those of Origin.Part, is the Bits of those parts.
	PartBits uint
	// SlotLength is how long a time slot should be. 0 lets the rows decide.
	SlotLength geo.Time
	// Progress is told often, by any worker, what share of the work is done. An
	// error from it ends the work.
	Progress func(done float64) error
}

// A File makes a file of what write writes, and returns it mapped.
type File func(write func(io.Writer) error) ([]byte, error)

// A Builder makes segments, one at a time, and keeps its working memory from one
// to the next. What it makes does not depend on the number of workers.
type Builder struct {
	in      *Input
	header  header
	width   int      // how many workers a build has
	workers []worker // nil until a build needs them
	tiling  boxtree.Tiling

	// parts lists the chunks by key and time. packed holds their bytes, in no order, and
	// is either bytes or a file.
	parts  [][]packedChunk
	packed []byte
	bytes  arena[byte]
	chunks arena[packedChunk]
	// order lists the chunks by their number in the segment.
	order []extent
	// visits are the cells of each chunk; members the chunks of each cell.
	visits  arena[visit]
	members offheap.Buffer[uint32]
	orders  offheap.Buffer[extent]
	samples offheap.Buffer[boxtree.Sample]
	memory  atomic.Int64
}

// A worker is what one goroutine of a Builder writes to.
type worker struct {
	info   Info
	bytes  []byte
	chunks []packedChunk
	visits []visit
	// These have an entry for each cell.
	counts []uint32
	boxes  []boxtree.Box
	_      [64]byte // keeps the next worker off this one's cache lines
}

// NewBuilder returns a Builder that works on that many goroutines.
func NewBuilder(workers int) *Builder { return &Builder{width: workers} }

// StreamMemory returns about how many bytes [Builder.Stream] needs for a segment.
func StreamMemory(rows, chunks int) int64 {
	const rowsPerVisit = 3
	return int64(bytesPerChunk*chunks + bytesPerVisit*(rows-chunks)/rowsPerVisit)
}

// bytesPerChunk is a chunk's entries in parts and order, its share of the sample and of
// the cells, and its first visit.
const bytesPerChunk = 16 + 8 + 4 + 4 + bytesPerVisit

const bytesPerVisit = 4 + 4

// Memory returns about how many bytes the builder keeps. It may be called at any time.
func (b *Builder) Memory() int64 { return b.memory.Load() }

// Free gives back the working memory. The builder stays usable.
func (b *Builder) Free() {
	b.bytes.free()
	b.chunks.free()
	b.visits.free()
	b.members.Free()
	b.orders.Free()
	b.samples.Free()
	b.workers, b.parts, b.order, b.tiling = nil, nil, nil, boxtree.Tiling{}
	b.memory.Store(0)
}

// Build makes a segment in image. If there turn out to be no rows, it returns nil.
func (b *Builder) Build(in *Input, image *offheap.Buffer[byte]) (*Segment, error) {
	defer b.end()
	pieces, err := b.prepare(in, b.packInMemory)
	if pieces == nil {
		return nil, err
	}
	return b.assemble(pieces, image)
}

// Stream is Build for a segment that is larger than the working memory. It leaves the
// image in output, which it does not call if there turn out to be no rows. The mapping
// of scratch is needed until it returns.
func (b *Builder) Stream(in *Input, scratch, output File) error {
	defer b.end()
	pieces, err := b.prepare(in, func() error { return b.packInFile(scratch) })
	if pieces == nil {
		return err
	}
	_, err = output(func(file io.Writer) error { return b.write(file, pieces) })
	return err
}

func (b *Builder) end() { b.in, b.packed = nil, nil }

// prepare takes all steps but the last. It returns no pieces if there are no rows.
func (b *Builder) prepare(in *Input, pack func() error) ([]piece, error) {
	if b.workers == nil {
		b.workers = make([]worker, b.width)
	}
	b.in = in
	b.header = header{Info: Info{Origin: in.Origin, Bounds: boxtree.Empty}, timeCode: timeCodeFor(in.Span)}
	if err := pack(); err != nil || b.header.chunks == 0 {
		return nil, err
	}
	if err := b.arrange(); err != nil {
		return nil, err
	}
	x, err := b.index()
	if err != nil {
		return nil, err
	}
	chunks := b.chunks.used.Load()
	b.memory.Store(max(b.Memory(), b.bytes.used.Load()+bytesPerChunk*chunks+bytesPerVisit*(b.visits.used.Load()-chunks)))
	return b.pieces(x)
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
	numbering  = stage{0.52, 0.54}
	visiting   = stage{0.54, 0.74}
	listing    = stage{0.74, 0.76}
	collecting = stage{0.76, 0.78}
	touching   = stage{0.78, 0.9}
	copying    = stage{0.9, 0.98}
	summing    = stage{0.98, 1}
)

// start returns a stage of no length at the start of s, for a short step before it.
func (s stage) start() stage { return stage{s.from, s.from} }

// report reports the progress of a stage. Steps that only one worker can take
// ignore its error, which the next shared step meets again.
func (b *Builder) report(s stage, done, of int) error {
	return b.in.Progress(s.from + (s.to-s.from)*float64(done)/float64(of))
}

// each shares the tasks of a stage among the workers.
func (b *Builder) each(s stage, tasks int, do func(worker, task int) error) error {
	return parallel.Each(len(b.workers), tasks, func(worker, task int) (err error) {
		defer catchFault(&err, debug.SetPanicOnFault(true))
		if err := b.report(s, task, tasks); err != nil {
			return err
		}
		return do(worker, task)
	})
}

// catchFault is deferred by whatever reads Builder.packed, which may be a mapping.
func catchFault(err *error, panicOnFault bool) {
	debug.SetPanicOnFault(panicOnFault)
	switch cause := recover().(type) {
	case nil:
	case interface{ Addr() uintptr }:
		*err = errScratch
	default:
		panic(cause)
	}
}

// eachRange shares the numbers below n among the workers, size at a time.
func (b *Builder) eachRange(s stage, n, size int, do func(start, end int)) error {
	return b.each(s, (n+size-1)/size, func(_, task int) error {
		do(task*size, min((task+1)*size, n))
		return nil
	})
}

// eachInOrder gives each worker an equal stretch of the tasks, in order, and the same one
// at each call. That is what the two passes of a stable counting sort need.
func (b *Builder) eachInOrder(s stage, tasks int, do func(w *worker, task int)) error {
	workers := len(b.workers)
	return b.each(s.start(), workers, func(_, i int) error {
		first, end := i*tasks/workers, (i+1)*tasks/workers
		for task := first; task < end; task++ {
			if err := b.report(s, task-first, end-first); err != nil {
				return err
			}
			do(&b.workers[i], task)
		}
		return nil
	})
}

// resetCounts readies the workers for the first pass of a counting sort by cell.
func (b *Builder) resetCounts(s stage, cells int) error {
	return b.each(s.start(), len(b.workers), func(_, i int) error {
		w := &b.workers[i]
		w.counts = slices.Grow(w.counts[:0], cells)[:cells]
		clear(w.counts)
		return nil
	})
}

// sumCounts comes between the passes. It returns where each cell's items start, and where
// the last ones end, and makes each worker's counts its own offset from there.
func (b *Builder) sumCounts(s stage) ([]uint32, error) {
	cells := len(b.workers[0].counts)
	starts := make([]uint32, cells+1)
	err := b.eachRange(s.start(), cells, 8*cellsPerTask, func(start, end int) {
		for i := range b.workers {
			counts := b.workers[i].counts
			for cell := start; cell < end; cell++ {
				counts[cell], starts[cell] = starts[cell], starts[cell]+counts[cell]
			}
		}
	})
	track.Accumulate(starts)
	return starts, err
}
