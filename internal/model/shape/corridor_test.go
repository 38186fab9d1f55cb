package shape

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func indexOf(t *testing.T, space *fixed.Space, g geo.Polygon) *polygon {
	t.Helper()
	p, err := newPolygon(space, g, nil)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestACorridorClipsAsTheWholeIndexDoes(t *testing.T) { compareCorridors(t, seeded.Rand(6, 6)) }

// With this seed a line meets a retraced edge beside the antimeridian, from both of its sides.
func TestAnEdgeAcrossTheAntimeridianIsMetOnce(t *testing.T) {
	compareCorridors(t, rand.New(rand.NewPCG(4620781496965766603, 6)))
}

func compareCorridors(t *testing.T, random *rand.Rand) {
	t.Helper()
	plane, _ := fixed.NewSpace(geo.Plane(geo.Box{Min: geo.Point{X: -500, Y: -500}, Max: geo.Point{X: 500, Y: 500}}))
	compared := 0
	for trial := range 24 {
		// Few distinct coordinates make edges retrace each other and meet at vertices.
		space, grain := []*fixed.Space{plane, fixed.Earth}[trial%2], []float64{20, 1e-5, 1}[trial%3]
		point := func() geo.Point {
			round := func(v float64) float64 { return math.Round(v/grain) * grain }
			return geo.Point{X: round(359*random.Float64() - 179.5), Y: round(160*random.Float64() - 80)}
		}
		tangle := func(n int) (r geo.Ring) {
			for range n {
				r = append(r, point())
			}
			return r
		}
		// The last part retraces itself, so that a leaf is crowded.
		retraced := slices.Repeat(geo.Ring{{Y: 84}, {X: 1, Y: 85}, {Y: 86}}, crowdedLeaf)
		g := geo.Polygon{{Outline: tangle(800)}, {Outline: tangle(5)}, {Outline: retraced}}
		for range trial / 2 % 2 * 4 {
			g[0].Holes = append(g[0].Holes, tangle(4))
		}
		p := indexOf(t, space, g)
		if p.whole == nil {
			continue // A tangle round the pole has covered that part.
		}
		compared++
		for i := range 4 {
			from, _ := space.Pos(point())
			to, _ := space.Pos(point())
			line := Step(space, from, to)
			line.To.X += float64(i%2) * random.Float64() // as a prediction's
			want, _ := p.clip(nil, line, noLimit)
			if got, _ := p.along(line).clip(nil, line, noLimit); !slices.Equal(got, want) {
				t.Fatalf("trial %d, %v: got %d spans, and not the %d of the whole index", trial, line, len(got), len(want))
			}
			if Meets(p, line) != (len(want) > 0) {
				t.Fatalf("trial %d, %v: Meets disagrees with %d spans", trial, line, len(want))
			}
		}
	}
	if compared <= 12 { // Half are on the plane.
		t.Errorf("only %d polygons had a crowded leaf", compared)
	}
}

func TestALineThroughACombMeetsOnlySmallLeaves(t *testing.T) {
	const teeth = 5000
	outline := geo.Ring{{X: 1, Y: -1}, {Y: -1}}
	for i := range teeth {
		outline = append(outline, geo.Point{X: float64(i) / teeth}, geo.Point{X: (float64(i) + 0.5) / teeth, Y: 1})
	}
	p := indexOf(t, fixed.Earth, geo.Polygon{{Outline: outline}})
	line := Line{Locate(fixed.Earth, geo.Point{X: -1, Y: 0.4}), Locate(fixed.Earth, geo.Point{X: 2, Y: 0.6})}
	if _, finished := p.clip(nil, line, p.contactLimit()); finished || p.along(line).largestLeaf > leafEdges {
		t.Errorf("finished without a corridor: %v; its largest leaf has %d edges", finished, p.along(line).largestLeaf)
	}
	earlier := Span{7, 8}
	if spans := p.Clip([]Span{earlier}, line); len(spans) != 1+teeth || spans[0] != earlier {
		t.Errorf("got %d spans, from %v on", len(spans), spans[0])
	}
}
