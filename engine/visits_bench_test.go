package engine_test

import (
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// BenchmarkVisits takes 10M reports through 5,000 polygons.
func BenchmarkVisits(b *testing.B) {
	const objects, rounds = 100_000, 100
	fleet := workload.Must(workload.Texas().With(objects))
	e, end := flushed(b, fleet, rounds)
	zones := make([]geo.Region, 5000)
	for i := range zones {
		zones[i] = geo.Polygon{{Outline: fleet.Zone(i)}}
	}
	visits := 0
	for b.Loop() {
		for _, err := range e.During(workload.Start, end).Visits(zones, 0) {
			if visits++; err != nil {
				b.Fatal(err)
			}
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*objects*rounds), "ns/report")
	b.ReportMetric(float64(visits)/float64(b.N), "visits")
}
