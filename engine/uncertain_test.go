package engine_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/oracle"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
)

// anywhereIn returns a point of a disc on Earth, all being equally likely.
func anywhereIn(r *rand.Rand, centre geo.Point, radius float64) geo.Point {
	const degree = math.Pi / 180
	sinArc, cosArc := math.Sincos(2 * math.Asin(math.Sqrt(r.Float64())*math.Sin(min(radius/geo.EarthRadius, math.Pi)/2)))
	sinBearing, cosBearing := math.Sincos(2 * math.Pi * r.Float64())
	sinLat, cosLat := math.Sincos(centre.Y * degree)
	x, y, z := cosLat*cosArc-sinLat*sinArc*cosBearing, sinArc*sinBearing, sinLat*cosArc+cosLat*sinArc*cosBearing
	return geo.Point{X: math.Remainder(centre.X+math.Atan2(y, x)/degree, 360), Y: math.Atan2(z, math.Hypot(x, y)) / degree}
}

const chanceSamples = 3000

// wantChances compares an answer with how often each object was drawn.
func wantChances(t *testing.T, got []engine.Chance, drawn map[geo.ID]int) {
	t.Helper()
	if !slices.IsSortedFunc(got, func(a, b engine.Chance) int { return cmp.Compare(b.Probability, a.Probability) }) {
		t.Errorf("%v is not by probability", got)
	}
	for _, c := range got {
		// Four and a half standard deviations.
		if n := drawn[c.ID]; math.Abs(c.Probability-float64(n)/chanceSamples) > 0.042 || c.Certain != (c.Probability == 1) || c.Certain && n < chanceSamples {
			t.Errorf("%+v was drawn %d times of %d", c, n, chanceSamples)
		}
		delete(drawn, c.ID)
	}
	if len(drawn) > 0 {
		t.Errorf("%v are called impossible", drawn)
	}
}

func TestChancesEqualSampling(t *testing.T) {
	for _, scene := range draw.Scenes(69)[:5] {
		t.Run(scene.Name, func(t *testing.T) {
			var clock handClock
			clock.advance(100 * time.Second)
			e, world := open(t, engine.Options{Clock: clock.now}), oracle.New(geo.Earth)
			for i := range 24 {
				r := geo.Report{ID: geo.ID(i / 2), Time: geo.Time(scene.IntN(100_000)), Point: scene.Point()}
				world.Update(r)
				check(t, e.Update(r))
			}
			u := engine.Uncertainty{TopSpeed: scene.Size / 150, SensorError: scene.Size / 50}
			compareChances(t, scene, u, 100_000, e.Now(), world.Now(100_000))
			compareChances(t, scene, u, 100_000, e.Now().MaxAge(40*time.Second), world.Now(100_000).MaxAge(40*time.Second))
			region := scene.Box()
			compareChances(t, scene, u, 70_000, e.At(70_000).MaxAge(time.Minute).In(region), world.At(70_000).MaxAge(time.Minute).In(region))
		})
	}
}

func compareChances(t *testing.T, scene *draw.Scene, u engine.Uncertainty, at geo.Time, view engine.View, model oracle.View) {
	region, p, reports := scene.Region(), scene.Point(), model.Reports()
	area, err := shape.Prepare(fixed.Earth, region)
	check(t, err)
	inside, nearest := map[geo.ID]int{}, map[geo.ID]int{}
	for i := 0; i < chanceSamples && len(reports) > 0; i++ {
		winner, least := geo.ID(0), math.Inf(1)
		for _, r := range reports {
			place := anywhereIn(scene.Rand, r.Point, u.SensorError+u.TopSpeed*float64(at-r.Time)/1000)
			if pos, _ := fixed.Earth.Pos(place); area.Contains(pos) {
				inside[r.ID]++
			}
			if d := fixed.Earth.Distance(p, place); d < least {
				winner, least = r.ID, d
			}
		}
		nearest[winner]++
	}
	all, err := view.PossiblyIn(nil, region, u, 0)
	check(t, err)
	wantChances(t, all, inside)
	likely, err := view.PossiblyIn(nil, region, u, 0.6)
	if want := slices.DeleteFunc(all, func(c engine.Chance) bool { return c.Probability < 0.6 }); err != nil || !slices.Equal(likely, want) {
		t.Errorf("from 0.6: got %v, %v; want %v", likely, err, want)
	}
	all, err = view.PossiblyNearest(nil, p, u, 0)
	check(t, err)
	wantChances(t, all, nearest)
}

func TestWithoutUncertaintyChancesAreThePlainAnswers(t *testing.T) {
	wanderings(t, 70, func(t *testing.T, w wandering) {
		for range 10 {
			at, region, p := geo.Time(w.IntN(wanderEnd)), w.Region(), w.Anywhere()
			view := w.engine.At(at).MaxAge(time.Hour)
			chances, err := view.PossiblyIn(nil, region, engine.Uncertainty{}, 1)
			check(t, err)
			var ids []geo.ID
			for _, c := range chances {
				ids = append(ids, c.ID)
			}
			if want := w.world.At(at).In(region).IDs(); !slices.Equal(ids, want) {
				t.Fatalf("in %v: got %v, want %v", region, chances, want)
			}
			chances, err = view.PossiblyNearest(nil, p, engine.Uncertainty{}, 0)
			if want := w.world.At(at).Nearest(p, 1); err != nil || len(want) > 0 && (len(chances) == 0 || chances[0].ID != want[0].ID) {
				t.Fatalf("nearest to %v: got %v, %v; want %v", p, chances, err, want)
			}
		}
	})
}

func TestAVastDiscIsStillMeasured(t *testing.T) {
	plane := geo.Box{Min: geo.Point{X: -10, Y: -10}, Max: geo.Point{X: 10, Y: 10}}
	for _, space := range []geo.Space{geo.Earth, geo.Plane(plane)} {
		e, north := open(t, engine.Options{Space: space}), space.Bounds()
		north.Min.Y = 0
		check(t, e.UpdateBatch([]geo.Report{report(1, 0, 1, 1), report(2, 0, 3, 3)}))
		u := engine.Uncertainty{TopSpeed: math.MaxFloat64}
		chances, err := e.Now().PossiblyIn(nil, north, u, 0)
		check(t, err)
		chances, err = e.Now().PossiblyNearest(chances, geo.Point{}, u, 0)
		if err != nil || len(chances) != 4 || slices.ContainsFunc(chances, func(c engine.Chance) bool { return !(math.Abs(c.Probability-0.5) < 0.005) }) {
			t.Errorf("%v: got %v, %v; want four even chances", space, chances, err)
		}
	}
}

func TestBadQueriesAboutChancesAreRefused(t *testing.T) {
	e := open(t, engine.Options{})
	refusal := func(_ []engine.Chance, err error) error { return err }
	var exact engine.Uncertainty
	wantRefusals(t, map[string]error{
		"TopSpeed is -1":      refusal(e.Now().PossiblyIn(nil, geo.Box{}, engine.Uncertainty{TopSpeed: -1}, 0)),
		"SensorError is +Inf": refusal(e.Now().PossiblyIn(nil, geo.Box{}, engine.Uncertainty{SensorError: math.Inf(1)}, 0)),
		"threshold is NaN":    refusal(e.Now().PossiblyIn(nil, geo.Box{}, exact, math.NaN())),
		"no region":           refusal(e.Now().PossiblyIn(nil, nil, exact, 0)),
		"latitude":            refusal(e.Now().PossiblyNearest(nil, geo.Point{Y: 91}, exact, 0)),
		"Engine.Now or At":    refusal(e.During(0, 1).PossiblyNearest(nil, geo.Point{}, exact, 0)),
	})
}
