package history

import (
	"cmp"
	"errors"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// Nearest offers best the matching reports of the interval that can be among the
// nearest to the ruler's point.
func (c *Core) Nearest(from, to geo.Time, f *query.Filter, ruler *fixed.Ruler, best *knn.TopK) error {
	if !byTrack(f) && (f.Where == nil || !f.Where.ReadsVelocity()) {
		if err := c.probeDuring(track.Between(from, to), f, ruler, best); !errors.Is(err, errFewMatch) {
			return err
		}
	}
	for rows, err := range c.Rows(from, to, f) {
		if err = cmp.Or(err, c.offerAll(rows, f, ruler, best)); err != nil {
			return err
		}
	}
	return nil
}

// errFewMatch ends a probe whose condition has failed so many reports that reading whole
// tracks is quicker.
var errFewMatch = errors.New("few reports match")

func (c *Core) probeDuring(span track.Span, f *query.Filter, ruler *fixed.Ruler, best *knn.TopK) error {
	v, err := c.acquire()
	if err != nil {
		return err
	}
	defer v.release()
	rows, _ := v.size(span)
	failures := rows / rowsPerTest
	return v.probe(span, f, ruler, best, func(r fixed.Row, distance float64) error {
		if f.Where != nil {
			if n, err := keepWhere([]fixed.Row{r}, f.Where); n == 0 {
				if failures--; failures < 0 {
					return cmp.Or(err, errFewMatch)
				}
				return err
			}
		}
		best.Offer(c.neighbor(r, distance))
		return nil
	})
}

// NearestAt offers best those of the reports that [Core.At] returns that can be
// among the nearest to the ruler's point. A near report only makes its object a
// candidate, which then counts by its newest report of the span.
func (c *Core) NearestAt(notBefore, t geo.Time, f *query.Filter, ruler *fixed.Ruler, best *knn.TopK) error {
	if byTrack(f) {
		rows, err := c.At(nil, notBefore, t, f)
		return cmp.Or(err, c.offerAll(rows, f, ruler, best))
	}
	v, err := c.acquire()
	if err != nil {
		return err
	}
	defer v.release()
	span, g, seen := track.Between(notBefore, t), c.collector(), newFinder(false)
	defer g.done()
	defer seen.done()
	return v.probe(span, f, ruler, best, func(near fixed.Row, _ float64) error {
		if _, first := seen.found.Add(near.ID); !first {
			return nil
		}
		r, err := g.newestOne(v.sources, near.ID, span)
		matches := err == nil && !r.IsTombstone() && f.Holds(r.Pos)
		if matches && f.Where != nil {
			r, matches, err = settle(r, span, f)
		}
		if matches {
			c.offer(r, ruler, best)
		}
		return err
	})
}

func (c *Core) offerAll(rows []fixed.Row, f *query.Filter, ruler *fixed.Ruler, best *knn.TopK) error {
	poll := query.Poller{Check: f.Err}
	for i := 0; i < len(rows) && poll.Spend(1); i++ {
		c.offer(rows[i], ruler, best)
	}
	return poll.Err
}

func (c *Core) offer(r fixed.Row, ruler *fixed.Ruler, best *knn.TopK) {
	if distance := ruler.To(r.Pos); distance <= best.Bound() {
		best.Offer(c.neighbor(r, distance))
	}
}

func (c *Core) neighbor(r fixed.Row, distance float64) knn.Timed {
	return knn.Timed{Neighbor: knn.Neighbor{ID: r.ID, Point: c.cfg.Space.Point(r.Pos), Distance: distance}, Time: r.Time}
}

// probe is a branch-and-bound search of each source. It calls visit for each matching
// report of the span that is within best's bound, which visit is expected to tighten.
// The rows have no velocity.
func (v *version) probe(span track.Span, f *query.Filter, ruler *fixed.Ruler, best *knn.TopK, visit func(fixed.Row, float64) error) error {
	var (
		current *source
		failure error
	)
	p := boxtree.NewProbe(boxtree.NewWindow(f.Area, span), ruler)
	p.Poll.Check = f.Err
	p.Offer = func(id geo.ID, t geo.Time, pos fixed.Pos, distance float64) float64 {
		if row := (fixed.Row{ID: id, Time: t, Pos: pos}); f.Stopped() {
			failure = query.ErrStopped
		} else if selects(f, id) && !current.tombstones.hides(row) {
			failure = visit(row, distance)
		}
		if failure != nil {
			return -1
		}
		return best.Bound()
	}
	// The newest sources give a close bound soonest.
	for i := range slices.Backward(v.sources) {
		current = &v.sources[i]
		if box := current.bounds(); p.Wants(&box) {
			if err := current.reader.Near(p); err != nil || failure != nil || p.Poll.Err != nil {
				return cmp.Or(err, failure, p.Poll.Err)
			}
		}
	}
	return nil
}
