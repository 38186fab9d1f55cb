package request

import (
	"cmp"
	"iter"
	"slices"
	"sort"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/join"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Pairs is the distance self-join.
const Pairs Kind = "pairs"

var pairsKind = Descriptor{
	Command: Command{
		Kind:    Pairs,
		Summary: "List the pairs of objects that come close",
		Details: "Each pair once, lesser ID first, with its least distance: near each other at one time, met during a past interval, or predicted to come close. " +
			"Both objects must match, unless the second is chosen by a parameter that starts with with-; a is then the first and b the second. " +
			"With interpolation both must be so close at one instant, and a row adds that time and their positions.",
		Params: slices.Concat([]Param{distanceParam.required(), gapParam}, withParams, where, anyTime, output),
		Examples: `  mmgrid pairs ships.csv --distance 50m --max-age 5m
  mmgrid pairs ships.csv --distance 100m --from -30m --gap 30s
  mmgrid pairs ships.csv --distance 100m --from -30m --interpolate 5m
  mmgrid pairs ships.csv --distance 0.1nmi --predict now --to +10m
  mmgrid pairs ships.csv --distance 100m --from -1h --with-id 367000140 --select kind`,
	},
	Joins:       true,
	run:         (*answer).pairs,
	columns:     pairsColumns,
	order:       func(a, b *Row) int { return cmp.Or(CompareNames(a.ID, b.ID), CompareNames(a.Other, b.Other)) },
	Geometry:    LinkGeometry,
	NeedsLocate: true,
	Caption:     pairsCaption,
}

var (
	gapParam = Param{
		Name: "gap", Value: "DURATION", Example: "30s",
		Help: "in a past interval without interpolation, how far apart in time two reports may be (default 1m)",
		set:  func(p *parser, s string) error { return point(&p.Gap)(ParseDuration(s)) },
	}

	aColumn = Column{"a", TextCell, "the lesser object of the pair, or the first", idColumn.Of}
	bColumn = Column{"b", TextCell, "the greater object of the pair, or the second", func(r *Row) Cell { return Cell{Text: r.Other} }}
)

// defaultGap is the engine's.
const defaultGap = time.Minute

func (a *answer) pairs() error {
	if a.Meets() {
		return a.meetings()
	}
	pairs := sorter[engine.Pair]{
		answer: a, distinct: true,
		key: func(p engine.Pair) Row {
			return Row{ID: a.Engine.Name(p.A), Other: a.other.Engine.Name(p.B), Distance: p.Distance}
		},
		compare: func(x, y engine.Pair) int {
			if x.A != y.A {
				return a.Engine.Compare(x.A, y.A)
			}
			return a.other.Engine.Compare(x.B, y.B)
		},
	}
	for pair, err := range a.join(a.view, a.other.view, a.Distance) {
		if err != nil {
			return err
		}
		if err := pairs.add(pair); err != nil {
			return err
		}
	}
	space, err := fixed.NewSpace(a.Space())
	if err != nil {
		return err
	}
	for _, pair := range pairs.sorted() {
		row := pairs.key(pair)
		if a.Locate || a.Select != nil {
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

// join pairs the objects of the two sides, which without With are the same.
func (a *answer) join(first, second engine.View, distance float64) iter.Seq2[engine.Pair, error] {
	if a.With == nil {
		return first.Pairs(distance)
	}
	return first.PairsWith(second, distance)
}

// locatePair fills in where the two were when they were closest, and their values there.
func (a *answer) locatePair(row *Row, pair engine.Pair, space *fixed.Space) error {
	views := [2]engine.View{a.view, a.other.view}
	if a.Predict != nil && a.To != nil {
		t, err := a.closestApproach(pair)
		if err != nil {
			return err
		}
		views = [2]engine.View{a.Engine.Predict(t).Context(a.ctx), a.other.Engine.Predict(t).Context(a.ctx)}
	}
	var tracks [2][]geo.Report
	for i, id := range [2]geo.ID{pair.A, pair.B} {
		if err := each(views[i].Of(id).Reports(), func(r geo.Report) error { tracks[i] = append(tracks[i], r); return nil }); err != nil {
			return err
		}
	}
	gap := geo.MaxTime - geo.MinTime
	if a.IsHistory() {
		gap = geo.Time(cmp.Or(a.Gap, new(defaultGap)).Milliseconds())
	}
	one, other, err := join.Job{Space: space, Gap: gap, Check: a.ctx.Err}.Closest(tracks[0], tracks[1])
	if one == nil || err != nil {
		return err
	}
	row.Time, row.Point, row.OtherPoint, row.Located = one.Time, one.Point, other.Point, true
	return a.selectOfPair(row, *one, *other)
}

func (a *answer) selectOfPair(row *Row, one, other geo.Report) (err error) {
	if a.Select == nil {
		return nil
	}
	if row.Values, err = a.appendSelected(nil, one); err != nil {
		return err
	}
	if row.Values, err = a.other.appendSelected(row.Values, other); err != nil {
		return err
	}
	_, failed := a.selectTags(row.Values, row.ID)
	_, err = a.other.selectTags(row.Values[len(a.Select):], row.Other)
	return cmp.Or(failed, err)
}

// closestApproach returns when a predicted pair first is at its least distance,
// by asking about ever shorter intervals.
func (a *answer) closestApproach(pair engine.Pair) (t geo.Time, err error) {
	from, to := a.Interval()
	reach := pair.Distance * (1 + 1e-6)
	elapsed := sort.Search(int(to-from), func(elapsed int) bool {
		path := func(e *engine.Engine, id geo.ID) engine.View {
			view := e.PredictDuring(from, from+geo.Time(elapsed)).Of(id).Context(a.ctx)
			if a.region != nil {
				return view.In(a.region)
			}
			return view
		}
		for _, failure := range path(a.Engine, pair.A).PairsWith(path(a.other.Engine, pair.B), reach) {
			err = cmp.Or(err, failure)
			return true
		}
		return false
	})
	return from + geo.Time(elapsed), err
}

func pairsCaption(r *Request, s Subject) Caption {
	return Caption{s.Rows("pair") + " at most " + s.distance(r.Distance) + " apart", approachLegend(r)}
}
