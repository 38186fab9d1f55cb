package zone_test

import (
	"math"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/zone"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/model/step"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
)

// joined merges the spans that only rounding keeps apart.
func joined(spans []shape.Span) (all []shape.Span) {
	for _, s := range spans {
		if last := len(all) - 1; last >= 0 && s.From-all[last].To < 1e-7 {
			all[last].To = s.To
		} else {
			all = append(all, s)
		}
	}
	return all
}

func TestARasterClipsAStepAsItsShapeDoes(t *testing.T) {
	for _, scene := range draw.Scenes(1) {
		space, _ := fixed.NewSpace(scene.Space)
		for range 12 {
			ring := make(geo.Ring, 3+scene.IntN(1<<scene.IntN(8)))
			for i, centre := 0, scene.Point(); i < len(ring); i++ {
				ring[i] = scene.Near(centre, 0.2)
			}
			region := geo.Polygon{{Outline: ring}}
			whole, err := shape.Prepare(space, region)
			if err != nil {
				continue
			}
			zones, err := zone.NewShapes(space, []geo.Region{region}, 1, func() bool { return false })
			if err != nil {
				t.Fatal(err)
			}
			for range 60 {
				var s step.Step
				from := scene.Near(ring[0], 0.3)
				s.A.Pos, _ = space.Pos(from)
				s.B.Pos, _ = space.Pos(scene.Near(from, []float64{0, 0.01, 0.2}[scene.IntN(3)]))
				got, want := joined(zones.Clip(nil, 0, &s)), joined(step.Clip(nil, space, whole, &s))
				if !slices.EqualFunc(got, want, func(a, b shape.Span) bool { return math.Abs(a.From-b.From)+math.Abs(a.To-b.To) < 1e-6 }) {
					t.Fatalf("%s: %v in %v: got %v, want %v", scene.Name, s, ring, got, want)
				}
			}
		}
	}
}
