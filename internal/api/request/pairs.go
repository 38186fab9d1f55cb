package request

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/join"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// defaultGap is the engine's.
const defaultGap = time.Minute

func (a *answer) pairs() error {
	var pairs []engine.Pair
	for pair, err := range a.view.Pairs(a.Distance) {
		if err != nil {
			return err
		}
		pairs = append(pairs, pair)
		if err := a.allow(len(pairs)); err != nil {
			return err
		}
	}
	slices.SortFunc(pairs, query.Stoppable(&a.poll, func(x, y engine.Pair) int {
		if x.A != y.A {
			return a.Engine.Compare(x.A, y.A)
		}
		return a.Engine.Compare(x.B, y.B)
	}))
	space, err := fixed.NewSpace(a.Space())
	if err != nil {
		return err
	}
	for _, pair := range pairs {
		row := Row{ID: a.Engine.Name(pair.A), Other: a.Engine.Name(pair.B), Distance: pair.Distance}
		if a.Locate {
			if err := a.locatePair(&row, pair, space); err != nil {
				return err
			}
		}
		if err := a.emit(row); err != nil {
			return err
		}
	}
	return nil
}

// locatePair fills in where the two were when they were closest.
func (a *answer) locatePair(row *Row, pair engine.Pair, space *fixed.Space) error {
	view := a.view
	if a.Predict != nil && a.To != nil {
		t, err := a.closestApproach(pair)
		if err != nil {
			return err
		}
		view = a.Engine.Predict(t).Context(a.ctx)
	}
	var tracks [2][]geo.Report
	for report, err := range view.Of(pair.A, pair.B).Reports() {
		if err != nil {
			return err
		}
		if report.ID == pair.A {
			tracks[0] = append(tracks[0], report)
		} else {
			tracks[1] = append(tracks[1], report)
		}
	}
	gap := geo.MaxTime - geo.MinTime
	if a.IsHistory() {
		gap = geo.Time(cmp.Or(a.Gap, new(defaultGap)).Milliseconds())
	}
	one, other, err := join.Job{Space: space, Gap: gap, Check: a.ctx.Err}.Closest(tracks[0], tracks[1])
	if one != nil && err == nil {
		row.Time, row.Point, row.OtherPoint, row.Located = one.Time, one.Point, other.Point, true
	}
	return err
}

// closestApproach returns when a predicted pair first is at its least distance,
// by asking about ever shorter intervals.
func (a *answer) closestApproach(pair engine.Pair) (t geo.Time, err error) {
	from, to := a.Interval()
	reach := pair.Distance * (1 + 1e-6)
	elapsed := sort.Search(int(to-from), func(elapsed int) bool {
		view := a.Engine.PredictDuring(from, from+geo.Time(elapsed)).Of(pair.A, pair.B).Context(a.ctx)
		if a.region != nil {
			view = view.In(a.region)
		}
		for _, failure := range view.Pairs(reach) {
			err = cmp.Or(err, failure)
			return true
		}
		return false
	})
	return from + geo.Time(elapsed), err
}
