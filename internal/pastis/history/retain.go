package history

import (
	"context"
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// Retain drops the segments whose rows all arrived before a time. Of those rows
// it keeps an object's last one if that is its newest report and present says
// that the object still is, or if it hides an older report that arrived later.
// What it kept is reconsidered at each call. present is called on any goroutine.
func (c *Core) Retain(arrivedBefore geo.Time, present func(geo.ID) bool) error {
	return c.RetainContext(context.Background(), arrivedBefore, present)
}

// RetainContext is Retain that stops, with the error of ctx, when that ends.
func (c *Core) RetainContext(ctx context.Context, arrivedBefore geo.Time, present func(geo.ID) bool) error {
	if c.oldestUnsealed() < arrivedBefore {
		if err := c.FlushContext(ctx); err != nil {
			return err
		}
	}
	expired := func(s source) bool { return s.arrival.To < arrivedBefore }
	if err := c.compactExpired(ctx, expired, present); err != nil {
		return err
	}
	// Merge what is left of the expired segments into as few as fit.
	p := c.planner(thorough)
	p.arrivals = length(track.Always)
	return c.rewrite(ctx, p, func(segments []source) *job {
		for _, s := range stretches(segments, func(s *source) bool { return expired(*s) && p.usable(s) }) {
			if j := p.longest(s, (*job).isWhole); j != nil {
				return j
			}
		}
		return nil
	})
}

// compactExpired runs a retention compaction on each expired segment. A
// damaged one does not stop the others.
func (c *Core) compactExpired(ctx context.Context, expired func(source) bool, present func(geo.ID) bool) error {
	if err := c.rewriting.LockContext(ctx); err != nil {
		return err
	}
	defer c.rewriting.Unlock()
	defer c.rewriter.Free()
	v, err := c.acquire()
	if err != nil {
		return err
	}
	defer v.release()
	survivors := slices.DeleteFunc(slices.Clone(v.sources), func(s source) bool { return s.isSegment() && expired(s) })
	var failure error
	for i, s := range v.segments {
		if !expired(s) {
			continue
		}
		rc := retentionCompaction{core: c, all: v.sources, survivors: survivors, span: s.box.Span, present: present, lastDropped: track.Never}
		if err := rc.run(ctx, &v.segments[i]); interrupted(err) {
			return err
		} else if err != nil {
			failure = err
		}
	}
	return failure
}

// A retentionCompaction replaces an expired segment with the few rows that must outlive it.
type retentionCompaction struct {
	core           *Core
	all, survivors []source
	span           track.Span // of the segment's rows
	present        func(geo.ID) bool

	mu          sync.Mutex
	lastDropped geo.Time
}

func (rc *retentionCompaction) run(ctx context.Context, expired *source) error {
	j := rewriteOf(expired)
	outputs, err := rc.core.buildOutputs(ctx, j, rc.filter)
	if err != nil {
		return err
	}
	if rowsIn(outputs) == j.rows {
		rc.core.abandon(outputs)
		return nil
	}
	return rc.core.substitute(j.inputs(), outputs, func(edit *versionEdit) {
		edit.wholeFrom = max(edit.wholeFrom, rc.lastDropped+1)
		edit.erasures = edit.erasures.with(erasure{span: rc.span, ofAll: true})
	})
}

// filter is the compaction filter: it keeps the rows that [Core.Retain] describes.
func (rc *retentionCompaction) filter(tracks []fixed.Row) ([]fixed.Row, error) {
	var ids []geo.ID
	lasts, dropped := tracks[:0], track.Never
	for rows := range track.Each(tracks) {
		if len(rows) > 1 {
			dropped = max(dropped, rows[len(rows)-2].Time)
		}
		ids, lasts = append(ids, rows[0].ID), append(lasts, rows[len(rows)-1])
	}
	col := rc.core.collector()
	defer col.done()
	newest, late := make([]fixed.Row, len(ids)), make([]fixed.Row, len(ids))
	if err := col.newest(newest, rc.all, ids, track.Between(rc.span.From, geo.MaxTime)); err != nil {
		return nil, err
	}
	if err := col.newest(late, rc.survivors, ids, track.Between(geo.MinTime, rc.span.To)); err != nil {
		return nil, err
	}
	kept := lasts[:0]
	for i, r := range lasts {
		if late[i].Time > r.Time {
			var err error
			if late[i], err = col.newestOne(rc.survivors, r.ID, track.Between(geo.MinTime, r.Time)); err != nil {
				return nil, err
			}
		}
		hidesLate := late[i].Time != track.Never && late[i].Time < r.Time
		if hidesLate || r == newest[i] && !r.IsTombstone() && rc.present(r.ID) {
			kept = append(kept, r)
		} else {
			dropped = max(dropped, r.Time)
		}
	}
	rc.mu.Lock()
	defer rc.mu.Unlock()
	rc.lastDropped = max(rc.lastDropped, dropped)
	return kept, nil
}
