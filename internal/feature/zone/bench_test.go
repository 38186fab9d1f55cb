package zone

import (
	"math"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// BenchmarkChanges takes a fleet's steps through 25,000 zones of 1 km².
func BenchmarkChanges(b *testing.B) {
	fleet := workload.Must(workload.Germany().With(200_000))
	steps := make([]fixed.Step, fleet.Spec().Objects)
	for i := range steps {
		steps[i].From, _ = fixed.Earth.Pos(fleet.At(i, workload.Start).Point)
		steps[i].To, _ = fixed.Earth.Pos(fleet.At(i, workload.Start+10_000).Point)
	}
	for _, c := range []struct {
		name   string
		region func(i int) geo.Region
	}{
		{"boxes", func(i int) geo.Region { return fleet.Window(i, 1) }},
		{"circles", func(i int) geo.Region { return geo.Circle{Center: fleet.Point(i), Radius: 564} }},
		{"polygons", func(i int) geo.Region {
			w, ring := fleet.Window(i, 1.4), make(geo.Ring, 12)
			for j := range ring {
				sin, cos := math.Sincos(2 * math.Pi * float64(j) / float64(len(ring)))
				ring[j] = geo.Point{X: w.Min.X + (w.Max.X-w.Min.X)*(1+cos)/2, Y: w.Min.Y + (w.Max.Y-w.Min.Y)*(1+sin)/2}
			}
			return geo.Polygon{{Outline: ring}}
		}},
	} {
		b.Run(c.name, func(b *testing.B) {
			x := NewIndex(fixed.Earth)
			for i := range 25_000 {
				s, err := shape.Prepare(fixed.Earth, c.region(i))
				if err != nil {
					b.Fatal(err)
				}
				x.Add(New(fixed.Earth, c.region(i), s))
			}
			var probe Probe
			changes := 0
			for b.Loop() {
				for batch := range slices.Chunk(steps, Batch) {
					changes += len(x.Changes(&probe, batch))
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(steps)), "ns/step")
			b.ReportMetric(float64(changes)/float64(b.N*len(steps)), "changes/step")
		})
	}
}
