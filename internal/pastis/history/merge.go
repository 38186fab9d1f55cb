package history

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

const (
	// Merging is size-tiered compaction. A merge takes at least this many segments, none
	// with more than a third of the rows, so a row is rewritten only as its segment triples.
	leastMerged = 4
	// This many of the newest segments are left unmerged, since most queries are about them,
	// unless they are smaller than sealing would have made them.
	youngSegments = 16
	// A run or a segment with this many range tombstones is rewritten in the background, as
	// each Forget copies them all.
	mostRangeTombstones = 4096
)

func (c *Core) mergeLoop() {
	// Damage is reported by the queries that meet it. Merging skips damaged segments.
	damaged := map[uint64]bool{}
	for {
		select {
		case <-c.closing:
			return
		case <-c.wakeMerger:
			_ = c.mergeDue(damaged)
		}
	}
}

// Merge runs the background merges that are due, and waits for them.
func (c *Core) Merge() error { return c.mergeDue(map[uint64]bool{}) }

func (c *Core) mergeDue(damaged map[uint64]bool) error {
	pick := func(segments []source) []source {
		return c.nextRewrite(segments, mostRangeTombstones, youngSegments, damaged)
	}
	return c.rewrite(context.Background(), pick, damaged)
}

// Compact seals all rows, rewrites each segment that holds forgotten ones, and
// merges small segments whatever their age. It does all that it can before it
// returns the error of a damaged segment.
func (c *Core) Compact() error { return c.CompactContext(context.Background()) }

// CompactContext is Compact that stops, with the error of ctx, when that ends. The
// merges that it has finished stay, and the one in progress is dropped.
func (c *Core) CompactContext(ctx context.Context) error {
	if err := c.FlushContext(ctx); err != nil {
		return err
	}
	damaged := map[uint64]bool{}
	return c.rewrite(ctx, func(segments []source) []source { return c.nextRewrite(segments, 1, 0, damaged) }, damaged)
}

// rewrite replaces with one segment each stretch of them that pick returns,
// until it returns none. It adds those that it cannot read to damaged.
func (c *Core) rewrite(ctx context.Context, pick func(segments []source) []source, damaged map[uint64]bool) (failure error) {
	if err := c.rewriting.LockContext(ctx); err != nil {
		return err
	}
	defer c.rewriting.Unlock()
	defer c.rewriter.Free()
	for {
		v, err := c.acquire()
		if err != nil {
			return err
		}
		inputs := pick(v.segments)
		if len(inputs) > 0 {
			if err = c.merge(ctx, inputs); err != nil && !interrupted(err) {
				failure = err
				markDamaged(inputs, damaged)
			}
		}
		v.release()
		if interrupted(err) {
			return err
		}
		if len(inputs) == 0 {
			return failure
		}
	}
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

// nextRewrite returns neighbours that should become one segment, or else a
// segment with at least that many range tombstones.
func (c *Core) nextRewrite(segments []source, leastTombstones, young int, damaged map[uint64]bool) []source {
	for start := range segments {
		rows, largest, arrival, best := 0, 0, track.NoTime, start
		for end := start; end < len(segments) && !damaged[segments[end].serial]; end++ {
			n := segments[end].reader.Len()
			rows, largest, arrival = rows+n, max(largest, n), arrival.Union(segments[end].arrival)
			if rows > c.limits.merge || length(arrival) > c.limits.arrivals || end >= len(segments)-young && rows > c.limits.leastSeal {
				break
			}
			if end+1-start >= leastMerged && 3*largest <= rows {
				best = end + 1
			}
		}
		if best > start {
			return segments[start:best]
		}
	}
	for i := range segments {
		if len(segments[i].tombstones) >= leastTombstones && !damaged[segments[i].serial] {
			return segments[i : i+1]
		}
	}
	return nil
}

// merge replaces neighbouring segments with one. The caller holds rewriting.
func (c *Core) merge(ctx context.Context, inputs []source) error {
	built, err := c.buildFrom(ctx, inputs, nil)
	if err != nil {
		return err
	}
	return c.substitute(inputs, built, func(*versionEdit) {})
}

// buildFrom builds the segment that can replace neighbours. The caller holds rewriting.
func (c *Core) buildFrom(ctx context.Context, inputs []source, keep compactionFilter) (*source, error) {
	in := c.input(inputs, keep)
	yielder := in.Progress
	in.Progress = func(done float64) error { return cmp.Or(yielder(done), ctx.Err()) }
	in.Sequence = [2]uint64{inputs[0].segment().Sequence[0], inputs[len(inputs)-1].segment().Sequence[1]}
	return c.build(c.rewriter, in)
}

// substitute replaces the inputs with built, which may be nil, applies also in the same
// version edit, and releases built.
func (c *Core) substitute(inputs []source, built *source, also func(*versionEdit)) error {
	err := c.publish(func(edit *versionEdit) {
		var outputs []source
		if built != nil {
			c.serial++
			built.serial, built.tombstones = c.serial, edit.tombstonesSince(inputs)
			outputs = []source{*built}
		}
		first := indexOf(edit.segments, inputs[0].serial)
		edit.segments = slices.Replace(edit.segments, first, first+len(inputs), outputs...)
		also(edit)
	})
	if built != nil {
		built.memory.release()
	}
	c.changed()
	return err
}
