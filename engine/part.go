package engine

import (
	"slices"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/values"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pgrid/grid"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// roundRows is about how many reports are applied under one hold of their shards' locks:
// enough to keep the grid's pipeline full, and so few that no other writer waits long.
const roundRows = 256

// A part is some shards' shares of a batch, which one goroutine applies, a round at a time.
type part struct {
	// unclaimed is set last, so a worker that finds a batch in its inbox long
	// after it was reused can only claim a part that is ready.
	unclaimed atomic.Bool
	shares    []share
	rejected  []Rejection
	err       error

	// The round: the shares whose shards are locked, and the indexes of their reports.
	held    []share
	indexes []int32
	// Scratch space.
	rows    []fixed.Row
	counts  []grid.Share
	steps   []fixed.Step
	write   valueWrite
	skipped []share
	lines   []uintptr
	newest  map[geo.ID]fixed.Row // of the round's objects so far, for MaxSpeed
	_       [64]byte
}

func (p *part) claim() bool { return p.unclaimed.Load() && p.unclaimed.Swap(false) }

// applyPart applies a part's shares, from one on and then those before it. It never
// waits for a shard while it holds another: it comes back to those that were busy.
func (e *Engine) applyPart(b *batch, p *part, first int) {
	p.skipped = e.applyFree(b, p, p.shares[first:], p.skipped[:0])
	p.skipped = e.applyFree(b, p, p.shares[:first], p.skipped)
	for _, s := range e.applyFree(b, p, p.skipped, p.skipped[:0]) {
		for end := s.end; s.start < end && p.err == nil; s.start = s.end {
			s.end = min(s.start+4*roundRows, end)
			e.shards[s.shard].mu.Lock()
			p.hold(b, s)
			e.applyRound(b, p)
		}
	}
}

// applyFree applies the shares whose shards are free, and appends the others to skipped,
// which may be their own array. It also skips those that are too long for a round.
func (e *Engine) applyFree(b *batch, p *part, shares, skipped []share) []share {
	for len(shares) > 0 && p.err == nil {
		for ; len(shares) > 0 && len(p.indexes) < roundRows; shares = shares[1:] {
			if s := shares[0]; s.len() <= 4*roundRows && e.grid.Shard(int(s.shard)).Mutex().TryLock() {
				p.hold(b, s)
			} else {
				skipped = append(skipped, s)
			}
		}
		// Another core may have the next round's locks in its cache.
		p.lines = p.lines[:0]
		for _, s := range shares[:min(len(shares), len(p.held))] {
			p.lines = append(p.lines, offheap.Address(e.grid.Shard(int(s.shard)).Mutex()))
		}
		simd.PrefetchToWrite(p.lines)
		// The reports have left the first-level cache since they were sorted.
		p.lines = p.lines[:0]
		for _, i := range p.indexes {
			p.lines = append(p.lines, offheap.Address(&b.reports[i].ID), offheap.Address(&b.reports[i].Velocity.HasHeading))
		}
		simd.Prefetch(p.lines)
		e.applyRound(b, p)
	}
	return skipped
}

func (p *part) hold(b *batch, s share) {
	p.held, p.indexes = append(p.held, s), append(p.indexes, b.order[s.start:s.end]...)
}

// applyRound applies the round, and unlocks its shards.
func (e *Engine) applyRound(b *batch, p *part) {
	if p.err = e.checkRound(b, p); p.err == nil && len(p.held) > 0 {
		before := len(p.rejected)
		e.pack(b, p)
		if valued := p.valuesOf(b); e.fences.WatchesConditions() {
			e.applySingly(p, valued, b.now.arrival)
		} else {
			e.applyRows(p, valued, b.now.arrival)
		}
		p.write.Columns = nil
		// Not before the good rows are applied: a release may free the name of one.
		for _, r := range p.rejected[before:] {
			id := b.reports[r.Index].ID
			e.shardOf(id).reject(id)
		}
	}
	for _, s := range p.held {
		e.grid.Shard(int(s.shard)).Unlock()
	}
	p.held, p.indexes = p.held[:0], p.indexes[:0]
	e.awaitSealing()
}

func (e *Engine) checkRound(b *batch, p *part) error {
	if e.closed.Load() {
		return e.errClosed()
	}
	for _, s := range p.held {
		if err := e.grid.Shard(int(s.shard)).CheckRoom(s.len()); err != nil {
			return err
		}
		if len(b.columns) > 0 {
			if err := e.admitTexts(int(s.shard), s.len()*len(b.columns)); err != nil {
				return err
			}
		}
	}
	return nil
}

// pack sets the rows to the round's good reports, and rejects the others.
func (e *Engine) pack(b *batch, p *part) {
	p.rows = slices.Grow(p.rows[:0], len(p.indexes))[:len(p.indexes)]
	latest, ids, all := e.space.PackAll(p.rows, b.reports, p.indexes)
	if !all || b.hasBad || latest > b.now.latest || ids >= geo.FirstNamedID || e.options.MaxSpeed > 0 {
		e.validate(b, p)
	}
}

// validate takes the bad rows out of the round, whose shares it shortens to match. Those
// are the tombstones that stand in for bad reports, the rows from the future, and those
// that are too fast or whose IDs have no name, which can be decided only under the shard's lock.
func (e *Engine) validate(b *batch, p *part) {
	good, next := p.rows[:0], 0
	clear(p.newest)
	for i := range p.held {
		for range p.held[i].len() {
			row, index := p.rows[next], p.indexes[next]
			var err error
			if next++; row.IsTombstone() || row.Time > b.now.latest || e.checkID(row.ID) != nil {
				err = e.admit(&row, &b.reports[index], b.now)
			}
			if err == nil && b.hasBad {
				err = b.check(index)
			}
			if err == nil && e.options.MaxSpeed > 0 {
				err = p.checkSpeedInRound(e.shards[p.held[i].shard], &row)
			}
			if err != nil {
				p.rejected = append(p.rejected, Rejection{int(index), err})
				p.held[i].end--
			} else {
				p.indexes[len(good)] = index
				good = append(good, row)
			}
		}
	}
	p.rows = good
}

// applyRows is [shard.apply] for the rows of a round, and for their values unless valued is nil.
func (e *Engine) applyRows(p *part, valued *values.Batch, arrival geo.Time) {
	var steps *[]fixed.Step
	if e.fences.Watched() {
		steps = &p.steps
	}
	p.counts = p.counts[:0]
	for _, s := range p.held {
		p.counts = append(p.counts, grid.Share{Shard: e.grid.Shard(int(s.shard)), Rows: s.len()})
	}
	if valued != nil {
		p.write.writer.Begin(e.values, valued)
	}
	e.grid.Apply(p.rows, p.counts, arrival, steps)
	if valued != nil {
		e.keepValued(p, valued)
		p.write.writer.End(valued)
	} else if e.keepsRows {
		rows := p.rows
		for _, s := range p.held {
			if n := s.len(); n > 0 {
				e.shards[s.shard].keep(rows[:n], arrival)
				rows = rows[n:]
			}
		}
	}
	if len(p.steps) > 0 {
		e.fences.Move(p.steps)
		p.steps = p.steps[:0]
	}
}
