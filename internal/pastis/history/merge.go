package history

import (
	"context"
	"errors"
	"slices"

	"github.com/mmgrid/mmgrid/internal/pastis/segment"
	"github.com/mmgrid/mmgrid/internal/storage/fault"
)

// merger returns the merging task.
func (c *Core) merger() func() {
	if c.cfg.ReadOnly {
		return func() {}
	}
	p := c.planner(steady)
	return func() {
		p.arrivals = c.arrivalSpan()
		_ = c.rewrite(c.rewriter.running, p, p.next) // What failed is tried again after the next sealing.
	}
}

// StopMerging ends the background merging for good, and drops the merge in progress. Once
// it has returned, only the caller's own calls use Config.Files.
func (c *Core) StopMerging() {
	c.rewriter.stop()
	c.rewriting.Lock()
	defer c.rewriting.Unlock()
	c.rewriter.Free()
}

// Merge runs the merges that are due and fit in memory, and waits for them.
func (c *Core) Merge() error {
	p := c.planner(quick)
	return c.rewrite(context.Background(), p, p.next)
}

// Compact seals all rows, rewrites each segment that holds forgotten ones, and
// merges small and sparse segments whatever their age. It does all that it can before it
// returns the error of a damaged segment.
func (c *Core) Compact() error { return c.CompactContext(context.Background()) }

// CompactContext is Compact that stops, with the error of ctx, when that ends. The
// merges that it has finished stay, and the one in progress is dropped.
func (c *Core) CompactContext(ctx context.Context) error {
	if err := c.FlushContext(ctx); err != nil {
		return err
	}
	p := c.planner(thorough)
	p.lastSealing = c.nextSerial() // or a live stream could keep it going for ever
	return c.rewrite(ctx, p, p.next)
}

// rewrite does each job that next returns, until it returns none. It goes on after damage,
// and returns that error last.
func (c *Core) rewrite(ctx context.Context, p *planner, next func(segments []source) *job) (damage error) {
	for {
		switch found, err := c.rewriteOne(ctx, p, next); {
		case errors.Is(err, fault.ErrDamaged):
			damage = err
		case err != nil:
			return err
		case !found:
			return damage
		}
	}
}

// rewriteOne does the next job, and has the planner avoid segments that it could not merge.
// It holds rewriting for no longer, so that a busy merger does not starve retention or Compact.
func (c *Core) rewriteOne(ctx context.Context, p *planner, next func(segments []source) *job) (found bool, err error) {
	if err := c.rewriting.LockContext(ctx); err != nil {
		return false, err
	}
	defer c.rewriting.Unlock()
	defer c.rewriter.Free()
	j, err := c.takeJob(next)
	if j == nil {
		return false, err
	}
	inputs := j.inputs()
	defer releaseAll(inputs)
	switch err = c.merge(ctx, j); {
	case errors.Is(err, fault.ErrDamaged):
		markDamaged(inputs, p.damaged)
	case errors.Is(err, segment.ErrTooManyRows) && len(inputs) > 1:
		p.uneven[inputs[0].serial], err = true, nil
	}
	return true, err
}

// takeJob returns the next job, whose inputs the caller must release. A merge can take long,
// so it does not hold the version, and with that the memory of all other sources.
func (c *Core) takeJob(next func(segments []source) *job) (*job, error) {
	v, err := c.acquire()
	if err != nil {
		return nil, err
	}
	defer v.release()
	j := next(v.segments)
	if j != nil {
		for _, s := range j.inputs() {
			s.memory.hold()
		}
	}
	return j, nil
}

// interrupted reports whether err comes from Close or a context's end, and not from damage.
func interrupted(err error) bool {
	return errors.Is(err, ErrClosed) || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
}

// markDamaged marks those of the segments that fail their checksums, or all if none does.
func markDamaged(segments []source, damaged map[uint64]bool) {
	failed := slices.DeleteFunc(slices.Clone(segments), func(s source) bool { return s.segment().Verify() == nil })
	if len(failed) == 0 {
		failed = segments
	}
	for _, s := range failed {
		damaged[s.serial] = true
	}
}

// merge does a job. The caller holds rewriting.
func (c *Core) merge(ctx context.Context, j *job) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	outputs, err := c.buildOutputs(ctx, j, nil)
	if err != nil {
		return err
	}
	return c.substitute(j.inputs(), outputs, func(*versionEdit) {})
}

// substitute puts the outputs in the place of the last input and removes the others, applies
// also in the same version edit, and releases the outputs.
func (c *Core) substitute(inputs, outputs []source, also func(*versionEdit)) error {
	merged := map[uint64]bool{}
	for i := range inputs {
		merged[inputs[i].serial] = true
	}
	err := c.publish(func(edit *versionEdit) {
		attach(outputs, edit.tombstonesSince(inputs))
		edit.segments = slices.Insert(edit.segments, indexOf(edit.segments, inputs[len(inputs)-1].serial), outputs...)
		edit.segments = slices.DeleteFunc(edit.segments, func(s source) bool { return merged[s.serial] })
		also(edit)
	})
	if err != nil {
		c.abandon(outputs)
		return err
	}
	releaseAll(outputs)
	c.discard(inputs)
	c.changed()
	return nil
}
