package shape_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/oracle"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
)

func prepare(t testing.TB, space *fixed.Space, r geo.Region) shape.Shape {
	t.Helper()
	s, err := shape.Prepare(space, r)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func spaceOf(t testing.TB, g geo.Space) *fixed.Space {
	t.Helper()
	space, err := fixed.NewSpace(g)
	if err != nil {
		t.Fatal(err)
	}
	return space
}

// A trial is one or two random regions of a scene and the shape of what they share.
type trial struct {
	*draw.Scene
	shape.Shape
	space   *fixed.Space
	regions []geo.Region
}

func eachTrial(t *testing.T, trials int, check func(*testing.T, trial)) {
	for _, scene := range draw.Scenes(1) {
		t.Run(scene.Name, func(t *testing.T) {
			space := spaceOf(t, scene.Space)
			for range trials {
				tr := trial{Scene: scene, space: space}
				for range 1 + scene.IntN(4)/3 {
					r := scene.Region()
					tr.regions, tr.Shape = append(tr.regions, r), shape.Intersect(tr.Shape, prepare(t, space, r))
				}
				check(t, tr)
			}
		})
	}
}

func (tr trial) pos(p geo.Point) fixed.Pos {
	pos, _ := tr.space.Pos(tr.Near(p, 0))
	return pos
}

// telling returns a position that is often at a vertex, level with one, or a step from one.
func (tr trial) telling() fixed.Pos {
	p := tr.Point()
	var vertices []geo.Point
	switch r := tr.regions[0].(type) {
	case geo.Box:
		vertices = []geo.Point{r.Min, r.Max}
	case geo.Circle:
		unit := tr.space.StepLength() * tr.space.StepsPerUnit()
		vertices = []geo.Point{r.Center, {X: r.Center.X, Y: r.Center.Y + r.Radius/unit}}
	case geo.Polygon:
		part := r[tr.IntN(len(r))]
		vertices = slices.Concat(append([]geo.Ring{part.Outline}, part.Holes...)...)
	}
	v, nudge := vertices[tr.IntN(len(vertices))], func() float64 { return float64(tr.IntN(3)-1) / tr.space.StepsPerUnit() }
	if tr.IntN(2) == 0 {
		p.X = v.X + nudge()
	}
	if tr.IntN(2) == 0 {
		p.Y = v.Y + nudge()
	}
	return tr.pos(p)
}

func TestContainsAgreesWithTheOracleAndCoverHoldsIt(t *testing.T) {
	eachTrial(t, 300, func(t *testing.T, tr trial) {
		world := oracle.New(tr.Space)
		var regions []oracle.Region
		for _, r := range tr.regions {
			regions = append(regions, world.Region(r))
		}
		rects, exact := tr.Cover()
		west, south, east, north := tr.Extent()
		extent := tr.space.AppendWindow(nil, west, south, east, north)
		for range 150 {
			pos := tr.telling()
			p := tr.space.Point(pos)
			want := !slices.ContainsFunc(regions, func(r oracle.Region) bool { return !r.Contains(p) })
			if tr.Contains(pos) != want || tr.ContainsXY(shape.XYOf(pos)) != want || shape.XYOf(pos).Point(tr.space) != p {
				t.Fatalf("%v in %v: want %v", p, tr.regions, want)
			}
			covers := 0
			for _, r := range rects {
				if r.Contains(pos) {
					covers++
				}
			}
			if covers > 1 || want && covers == 0 || exact && !want && covers == 1 {
				t.Fatalf("%v, inside %v, is in %d rects of the cover of %v", p, want, covers, tr.regions)
			}
			if want && !slices.ContainsFunc(extent, func(r fixed.Rect) bool { return r.Contains(pos) }) {
				t.Fatalf("%v is beyond the extent of %v", p, tr.regions)
			}
		}
	})
}

func TestRelateKeepsItsPromisesAndMakesThem(t *testing.T) {
	made := map[query.Relation]int{}
	eachTrial(t, 200, func(t *testing.T, tr trial) {
		for range 60 {
			a := tr.telling()
			b := tr.pos(tr.Near(tr.space.Point(a), math.Pow(tr.Float64(), 4)))
			rect := fixed.Rect{Min: a, Max: a}.Union(fixed.Rect{Min: b, Max: b})
			relation := tr.Relate(rect)
			made[relation]++
			between := func(lo, hi uint32) uint32 { return [...]uint32{lo, hi, lo + tr.Uint32N(hi-lo+1)}[tr.IntN(3)] }
			for i := 0; i < 30 && relation != query.Crossing; i++ {
				p := fixed.At(between(rect.Min.X(), rect.Max.X()), between(rect.Min.Y(), rect.Max.Y()))
				if tr.Contains(p) != (relation == query.Inside) {
					t.Fatalf("%v has the relation %v to %v, but not at %v", rect, relation, tr.regions, tr.space.Point(p))
				}
			}
		}
	})
	if made[query.Inside] < made[query.Crossing]/4 || made[query.Outside] < made[query.Crossing] {
		t.Errorf("too few promises: %v", made)
	}
}

// nearby returns the position of a place, and whether it is so far from the edge
// that rounding cannot have taken it across.
func (tr trial) nearby(at shape.XY) (fixed.Pos, bool) {
	x := math.Round(at.X)
	if tr.space.IsEarth() {
		x = shape.Wrap(x)
	}
	pos := fixed.At(uint32(x), uint32(math.Round(at.Y)))
	return pos, tr.Clearance(pos) > tr.space.StepLength()
}

func TestClipHoldsThePointsOfAStepThatAreInside(t *testing.T) {
	eachTrial(t, 150, func(t *testing.T, tr trial) {
		for range 12 {
			from, to := tr.telling(), tr.telling()
			step := shape.Step(tr.space, from, to)
			spans := tr.Clip(nil, step)
			if meets := shape.Meets(tr.Shape, step); meets != (len(spans) > 0) || !meets && len(tr.regions) == 1 && (tr.Contains(from) || tr.Contains(to)) {
				t.Fatalf("%v in %v: meets is %v with spans %v", step, tr.regions, meets, spans)
			}
			probes := []float64{tr.Float64(), tr.Float64(), tr.Float64(), tr.Float64()}
			for i, s := range spans {
				if s.From < 0 || s.To < s.From || s.To > 1 || i > 0 && s.From <= spans[i-1].To {
					t.Fatalf("spans %v are not in order and apart", spans)
				}
				probes = append(probes, s.From, (s.From+s.To)/2, max(s.From-1e-4, 0), min(s.To+1e-4, 1))
			}
			for _, f := range probes {
				got := slices.ContainsFunc(spans, func(s shape.Span) bool { return s.From <= f && f <= s.To })
				if pos, sure := tr.nearby(step.At(f)); sure && got != tr.Contains(pos) {
					t.Fatalf("%v in %v: spans %v are wrong at %v", step, tr.regions, spans, f)
				}
			}
		}
	})
}

func TestNothingWithinTheClearanceIsAcrossTheEdge(t *testing.T) {
	eachTrial(t, 100, func(t *testing.T, tr trial) {
		for range 8 {
			from := tr.telling()
			clearance, ruler := tr.Clearance(from), tr.space.Ruler(tr.space.Point(from))
			for range 100 {
				to := tr.telling()
				if tr.IntN(2) == 0 {
					to = tr.pos(tr.Near(tr.space.Point(from), min(clearance/tr.Size, 1)))
				}
				if tr.Contains(to) != tr.Contains(from) && ruler.To(to) < clearance*(1-1e-9)-1e-8 {
					t.Fatalf("%v has clearance %v in %v, but %v is across at %v", tr.space.Point(from), clearance, tr.regions, tr.space.Point(to), ruler.To(to))
				}
			}
		}
	})
}

func TestClearanceIsTheDistanceToTheEdge(t *testing.T) {
	const degree = fixed.MetresPerDegree
	square := ring(-10, -10, 10, -10, 10, 10, -10, 10)
	for _, c := range []struct {
		name   string
		region geo.Region
		x, y   float64
		want   float64
	}{
		{"inside a box", box(-10, -10, 10, 10), 7, 0, 3 * degree},
		{"over the antimeridian", box(170, -10, 179, 10), -178, 0, 3 * degree},
		{"a cap has only its rim", box(-180, 80, 180, 90), 180, 89, 9 * degree},
		{"outside a circle", geo.Circle{Radius: degree}, 0, 5, 4 * degree},
		{"outside a polygon", geo.Polygon{{Outline: square}}, 0, 50, 40 * degree},
		{"in a hole", geo.Polygon{{Outline: square, Holes: []geo.Ring{ring(-2, -2, 2, -2, 2, 2, -2, 2)}}}, 1.5, 0, degree / 2},
	} {
		pos, _ := fixed.Earth.Pos(geo.Point{X: c.x, Y: c.y})
		if got := prepare(t, fixed.Earth, c.region).Clearance(pos); math.Abs(got-c.want) > c.want*1e-6 {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
}

func TestACircleHoldsExactlyWhatItsRulerReaches(t *testing.T) {
	for _, scene := range draw.Scenes(2) {
		space := spaceOf(t, scene.Space)
		for range 5000 {
			centre := scene.Anywhere()
			pos, _ := space.Pos(scene.Near(centre, math.Pow(scene.Float64(), 8)))
			radius := space.Distance(centre, space.Point(pos))
			if !prepare(t, space, geo.Circle{Center: centre, Radius: radius}).Contains(pos) ||
				radius > 0 && prepare(t, space, geo.Circle{Center: centre, Radius: math.Nextafter(radius, 0)}).Contains(pos) {
				t.Fatalf("%s: %v is not on the circle of %v round %v", scene.Name, space.Point(pos), radius, centre)
			}
		}
	}
}

func TestBadRegionsAreRefusedByName(t *testing.T) {
	plane, nan, triangle := spaceOf(t, geo.Plane(box(0, 0, 10, 10))), math.NaN(), ring(0, 0, 1, 0, 0, 1)
	for _, c := range []struct {
		space  *fixed.Space
		region geo.Region
		want   string
	}{
		{fixed.Earth, nil, "no region"},
		{fixed.Earth, (*geo.Box)(nil), "no region"},
		{fixed.Earth, box(0, 1, 1, 0), "inverted"},
		{plane, box(1, 0, 0, 1), "inverted"},
		{plane, box(0, 0, nan, 1), "finite"},
		{fixed.Earth, box(0, 0, 1, 121), "latitude 121"},
		{fixed.Earth, geo.Circle{Radius: -1}, "radius -1"},
		{fixed.Earth, &geo.Circle{Radius: nan}, "radius NaN"},
		{fixed.Earth, geo.Circle{Center: geo.Point{X: math.Inf(1)}}, "centre"},
		{fixed.Earth, geo.Polygon{}, "empty"},
		{fixed.Earth, geo.Polygon{{}}, "part 1, outline: 0 vertices"},
		{fixed.Earth, geo.Polygon{{Outline: ring(0, 0, 1, 1, 0, 0)}}, "at least 3"},
		{fixed.Earth, &geo.Polygon{{Outline: triangle}, {Outline: triangle, Holes: []geo.Ring{ring(0, 0, nan, 0, 1, 1)}}}, "part 2, hole 1: vertex 2: longitude NaN"},
		{fixed.Earth, geo.Polygon{{Outline: ring(0, 0, 1, 0, 0, 91)}}, "latitude 91"},
		{plane, geo.Polygon{{Outline: ring(0, 0, 1e30, 0, 0, 1)}}, "too far beyond"},
		{plane, geo.Polygon{{Outline: make(geo.Ring, geo.MaxVertices+1)}}, "limit"},
	} {
		if s, err := shape.Prepare(c.space, c.region); s != nil || err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want an error with %q", err, c.want)
		}
	}
}

func TestBoundlessRegionsHoldEverything(t *testing.T) {
	plane := spaceOf(t, geo.Plane(box(0, 0, 10, 10)))
	for space, regions := range map[*fixed.Space][]geo.Region{
		fixed.Earth: {geo.Circle{Radius: math.Inf(1)}, geo.Circle{Radius: 2.1e7}, geo.Earth.Bounds()},
		plane:       {geo.Circle{Radius: math.Inf(1)}, geo.Circle{Radius: 1e300}, box(-1e308, -1e308, 1e308, 1e308)},
	} {
		for _, r := range regions {
			s, all := prepare(t, space, r), space.All()
			spans := s.Clip(nil, shape.Step(space, all.Min, all.Max))
			if !s.Contains(all.Min) || !s.Contains(all.Max) || !slices.Equal(spans, []shape.Span{{From: 0, To: 1}}) || !(s.Clearance(all.Min) > 1e5) {
				t.Errorf("%v does not hold all of %v: spans %v", r, space.Geo(), spans)
			}
		}
	}
}

func TestABoxOrCircleTakesOneAllocation(t *testing.T) {
	x := 10.0
	if n := testing.AllocsPerRun(100, func() {
		_, _ = shape.Prepare(fixed.Earth, box(0, 0, x, x))
		_, _ = shape.Prepare(fixed.Earth, geo.Circle{Radius: x})
	}); n > 2 {
		t.Errorf("%v allocations for two shapes", n)
	}
}

func box(west, south, east, north float64) geo.Box {
	return geo.Box{Min: geo.Point{X: west, Y: south}, Max: geo.Point{X: east, Y: north}}
}

func ring(coordinates ...float64) (r geo.Ring) {
	for pair := range slices.Chunk(coordinates, 2) {
		r = append(r, geo.Point{X: pair[0], Y: pair[1]})
	}
	return r
}
