package workload

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

func inside(p geo.Point, b geo.Box) bool {
	return p.X >= b.Min.X && p.X <= b.Max.X && p.Y >= b.Min.Y && p.Y <= b.Max.Y
}

func TestEachObjectReportsOnceARoundInANewOrder(t *testing.T) {
	for _, n := range []int{1, 2, 3, 1000, 1025} {
		f := Must(Germany().With(n))
		var orders [2][]geo.ID
		last := f.Time(0)
		for round := range orders {
			for _, r := range f.Round(round) {
				if r.Time < last || r.ID >= geo.FirstNamedID {
					t.Fatalf("%d objects: report %v after time %v", n, r, last)
				}
				orders[round], last = append(orders[round], r.ID), r.Time
			}
		}
		if n > 3 && slices.Equal(orders[0], orders[1]) {
			t.Errorf("%d objects: two rounds have one order", n)
		}
		slices.Sort(orders[0])
		slices.Sort(orders[1])
		if !slices.Equal(orders[0], orders[1]) || len(slices.Compact(orders[0])) != n {
			t.Errorf("%d objects: a round does not hold each of them once", n)
		}
	}
}

func TestTheSeedAloneDecidesTheStream(t *testing.T) {
	spec := Texas().With(100)
	var streamed []geo.Report
	for batch := range Must(spec).Batches(100, 200, 7) {
		streamed = append(streamed, batch...)
	}
	if !slices.Equal(streamed, Must(spec).Round(1)) {
		t.Error("batches differ from the round that they cover")
	}
	spec.Seed++
	if slices.Equal(streamed, Must(spec).Round(1)) {
		t.Error("another seed gives the same reports")
	}
}

func TestObjectsStayInBoundsAndMoveAsTheyReport(t *testing.T) {
	for _, spec := range All() {
		f := Must(spec.With(5000))
		straight := 0
		for object := range 5000 {
			a, b := f.At(object, Start+777_000), f.At(object, Start+778_000)
			moved := fixed.Earth.Distance(a.Point, b.Point)
			if !inside(a.Point, spec.Bounds) || moved > MaxSpeed || a.Velocity.Speed > MaxSpeed {
				t.Fatalf("%s: %v, then %v m in a second", spec.Name, a, moved)
			}
			north := a.Velocity.Speed * math.Cos(a.Velocity.Heading*radiansPerDegree)
			if math.Abs(moved-a.Velocity.Speed) < 0.1 && math.Abs((b.Point.Y-a.Point.Y)*fixed.MetresPerDegree-north) < 0.15 {
				straight++
			}
		}
		if straight < 4500 {
			t.Errorf("%s: %d of 5000 objects follow their velocity for a second", spec.Name, straight)
		}
	}
}

func TestWorkloadsHaveTheirSkew(t *testing.T) {
	inTown := func(p geo.Point) bool {
		return slices.ContainsFunc(Germany().Towns, func(t Town) bool { return inside(p, Square(t.Center, t.Side)) })
	}
	for _, c := range []struct {
		spec Spec
		half func(geo.Point) bool
	}{
		{Germany(), inTown},
		{World(), func(p geo.Point) bool { return math.Abs(p.Y) < 30 }},
		{Hotspot(), func(p geo.Point) bool { return p == geo.Point{X: 10.465, Y: 51.165} }},
	} {
		f := Must(c.spec.With(10_000))
		reports, queries := 0, 0
		for i, r := range f.Round(3) {
			if c.half(r.Point) {
				reports++
			}
			if c.half(f.Point(i)) {
				queries++
			}
		}
		if abs(reports-5000) > 250 || abs(queries-5000) > 250 {
			t.Errorf("%s: %d reports and %d queries of 10000, want half", c.spec.Name, reports, queries)
		}
	}
}

func TestWindowHasItsArea(t *testing.T) {
	w := Must(Germany()).Window(0, 4)
	width := fixed.Earth.Distance(w.Min, geo.Point{X: w.Max.X, Y: w.Min.Y})
	height := fixed.Earth.Distance(w.Min, geo.Point{X: w.Min.X, Y: w.Max.Y})
	if math.Abs(width-2000) > 1 || math.Abs(height-2000) > 1 {
		t.Errorf("a window of 4 km² is %v by %v m", width, height)
	}
}

func TestBadSpecsAreRefused(t *testing.T) {
	for name, spoil := range map[string]func(*Spec){
		"no objects":    func(s *Spec) { s.Objects = 0 },
		"no interval":   func(s *Spec) { s.Interval = time.Microsecond },
		"NaN bounds":    func(s *Spec) { s.Bounds.Min.X = math.NaN() },
		"town outside":  func(s *Spec) { s.Towns[0].Center.X = 100 },
		"parked beyond": func(s *Spec) { s.Parked = 2 },
	} {
		spec := Germany()
		spoil(&spec)
		if _, err := New(spec); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func BenchmarkReport(b *testing.B) {
	f := Must(Germany())
	for i := 0; b.Loop(); i++ {
		f.Report(i)
	}
}
