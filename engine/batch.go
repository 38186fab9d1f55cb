package engine

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
)

const (
	// runRows is how many reports are applied per hold of a shard's lock: few
	// enough that their rows stay in the first-level cache and no writer waits long.
	runRows = 1024
	// batchRows is how many reports are split at once, which bounds the memory that
	// splitting takes.
	batchRows = 1 << 18
)

// UpdateBatch takes in reports as [Engine.Update] would one after another, but
// several times faster and on all workers. Batches of a few thousand are best. It
// neither changes nor keeps the slice.
//
// It applies the good reports and returns a [*BatchError] that lists the others.
// After any other error, some of the reports may have been applied.
func (e *Engine) UpdateBatch(reports []geo.Report) error {
	now, err := e.beginWrite()
	var rejected []Rejection
	for first := 0; first < len(reports) && err == nil; first += batchRows {
		if first > 0 {
			if now, err = e.beginWrite(); err != nil {
				break
			}
		}
		b := e.workers.newBatch()
		b.split(reports[first:min(first+batchRows, len(reports))], now)
		e.workers.finish(b)
		rejected, err = b.collect(rejected, first)
		e.workers.batches.Put(b)
		e.endWrite()
	}
	if err != nil {
		for i := range reports {
			e.releaseRefused(reports[i].ID)
		}
	}
	if err != nil || rejected == nil {
		return public(err)
	}
	slices.SortFunc(rejected, func(a, b Rejection) int { return cmp.Compare(a.Index, b.Index) })
	return &BatchError{rejected}
}

// A batch is one call's reports, split into a part for each shard. Whoever claims
// a part applies all of it, so each object's reports keep their order.
type batch struct {
	reports []geo.Report
	now     clockReading
	parts   []part
	pending atomic.Int32  // parts not yet applied
	done    chan struct{} // signalled by a worker that applies the last part
}

type part struct {
	// unclaimed is set last, so a worker that finds a batch in its inbox long
	// after it was reused can only claim a part that is ready.
	unclaimed atomic.Bool
	indexes   []int32
	rows      []fixed.Row // scratch for one run
	rejected  []Rejection
	err       error
	_         [32]byte
}

func (p *part) claim() bool { return p.unclaimed.Load() && p.unclaimed.Swap(false) }

func (b *batch) split(reports []geo.Report, now clockReading) {
	b.reports, b.now = reports, now
	parts := b.parts
	if len(parts) == 1 {
		// These are the same for every batch, so most are there already.
		all := parts[0].indexes[:cap(parts[0].indexes)]
		for len(all) < len(reports) {
			all = append(all, int32(len(all)))
		}
		parts[0].indexes = all[:len(reports):len(all)]
	} else {
		for i := range reports {
			p := &parts[sharding.Of(reports[i].ID, len(parts))]
			p.indexes = append(p.indexes, int32(i))
		}
	}
	var filled int32
	for i := range parts {
		if len(parts[i].indexes) > 0 {
			filled++
		}
	}
	b.pending.Store(filled)
	for i := range parts {
		if len(parts[i].indexes) > 0 {
			parts[i].unclaimed.Store(true)
		}
	}
}

// collect appends the rejections of a finished batch that started at the given
// index, and empties the batch.
func (b *batch) collect(rejected []Rejection, first int) (_ []Rejection, err error) {
	for i := range b.parts {
		p := &b.parts[i]
		for _, r := range p.rejected {
			rejected = append(rejected, Rejection{first + r.Index, r.Err})
		}
		err = cmp.Or(err, p.err)
		p.indexes, p.rejected, p.err = p.indexes[:0], nil, nil
	}
	b.reports = nil
	return rejected, err
}

// applyPart applies the shard's part of a batch, which the caller has claimed, and
// reports whether it was the last to be finished.
func (s *shard) applyPart(b *batch) (last bool) {
	p := &b.parts[s.index]
	if len(b.reports) >= s.engine.workers.sharedRows {
		s.engine.workers.awaitTurn(s)
		s.parts.Add(1)
		defer s.parts.Add(-1)
	}
	for run := range slices.Chunk(p.indexes, runRows) {
		if p.err = s.applyRun(b, p, run); p.err != nil {
			break
		}
	}
	return b.pending.Add(-1) == 0
}

// applyRun applies up to runRows reports. It quantises them before it locks, to keep the
// critical section short.
func (s *shard) applyRun(b *batch, p *part, run []int32) error {
	p.rows = slices.Grow(p.rows[:0], len(run))[:len(run)]
	suspect := !s.engine.space.PackAll(p.rows, b.reports, run)
	for i := range p.rows {
		if row := &p.rows[i]; row.Time > b.now.latest {
			*row, suspect = fixed.Tombstone(0, 0), true
		} else if row.ID >= geo.FirstNamedID {
			suspect = true
		}
	}
	if err := s.engine.workers.lock(s); err != nil {
		return err
	}
	defer s.mu.Unlock()
	if suspect {
		before := len(p.rejected)
		s.validate(b, p, run)
		// Not before the good rows are applied: a release may free the name of one.
		defer s.releaseRejected(p.rejected[before:], func(i int) geo.ID { return b.reports[i].ID })
	}
	s.accepted += int64(len(p.rows))
	s.rejected += int64(len(run) - len(p.rows))
	if len(p.rows) == 0 {
		return nil
	}
	return s.apply(p.rows, b.now.arrival)
}

// validate turns bad rows into rejections. Those are the tombstones that stand in for bad
// reports, and the rows whose IDs have no name, which can be decided only under the shard's lock.
func (s *shard) validate(b *batch, p *part, run []int32) {
	good := p.rows[:0]
	for i, row := range p.rows {
		var err error
		if row.IsTombstone() || s.engine.checkID(row.ID) != nil {
			err = s.engine.admit(&row, &b.reports[run[i]], b.now)
		}
		if err != nil {
			p.rejected = append(p.rejected, Rejection{int(run[i]), err})
		} else {
			good = append(good, row)
		}
	}
	p.rows = good
}
