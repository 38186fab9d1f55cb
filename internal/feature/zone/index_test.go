package zone

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// A scene scatters shapes and steps of very different sizes round one place.
type scene struct {
	*rand.Rand
	space  *fixed.Space
	middle geo.Point
	spread float64
}

func scenes(t *testing.T, run func(*testing.T, scene)) {
	plane, err := fixed.NewSpace(geo.Plane(geo.Box{Max: geo.Point{X: 4.29, Y: 4.29}}))
	if err != nil {
		t.Fatal(err)
	}
	for name, s := range map[string]scene{
		"city":         {space: fixed.Earth, middle: geo.Point{X: 13.4, Y: 52.5}, spread: 0.05},
		"car park":     {space: fixed.Earth, middle: geo.Point{X: 13.4, Y: 52.5}, spread: 0.00005},
		"lattice":      {space: fixed.Earth, middle: geo.Point{X: 1, Y: 1}, spread: 0.000002},
		"antimeridian": {space: fixed.Earth, middle: geo.Point{X: 180, Y: -17}, spread: 0.05},
		"pole":         {space: fixed.Earth, middle: geo.Point{Y: 89.99}, spread: 0.05},
		"world":        {space: fixed.Earth, spread: 180},
		"plane origin": {space: plane, spread: 0.01},
		"plane corner": {space: plane, middle: geo.Point{X: 4.29, Y: 4.29}, spread: 3},
	} {
		s.Rand = seeded.Rand(uint64(len(name)), 2)
		t.Run(name, func(t *testing.T) { run(t, s) })
	}
}

func (s scene) size() float64 { return s.spread * math.Pow(2, 1-9*s.Float64()) }

func (s scene) near(p geo.Point, size float64) geo.Point {
	p.X, p.Y = p.X+size*(2*s.Float64()-1), p.Y+size*(2*s.Float64()-1)
	if s.space.IsEarth() {
		p.X = math.Remainder(p.X, 360)
	}
	b := s.space.Geo().Bounds()
	return geo.Point{X: min(max(p.X, b.Min.X), b.Max.X), Y: min(max(p.Y, b.Min.Y), b.Max.Y)}
}

func (s scene) pos(p geo.Point) fixed.Pos {
	pos, _ := s.space.Pos(p)
	return pos
}

func (s scene) shape() (geo.Region, shape.Shape) {
	for {
		p, size := s.near(s.middle, s.spread), s.size()
		region := []geo.Region{
			geo.Box{Min: p, Max: s.near(p, size)},
			geo.Circle{Center: p, Radius: size * s.space.StepsPerUnit() * s.space.StepLength()},
			geo.Polygon{{Outline: geo.Ring{p, s.near(p, size), s.near(p, size), s.near(p, size)}}},
		}[s.IntN(3)]
		if prepared, err := shape.Prepare(s.space, region); err == nil {
			return region, prepared
		}
	}
}

// churn adds and removes shapes, in x and in the model of it.
func (s scene) churn(x *Index, model map[uint32]shape.Shape) {
	var gone []uint32
	defer func() { x.Remove(gone...) }()
	for range 150 {
		if s.IntN(8) == 0 {
			x.Remove(gone...)
			gone = nil
		}
		if n := uint32(s.IntN(300)); model[n] != nil {
			gone = append(gone, n)
			delete(model, n)
		} else {
			region, added := s.shape()
			model[x.Add(New(s.space, region, added))] = added
		}
	}
}

func (s scene) step(model map[uint32]shape.Shape) fixed.Step {
	p := s.near(s.middle, s.spread)
	step := fixed.Step{From: s.pos(p), Jump: s.IntN(10) == 0}
	if z := model[uint32(s.IntN(300))]; z != nil { // on a corner, where rounding shows
		cover, _ := z.Cover()
		step.From = []fixed.Pos{cover[0].Min, cover[0].Max}[s.IntN(2)]
	}
	step.To = s.pos(s.near(s.space.Point(step.From), s.size()*s.Float64()))
	if s.IntN(8) == 0 {
		step.To = fixed.Nowhere
	}
	if s.IntN(2) == 0 {
		step.From, step.To = step.To, step.From
	}
	return step
}

func TestChangesEqualTestingEveryShape(t *testing.T) {
	scenes(t, func(t *testing.T, s scene) {
		x, model := NewIndex(s.space), map[uint32]shape.Shape{}
		var probe Probe
		var seen [Enter + 1]int
		for range 40 {
			s.churn(x, model)
			steps := make([]fixed.Step, Batch)
			var want []Change
			for i := range steps {
				steps[i] = s.step(model)
				from, to := steps[i].From, steps[i].To
				travels := !steps[i].Jump && from != fixed.Nowhere && to != fixed.Nowhere
				for n, z := range model {
					switch was, is := from != fixed.Nowhere && z.Contains(from), to != fixed.Nowhere && z.Contains(to); {
					case was && !is:
						want = append(want, Change{n, uint16(i), Exit})
					case is && !was:
						want = append(want, Change{n, uint16(i), Enter})
					case !is && travels && from != to && shape.Meets(z, shape.Step(s.space, from, to)):
						want = append(want, Change{n, uint16(i), Cross})
					}
				}
			}
			got := x.Changes(&probe, steps)
			inOrder := func(a, b Change) int { return cmp.Or(cmp.Compare(a.Step, b.Step), cmp.Compare(a.Kind, b.Kind)) }
			if !slices.IsSortedFunc(got, inOrder) {
				t.Fatalf("out of order: %v", got)
			}
			for _, list := range [][]Change{got, want} {
				slices.SortFunc(list, func(a, b Change) int { return cmp.Or(inOrder(a, b), cmp.Compare(a.Zone, b.Zone)) })
			}
			if !slices.Equal(got, want) {
				t.Fatalf("got %d changes, want %d:\n%v\n%v", len(got), len(want), got, want)
			}
			for _, c := range got {
				seen[c.Kind]++
			}
		}
		if slices.Min(seen[:]) < 50 {
			t.Errorf("the scene gave too few of some kind: %v", seen)
		}
	})
}

func TestContainingAndClearanceEqualTestingEveryShape(t *testing.T) {
	scenes(t, func(t *testing.T, s scene) {
		x, model := NewIndex(s.space), map[uint32]shape.Shape{}
		if got := x.Clearance(0, nil); !math.IsInf(got, 1) {
			t.Errorf("the clearance of no shape is %v", got)
		}
		for i := range 300 {
			if i%20 == 0 {
				s.churn(x, model)
			}
			step := s.step(model)
			p, every := min(step.From, step.To), uint32(1+s.IntN(40))
			var want []uint32
			clearance := math.Inf(1)
			for n, z := range model {
				if z.Contains(p) {
					want = append(want, n)
				}
				if n%every == 0 {
					clearance = min(clearance, z.Clearance(p))
				}
			}
			got := x.AppendContaining(nil, p)
			if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
				t.Fatalf("%v is in %v, want %v", s.space.Point(p), got, want)
			}
			// A shape's own figure may be a little short, and so below the bound that skips it.
			least := x.Clearance(p, func(n uint32) bool { return n%every == 0 })
			if least < clearance || least > clearance*1.01+2*s.space.StepLength() {
				t.Fatalf("%v has clearance %v, want %v", s.space.Point(p), least, clearance)
			}
		}
	})
}

func TestAnInlineCircleIsRightOnItsRim(t *testing.T) {
	scenes(t, func(t *testing.T, s scene) {
		for range 300 {
			c := geo.Circle{Center: s.near(s.middle, s.spread), Radius: s.size() * s.space.StepsPerUnit() * s.space.StepLength()}
			circle, _ := shape.Prepare(s.space, c)
			x := NewIndex(s.space)
			x.Add(New(s.space, c, circle))
			z := &x.zones[0]
			if z.form != ellipse {
				continue
			}
			for range 50 {
				// Just beyond the band in which the inlineShape is unsure, on either side.
				side := float64(2*s.IntN(2) - 1)
				reach := math.Sqrt(1 + side*1.01*float64(z.tolerance)/toleranceUnit)
				sin, cos := math.Sincos(2 * math.Pi * s.Float64())
				p := fixed.At(uint32(z.middle().X+reach*cos/float64(z.scaleX)), uint32(z.middle().Y+reach*sin/float64(z.scaleY)))
				if pass := z.passEllipse(p, p); pass < unsure && s.space.All().Contains(p) && (pass != 0) != circle.Contains(p) {
					t.Fatalf("%v is wrong about %v", c, s.space.Point(p))
				}
			}
		}
	})
}
