package engine_test

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// ask puts a query about the view to the oracle, and then to each engine.
func (s *scenario) ask(v *drawnView) {
	s.t.Helper()
	space, _ := fixed.NewSpace(s.Space)
	j := checker{scenario: s, drawnView: v, space: space}
	verify := oneOf(s, j.objects, j.positions, j.reports, j.nearest, j.pairs)()
	s.applyToAll(func(l *instance) error {
		if err := verify(v.on(l)); err != nil {
			return fmt.Errorf("%s at %d: %w", v.about, s.now, err)
		}
		return nil
	})
}

// A checker draws a query and returns the check of an answer to it.
type checker struct {
	*scenario
	*drawnView
	space *fixed.Space
}

// slack is how far a distance may be from the oracle's. Stored positions leave none.
// A predicted one may round the other way, and the oracle finds approaches by search.
func (j checker) slack(distance float64) float64 {
	switch {
	case j.isPath && j.space.IsEarth():
		return 3*j.space.StepLength() + 1e-4*distance
	case j.isPath:
		return 3 * j.space.StepLength()
	case j.isPredicted && j.Size > 100*j.space.StepLength(): // In a smaller scene, any slack would hide too much.
		return 2 * j.space.StepLength()
	}
	return 0
}

// mayGraze reports whether paths are likely to touch a region for just an instant. That
// counts, but the oracle does not see it, so an engine may find more than it does.
func (j checker) mayGraze() bool { return j.isPath && j.hasRegion && j.Lattice != 0 }

func collectAll[T any](items iter.Seq2[T, error]) (all []T, _ error) {
	for item, err := range items {
		if err != nil {
			return nil, err
		}
		all = append(all, item)
	}
	return all, nil
}

func (j checker) sameObjects(got, want []geo.ID) error {
	got = slices.SortedFunc(slices.Values(got), j.world.Compare)
	if j.mayGraze() && len(slices.Compact(slices.Clone(got))) == len(got) {
		got = slices.DeleteFunc(got, func(id geo.ID) bool { return !slices.Contains(want, id) })
	}
	if !slices.Equal(got, want) {
		return fmt.Errorf("the objects are\n%v, want\n%v", got, want)
	}
	return nil
}

func (j checker) objects() func(engine.View) error {
	want := j.want.IDs()
	return func(v engine.View) error {
		got, err := v.IDs([]geo.ID{77})
		n, countErr := v.Count()
		if err != nil || countErr != nil || got[0] != 77 || n != len(got)-1 {
			return fmt.Errorf("IDs after 77 are %v, %w; Count is %d, %w", got, err, n, countErr)
		}
		return j.sameObjects(got[1:], want)
	}
}

func (j checker) positions() func(engine.View) error {
	first := slices.CompactFunc(j.want.Reports(), func(a, b geo.Report) bool { return a.ID == b.ID })
	wantIDs := j.want.IDs()
	return func(v engine.View) error {
		got, err := v.Positions([]engine.Position{{ID: 1}})
		if err != nil || got[0] != (engine.Position{ID: 1}) {
			return fmt.Errorf("Positions after one of object 1 are %v, %w", got, err)
		}
		ids, points := []geo.ID{}, map[geo.ID]geo.Point{}
		for _, p := range got[1:] {
			ids, points[p.ID] = append(ids, p.ID), p.Point
		}
		if err := j.sameObjects(ids, wantIDs); err != nil || j.mayGraze() {
			return err
		}
		for _, want := range first {
			if !j.sameReport(geo.Report{ID: want.ID, Point: points[want.ID]}, geo.Report{ID: want.ID, Point: want.Point}) {
				return fmt.Errorf("object %d is at %v, want %v", want.ID, points[want.ID], want.Point)
			}
		}
		return nil
	}
}

func (j checker) reports() func(engine.View) error {
	want, wantIDs := j.want.Reports(), j.want.IDs()
	return func(v engine.View) error {
		got, err := collectAll(v.Reports())
		var ids []geo.ID
		for i, r := range got {
			if i == 0 || !j.isDuring || r.ID != got[i-1].ID {
				ids = append(ids, r.ID)
			}
		}
		if err := cmp.Or(err, j.sameObjects(ids, wantIDs)); err != nil || j.mayGraze() {
			return err
		}
		slices.SortStableFunc(got, func(a, b geo.Report) int { return j.world.Compare(a.ID, b.ID) })
		for i := range max(len(got), len(want)) {
			if i == min(len(got), len(want)) || !j.sameReport(got[i], want[i]) {
				return fmt.Errorf("report %d is %+v, want %+v", i, got[i:min(i+1, len(got))], want[i:min(i+1, len(want))])
			}
		}
		return nil
	}
}

func (j checker) sameReport(got, want geo.Report) bool {
	if j.isPredicted && j.space.Distance(got.Point, want.Point) <= j.slack(0) {
		got.Point = want.Point
	}
	return got == want
}

func (j checker) nearest() func(engine.View) error {
	p, k := j.Anywhere(), oneOf(j.scenario, 0, 1, 1, 3, 10, 50, math.MaxInt)
	want := j.want.Nearest(p, math.MaxInt)
	distances := map[geo.ID]float64{}
	for _, n := range want {
		distances[n.ID] = n.Distance
	}
	want = want[:min(k, len(want))]
	return func(v engine.View) error {
		got, err := v.Nearest(nil, p, k)
		if err != nil {
			return err
		}
		good := len(got) == len(want) || j.mayGraze() && len(got) > len(want) && len(got) <= k
		for i := 0; good && i < len(want); i++ {
			n := got[i]
			own, matches := distances[n.ID]
			good = n == engine.Neighbor(want[i]) || j.slack(0) > 0 && n.Distance == j.space.Distance(p, n.Point) &&
				j.isAbout(n.Distance, want[i].Distance) && (matches && j.isAbout(n.Distance, own) || j.mayGraze())
			good = good && (i == 0 || cmp.Or(cmp.Compare(got[i-1].Distance, n.Distance), j.world.Compare(got[i-1].ID, n.ID)) < 0)
		}
		if !good {
			return fmt.Errorf("the %d nearest to %v are\n%v, want\n%v", k, p, got, want)
		}
		return nil
	}
}

func (j checker) isAbout(got, want float64) bool {
	return got <= want+j.slack(want) && (got >= want-j.slack(want) || j.mayGraze())
}

func (j checker) pairs() func(engine.View) error {
	if len(j.ids) > 40 && (j.isPath || j.isDuring) || len(j.ids) > 12 && j.isPath {
		j.filterByIDs(j.drawnView, 20) // The oracle is slow.
	}
	distance := j.Distance() * oneOf(j.scenario, 0, 0.125, 1, 1)
	// On Earth the last digits of a distance depend on which end it is measured from.
	slack := j.slack(distance)
	if j.space.IsEarth() {
		slack += 1e-9 * distance
	}
	want := j.want.Pairs(distance + slack)
	return func(v engine.View) error {
		got, err := collectAll(v.Pairs(distance))
		if err != nil {
			return err
		}
		found := map[[2]geo.ID]float64{}
		for _, p := range got {
			if _, again := found[[2]geo.ID{p.A, p.B}]; again || p.Distance > distance || j.world.Compare(p.A, p.B) >= 0 {
				return fmt.Errorf("within %v, %v is repeated, too far or out of order", distance, p)
			}
			found[[2]geo.ID{p.A, p.B}] = p.Distance
		}
		for _, w := range want {
			d, ok := found[[2]geo.ID{w.A, w.B}]
			if ok && !j.isAbout(d, w.Distance) && math.Abs(d-w.Distance) > 1e-9*d || !ok && w.Distance <= distance-slack {
				return fmt.Errorf("within %v, %v is found: %v, at %v", distance, w, ok, d)
			}
			delete(found, [2]geo.ID{w.A, w.B})
		}
		if len(found) > 0 && !j.mayGraze() {
			return fmt.Errorf("within %v, these are too many: %v", distance, found)
		}
		return nil
	}
}
