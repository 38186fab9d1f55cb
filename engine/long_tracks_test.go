package engine_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle"
	"github.com/mmgrid/mmgrid/internal/oracle/countdown"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// A course says how many metres east and north of home an object is on a given day.
type course func(r *rand.Rand, day float64) (east, north float64)

func circling(radius, lapsPerDay float64) course {
	return func(_ *rand.Rand, day float64) (float64, float64) {
		sin, cos := math.Sincos(2 * math.Pi * lapsPerDay * day)
		return radius * cos, radius * sin
	}
}

// closingIn circles once a day, ever tighter, so that a stay starts after many failed attempts.
func closingIn(r *rand.Rand, day float64) (float64, float64) { return circling(300-40*day, 1)(r, day) }

func parked(east, jitter float64) course {
	return func(r *rand.Rand, _ float64) (float64, float64) {
		sin, cos := math.Sincos(2 * math.Pi * r.Float64())
		off := jitter * math.Sqrt(r.Float64())
		return east + off*cos, off * sin
	}
}

func drifting(north, metresPerDay, jitter float64) course {
	return func(r *rand.Rand, day float64) (float64, float64) {
		x, y := parked(0, jitter)(r, day)
		return x + 0.6*(metresPerDay*day-north), y + 0.8*metresPerDay*day + 0.45*north
	}
}

func flickering(east float64) course {
	return func(r *rand.Rand, _ float64) (float64, float64) { return east + float64(r.IntN(2)), 0 }
}

const oneDay = 24 * time.Hour

// threeDays returns the reports of an object on each course.
func threeDays(perDay int, courses ...course) (reports []geo.Report) {
	random, home := seeded.Rand(11, 0), geo.Point{X: 10, Y: 50}
	for id, at := range courses {
		for i := range 3 * perDay {
			east, north := at(random, float64(i)/float64(perDay))
			east /= math.Cos(home.Y * math.Pi / 180)
			when := geo.Time(int64(i) * oneDay.Milliseconds() / int64(perDay))
			reports = append(reports, report(geo.ID(id), when, home.X+east/fixed.MetresPerDegree, home.Y+north/fixed.MetresPerDegree))
		}
	}
	return reports
}

// hardStays keep near the distance of 500 m for most of a day.
var hardStays = map[string]course{
	"circle":              circling(300, 1),
	"circle just outside": circling(250.02, 1),
	"circle just inside":  circling(249.9, 1),
	"closing in":          closingIn,
	"many laps":           circling(250.001, 24),
	"jitter":              parked(0, 255),
	"drift":               drifting(0, 501, 0),
	"drift with jitter":   drifting(0, 495, 5),
}

// hardPairs keep near each other, or near the distance of 50 m, all the time.
var hardPairs = map[string][]course{
	"identical":             {parked(0, 0), parked(0, 0)},
	"one spot":              {parked(0, 5), parked(0, 5)},
	"near":                  {parked(0, 5), parked(20, 5)},
	"just out of range":     {parked(0, 5), parked(60.1, 5)},
	"wide jitter":           {parked(0, 200), parked(420, 200)},
	"flickering":            {flickering(0), flickering(30)},
	"one steady":            {parked(0, 0), parked(20, 5)},
	"concentric":            {circling(100, 1), circling(130, 5)},
	"in the middle":         {parked(0, 0.1), circling(30, 1)},
	"drifting side by side": {drifting(0, 100, 0), drifting(40, 100, 0)},
}

func allTime(t testing.TB, space geo.Space, reports []geo.Report) engine.View {
	e := open(t, engine.Options{Space: space, Workers: 2})
	check(t, e.UpdateBatch(reports))
	return e.During(geo.MinTime, geo.MaxTime)
}

func modelOf(space geo.Space, reports []geo.Report) oracle.View {
	world := oracle.New(space)
	for _, r := range reports {
		world.Update(r)
	}
	return world.During(geo.MinTime, geo.MaxTime)
}

func sameStays(t *testing.T, space geo.Space, reports []geo.Report, distance float64, dwell time.Duration) {
	t.Helper()
	got, err := collectAll(allTime(t, space, reports).Stays(distance, dwell))
	check(t, err)
	want := modelOf(space, reports).Stays(distance, dwell)
	if !slices.EqualFunc(got, want, func(s engine.Stay, w []geo.Report) bool { return s.First == w[0].Time && s.Reports == len(w) }) {
		t.Fatalf("within %v for %v: got %v, which is not the oracle's %d stays", distance, dwell, got, len(want))
	}
}

func sameTrackPairs(t *testing.T, space geo.Space, reports []geo.Report, distance float64, gap time.Duration) {
	t.Helper()
	got, err := collectAll(allTime(t, space, reports).Gap(gap).Pairs(distance))
	check(t, err)
	slices.SortFunc(got, func(a, b engine.Pair) int { return cmp.Or(cmp.Compare(a.A, b.A), cmp.Compare(a.B, b.B)) })
	want := modelOf(space, reports).Gap(gap).Pairs(distance)
	if !slices.EqualFunc(got, want, func(p engine.Pair, w oracle.Pair) bool {
		return p.A == w.A && p.B == w.B && math.Abs(p.Distance-w.Distance) <= 1e-9*w.Distance
	}) {
		t.Fatalf("within %v and %v: got %v, want %v", distance, gap, got, want)
	}
}

func TestHardStaysAndPairsEqualTheOracle(t *testing.T) {
	for name, c := range hardStays {
		t.Run(name, func(t *testing.T) { sameStays(t, geo.Earth, threeDays(500, c), 500, oneDay) })
	}
	for name, courses := range hardPairs {
		t.Run(name, func(t *testing.T) { sameTrackPairs(t, geo.Earth, threeDays(200, courses...), 50, oneDay) })
	}
}

// loop returns a track that goes round and round a closed walk, which changes a little
// each time, and the greatest distance across that walk.
func loop(scene *draw.Scene, id geo.ID, home geo.Point, share float64, n int) (track []geo.Report, across float64) {
	space, _ := fixed.NewSpace(scene.Space)
	a, b := scene.Near(home, share), scene.Near(home, share)
	lap, noise := 20+scene.IntN(400), share*[]float64{0, 0.001, 0.05}[scene.IntN(3)]
	now, shrink := geo.Time(scene.IntN(1000)-500), 0.4*float64(scene.IntN(3))
	for i := range n {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(lap))
		size := 1 - shrink*float64(i)/float64(n)
		u, v := (1+size*cos)/4, (1+size*sin)/4
		p := geo.Point{X: home.X + u*(a.X-home.X) + v*(b.X-home.X), Y: home.Y + u*(a.Y-home.Y) + v*(b.Y-home.Y)}
		pos, _ := space.Pos(scene.Near(p, noise))
		now += geo.Time(1 + scene.IntN(3) + scene.IntN(500)/499*300)
		track = append(track, geo.Report{ID: id, Time: now, Point: space.Point(pos)})
	}
	for _, one := range track[:min(lap, n)] {
		for _, other := range track[:min(lap, n)] {
			across = max(across, space.Distance(one.Point, other.Point))
		}
	}
	return track, across
}

func TestLongTracksEqualTheOracleInEveryScene(t *testing.T) {
	for _, scene := range draw.Scenes(63) {
		t.Run(scene.Name, func(t *testing.T) {
			for range 4 {
				track, across := loop(scene, 0, scene.Point(), math.Pow(0.1, 3*scene.Float64()), 1500)
				share := []float64{1, 0.999, 0.95, 0.8}[scene.IntN(4)]
				sameStays(t, scene.Space, track, share*across, time.Duration(150+scene.IntN(600))*time.Millisecond)

				var tracks []geo.Report
				home := scene.Point()
				for id := range geo.ID(3) {
					track, across = loop(scene, id, scene.Near(home, 0.05), 0.1, 300)
					tracks = append(tracks, track...)
				}
				distance := []float64{0, across / 10, across, math.Inf(1)}[scene.IntN(4)]
				sameTrackPairs(t, scene.Space, tracks, distance, time.Duration(40+scene.IntN(400))*time.Millisecond)
			}
		})
	}
}

// longJobs calls do with each hard query, and its reports at a given rate.
func longJobs(do func(name string, courses []course, ask func(engine.View) error)) {
	for name, c := range hardStays {
		do("Stays/"+name, []course{c}, func(v engine.View) error { return errorAfter(collectAll(v.Stays(500, oneDay))) })
	}
	for name, courses := range hardPairs {
		for _, distance := range []float64{50, 0.3} {
			do(fmt.Sprintf("Pairs/%s/%vm", name, distance), courses, func(v engine.View) error {
				return errorAfter(collectAll(v.Gap(oneDay).Pairs(distance)))
			})
		}
	}
}

// Every step of these queries is counted by a poller, so checks measure their work.
func TestStaysAndPairsTakeNearLinearWork(t *testing.T) {
	const perDay, factor = 2000, 8
	longJobs(func(name string, courses []course, ask func(engine.View) error) {
		t.Run(name, func(t *testing.T) {
			work := func(perDay int) int {
				ctx := countdown.Endless(t)
				check(t, ask(allTime(t, geo.Earth, threeDays(perDay, courses...)).Context(ctx)))
				return ctx.Checks()
			}
			if small, large := work(perDay), work(factor*perDay); large > 2*factor*small {
				t.Errorf("%d times the reports took %d checks, up from %d", factor, large, small)
			}
		})
	})
}

func BenchmarkLongTracks(b *testing.B) {
	longJobs(func(name string, courses []course, ask func(engine.View) error) {
		for _, perDay := range []int{10_800, 86_400} {
			b.Run(fmt.Sprint(name, "/", perDay), func(b *testing.B) {
				reports := threeDays(perDay, courses...)
				view := allTime(b, geo.Earth, reports)
				for b.Loop() {
					check(b, ask(view))
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(reports)), "ns/report")
			})
		}
	})
}
