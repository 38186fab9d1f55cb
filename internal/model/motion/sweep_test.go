package motion_test

import (
	"math"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/oracle"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
)

const day = 86_400_000

// pathOf returns the path after one or two reports in order of time.
func pathOf(space *fixed.Space, reports ...geo.Report) motion.Path {
	s := fixed.State{Row: fixed.Row{Pos: fixed.Nowhere}}
	for _, r := range reports {
		s.PrevPos, s.PrevTime, s.Row.Time = s.Row.Pos, s.Row.Time, r.Time
		s.Row.Pos, _ = space.Pos(r.Point)
		s.Row.Vel, _ = fixed.PackVel(r.Velocity)
	}
	return motion.Of(space, s)
}

func moving(x, y, speed, heading float64) motion.Path {
	return pathOf(fixed.Earth, geo.Report{Point: geo.Point{X: x, Y: y}, Velocity: geo.Moving(speed, heading)})
}

func prepare(t *testing.T, space *fixed.Space, r geo.Region) shape.Shape {
	t.Helper()
	s, err := shape.Prepare(space, r)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestSweepsAgreeWithTheOracle(t *testing.T) {
	for _, scene := range draw.Scenes(1) {
		if scene.Lattice != 0 {
			continue // the oracle does not see a path that only touches a region
		}
		t.Run(scene.Name, func(t *testing.T) {
			for range 400 {
				compareSweep(t, scene)
			}
		})
	}
}

func compareSweep(t *testing.T, scene *draw.Scene) {
	space, _ := fixed.NewSpace(scene.Space)
	world, length := oracle.New(scene.Space), 1000+scene.Int64N(day-1000)
	var paths [2]motion.Path
	var reports []geo.Report
	for i := range paths {
		first := geo.Report{ID: geo.ID(i), Time: geo.Time(-length / 4), Point: scene.Point()}
		second := geo.Report{ID: geo.ID(i), Point: scene.Near(first.Point, 0.5), Velocity: scene.Velocity(float64(length) / 1000)}
		world.Update(first, second)
		paths[i], reports = pathOf(space, first, second), append(reports, first, second)
	}
	from := geo.Time(scene.Int64N(length) - length*3/4)
	sweep := motion.Sweep{Space: space, From: from, To: from + geo.Time(length)}
	view, regions := world.PredictDuring(sweep.From, sweep.To), []geo.Region{}
	for range scene.IntN(5) / 2 {
		r := scene.Region()
		view, sweep.Shape, regions = view.In(r), shape.Intersect(sweep.Shape, prepare(t, space, r)), append(regions, r)
	}
	fail := func(query string, got, want any) {
		t.Helper()
		t.Fatalf("%s: got %v, want %v\nfrom %d to %d of %+v\nin %v", query, got, want, sweep.From, sweep.To, reports, regions)
	}
	differ := func(a, b float64) bool { return a != b && !(math.Abs(a-b) <= 3*space.StepLength()+1e-6*min(a, b)) }

	want := view.Of(0).Reports()
	when, at, meets := sweep.First(paths[0])
	if meets != (len(want) == 1) {
		fail("First", meets, want)
	}
	if meets {
		if slack := 1 + geo.Time(0.1/math.Hypot(paths[0].VX, paths[0].VY)); when != want[0].Time && max(when-want[0].Time, want[0].Time-when) > slack ||
			when == want[0].Time && differ(space.Distance(at.Point(space), want[0].Point), 0) {
			fail("First", []any{when, at.Point(space)}, want)
		}
		target := scene.Anywhere()
		at, meets = sweep.Closest(paths[0], target)
		if got, want := space.Distance(target, at.Point(space)), view.Of(0).Nearest(target, 1)[0]; !meets || differ(got, want.Distance) {
			fail("Closest", []any{target, at.Point(space), got}, want)
		}
	}
	least := math.Inf(1)
	for _, pair := range view.Pairs(math.Inf(1)) {
		least = pair.Distance
	}
	if got := sweep.Between(paths[0], paths[1]); differ(got, least) {
		fail("Between", got, least)
	}
}

func TestLongitudeWrapsAndAPoleStops(t *testing.T) {
	const degreeASecond = fixed.MetresPerDegree // stored as 111,000 m/s
	derived := func(x0, y0, x1, y1 float64) motion.Path {
		return pathOf(fixed.Earth, geo.Report{Time: -1000, Point: geo.Point{X: x0, Y: y0}}, geo.Report{Point: geo.Point{X: x1, Y: y1}})
	}
	for _, c := range []struct {
		name string
		path motion.Path
		t    geo.Time
		want geo.Point
	}{
		{"the short way round", derived(179, 0, -179, 1), 2000, geo.Point{X: -175, Y: 3}},
		{"backwards", derived(179, 0, -179, 1), -2000, geo.Point{X: 177, Y: -1}},
		{"stays at the pole", derived(0, 86, 1, 88), day, geo.Point{X: 2, Y: 90}},
		{"came from the pole", derived(0, -88, 1, -86), -day, geo.Point{X: -1, Y: -90}},
		{"reported at the pole", moving(30, 90, 100, 135), day, geo.Point{X: 30, Y: 90}},
		{"due north keeps its longitude", moving(30, 0, degreeASecond, 0), math.MaxInt64, geo.Point{X: 30, Y: 90}},
		{"standing still", moving(30, 10, 0, 45), math.MinInt64, geo.Point{X: 30, Y: 10}},
	} {
		if got := c.path.At(fixed.Earth, c.t).Point(fixed.Earth); got != c.want {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
	if got := moving(0, 60, degreeASecond, 90).At(fixed.Earth, 1000).Point(fixed.Earth); got.Y != 60 || math.Abs(got.X-2) > 0.01 {
		t.Errorf("a degree's length due east at 60 north led to %v", got)
	}
}

func TestAPathMeetsALineBetweenTwoMilliseconds(t *testing.T) {
	line := geo.Box{Min: geo.Point{X: 0.0012345, Y: -1}, Max: geo.Point{X: 0.0012345, Y: 1}}
	sweep := motion.Sweep{Space: fixed.Earth, To: day, Shape: prepare(t, fixed.Earth, line)}
	when, at, meets := sweep.First(moving(0, 0, 300, 90))
	if !meets || when != 458 || at.Point(fixed.Earth) != (geo.Point{X: 0.0012345}) {
		t.Errorf("got %v at %d, %v", meets, when, at.Point(fixed.Earth))
	}
}

func TestPathsThatCircleAPoleWithoutEndAreAnswered(t *testing.T) {
	target := geo.Point{X: 77, Y: 88}
	apart := shape.Intersect(prepare(t, fixed.Earth, geo.Box{Max: geo.Point{X: 10, Y: 90}}), prepare(t, fixed.Earth, geo.Polygon{{Outline: geo.Ring{{X: 20}, {X: 30}, {X: 25, Y: 90}}}}))
	for _, speed := range []float64{10, 1e4, fixed.MaxSpeed} {
		spiral := moving(0, 89.9999999, speed, 135)
		sweep := motion.Sweep{Space: fixed.Earth, To: day}
		if at, _ := sweep.Closest(spiral, target); speed < 1e5 && fixed.Earth.Distance(target, at.Point(fixed.Earth)) > 1 {
			t.Errorf("at %v m/s the spiral passes %v at %v", speed, target, at.Point(fixed.Earth))
		}
		if got := sweep.Between(spiral, moving(9, 89.9999998, speed, 225)); got > 1 {
			t.Errorf("at %v m/s two spirals come to %v m", speed, got)
		}
		sweep.Shape = prepare(t, fixed.Earth, geo.Circle{Center: target, Radius: 100})
		if _, _, meets := sweep.First(spiral); !meets && speed < 1e5 {
			t.Errorf("at %v m/s the spiral misses a circle in its way", speed)
		}
		sweep.Shape = apart
		if _, _, meets := sweep.First(spiral); meets {
			t.Errorf("at %v m/s the spiral meets an empty shape", speed)
		}
	}
}

func TestAnObjectRestsExactlyAtThePole(t *testing.T) {
	pole := geo.Box{Min: geo.Point{X: -180, Y: -90}, Max: geo.Point{X: 180, Y: -90}}
	sweep := motion.Sweep{Space: fixed.Earth, To: day, Shape: prepare(t, fixed.Earth, pole)}
	for speed := 100.0; speed < 200; speed++ {
		when, _, meets := sweep.First(moving(0, -89, speed, 180))
		if want := fixed.MetresPerDegree / speed * 1000; !meets || math.Abs(float64(when)-want) > 1 {
			t.Fatalf("at %v m/s it arrives at %d, want %v", speed, when, want)
		}
	}
}

func TestAPathMeetsACornerThatItOnlyTouches(t *testing.T) {
	space, _ := fixed.NewSpace(geo.Plane(geo.Box{Max: geo.Point{X: 16, Y: 16}}))
	before, _ := space.Pos(geo.Point{X: 0, Y: 7})
	newest, _ := space.Pos(geo.Point{X: 1, Y: 8})
	for _, region := range []geo.Region{
		geo.Box{Min: geo.Point{X: 8, Y: 10}, Max: geo.Point{X: 12, Y: 15}},
		geo.Polygon{{Outline: geo.Ring{{X: 12, Y: 14}, {X: 8, Y: 15}, {X: 9, Y: 12}}}},
	} {
		corner, _ := shape.Prepare(space, region)
		// Few of these speeds are exact in binary.
		for ms := geo.Time(1); ms < 300; ms++ {
			path := motion.Of(space, fixed.State{Row: fixed.Row{Pos: newest}, PrevPos: before, PrevTime: -ms})
			sweep := motion.Sweep{Space: space, From: ms / 3, To: 9*ms + 1, Shape: corner}
			if when, at, meets := sweep.First(path); !meets || when != 7*ms || at.Point(space) != (geo.Point{X: 8, Y: 15}) {
				t.Fatalf("a unit in %d ms into %v: %v at %d, %v", ms, region, meets, when, at.Point(space))
			}
		}
	}
}
