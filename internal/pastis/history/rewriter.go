package history

import (
	"cmp"
	"context"
	"io"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/internal/pastis/segment"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

const (
	// The peak memory of a row that is merged in memory.
	mergeBytesPerRow = 64
	// With no budget, outputs are built side by side, one for each this many workers.
	workersPerOutput = 8
	// A part of an output is read and sorted within a core's second-level cache.
	rowsPerMergedPart = 6144
)

// Files is where merging puts the segments that it cannot make in memory. Its methods are
// called on any goroutine.
type Files interface {
	// Draft makes the file for a serial and maps it. Unless it is scratch, its bytes are
	// stable, and a store takes it for that segment's file.
	Draft(serial uint64, scratch bool, write func(io.Writer) error) (file string, image []byte, unmap func(), err error)
	// Discard removes the draft for a serial, if there still is one.
	Discard(serial uint64)
}

// A rewriter is the working memory of merging, and the limits that follow from its budget.
type rewriter struct {
	builders
	files  Files
	budget int64
	// The most rows of a job that makes one segment in memory, of any job, and of one of
	// its several outputs.
	inMemory, perJob, perOutput int
	// longestTrack is the most rows of one object, which a worker holds all at once.
	longestTrack int

	// running ends when the background merging is to stop.
	running context.Context
	stop    context.CancelFunc
}

func newRewriter(cfg *Config) *rewriter {
	r := &rewriter{files: cfg.Files, budget: defaultBudget, perJob: math.MaxInt, perOutput: withMargin(segment.MaxDenseRows)}
	r.running, r.stop = context.WithCancel(context.Background())
	sideBySide := max(cfg.Workers/workersPerOutput, 1)
	if cfg.Budget > 0 {
		r.budget, sideBySide = min(cfg.Budget, r.budget), min(sideBySide, max(int(cfg.Budget/defaultBudget), 1))
	}
	r.builders = newBuilders(sideBySide, cfg)
	r.inMemory = min(max(int(r.budget/mergeBytesPerRow), 8192), segment.MaxRows)
	r.longestTrack = r.inMemory / min(cfg.Workers, mostBuilders)
	if cfg.Budget > 0 && cfg.Files == nil {
		// The outputs wait in memory until the last is built.
		r.perJob, r.perOutput = 2*max(int(cfg.Budget/mergeBytesPerRow), r.inMemory), r.inMemory/2
	}
	return r
}

// withMargin leaves room under a limit for keys that are not spread evenly.
func withMargin(limit int) int { return limit - limit/16 }

func (r *rewriter) fitsInMemory(s size) bool { return s.rows <= r.inMemory }

// fitsInParts reports whether a job can be done in files or by key range.
func (r *rewriter) fitsInParts(s size) bool {
	return s.rows <= r.perJob && s.longestTrack <= r.longestTrack
}

// splitBits returns by how many more bits of the key a job's outputs are cut.
func (r *rewriter) splitBits(j *job) (bits uint) {
	if r.fitsInMemory(j.size) {
		return 0
	}
	tooLarge := func() bool {
		rows, chunks := j.rows>>bits, j.chunks>>bits
		return rows > r.perOutput || chunks > withMargin(segment.MaxRows) ||
			r.files != nil && rows > r.inMemory && segment.StreamMemory(rows, chunks) > r.budget
	}
	for j.part.Bits+bits < segment.MaxPartBits && tooLarge() {
		bits++
	}
	return bits
}

// buildOutputs builds the segments that can replace a job's inputs, with the rows that
// pass keep if that is set. The caller holds rewriting, and then the outputs' memory.
func (c *Core) buildOutputs(ctx context.Context, j *job, keep compactionFilter) ([]source, error) {
	r, inputs := c.rewriter, j.inputs()
	bits := r.splitBits(j)
	built := make([]*source, 1<<bits)
	err := parallel.Each(len(r.builders), len(built), func(builder, i int) (err error) {
		part := j.part.Sub(i, bits)
		overlapping := slices.DeleteFunc(slices.Clone(inputs), func(s source) bool { return !part.Overlaps(s.segment().Part) })
		if len(overlapping) == 0 {
			return nil
		}
		in := c.input(overlapping, keep)
		in.Part, in.PartBits = part, j.part.Bits+max(track.PartBits(j.rows, rowsPerMergedPart), bits+1)
		in.Rows = min(in.Rows, segment.MaxDenseRows)
		in.Sequence = [2]uint64{inputs[0].segment().Sequence[0], inputs[len(inputs)-1].segment().Sequence[1]}
		yielder := in.Progress
		in.Progress = func(done float64) error { return cmp.Or(yielder(done), ctx.Err()) }
		if r.files != nil && !r.fitsInMemory(j.size) {
			built[i], err = c.buildInFile(r.builders[builder], in)
		} else if built[i], err = c.build(r.builders[builder], in); built[i] != nil {
			built[i].serial = c.nextSerial()
		}
		return err
	})
	return c.outputsOf(built, err)
}

func (c *Core) nextSerial() uint64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.serial++
	return c.serial
}

// buildInFile is build for a segment that goes straight to a file. It has a serial.
func (c *Core) buildInFile(b *segment.Builder, in *segment.Input) (built *source, err error) {
	files, scratchSerial, serial := c.rewriter.files, c.nextSerial(), c.nextSerial()
	var unmapScratch func()
	scratch := func(write func(io.Writer) error) (image []byte, err error) {
		_, image, unmapScratch, err = files.Draft(scratchSerial, true, write)
		return image, err
	}
	output := func(write func(io.Writer) error) ([]byte, error) {
		file, image, unmap, err := files.Draft(serial, false, write)
		if err != nil {
			return nil, err
		}
		s, err := c.openImage(file, image, unmap)
		if err != nil {
			files.Discard(serial)
			return nil, err
		}
		s.serial, built = serial, &s
		return image, nil
	}
	if err = b.Stream(in, scratch, output); unmapScratch != nil {
		unmapScratch()
		files.Discard(scratchSerial)
	}
	return built, err
}

// abandon frees outputs that were never listed.
func (c *Core) abandon(outputs []source) {
	releaseAll(outputs)
	c.discard(outputs)
}

// discard removes the drafts of segments that are not listed any more.
func (c *Core) discard(segments []source) {
	if files := c.rewriter.files; files != nil {
		for i := range segments {
			files.Discard(segments[i].serial)
		}
	}
}

func releaseAll(sources []source) {
	for i := range sources {
		sources[i].memory.release()
	}
}
