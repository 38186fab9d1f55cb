package engine_test

import (
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// BenchmarkBetweenReports asks about the steps of 10M reports.
func BenchmarkBetweenReports(b *testing.B) {
	fleet := workload.Must(workload.Texas().With(100_000))
	e, end := flushed(b, fleet, 100)
	all, town := e.During(workload.Start, end), fleet.Spec().Towns[0]
	square := workload.Square(town.Center, town.Side)
	cross := func(gate engine.Gate) func(*testing.B) {
		return func(b *testing.B) {
			check(b, firstError(all.Crossings([]engine.Gate{gate})))
			for b.Loop() {
				for _, err := range all.Crossings([]engine.Gate{gate}) {
					if err != nil {
						b.Fatal(err)
					}
				}
			}
		}
	}
	b.Run("gate", cross(engine.Gate{{X: square.Min.X, Y: town.Center.Y}, {X: square.Max.X, Y: town.Center.Y}}))
	b.Run("diagonal gate", cross(engine.Gate{square.Min, square.Max}))
	b.Run("window", func(b *testing.B) {
		var ids []geo.ID
		for i := 0; b.Loop(); i++ {
			from := workload.Start + geo.Time(i*7919)%(end-workload.Start)
			var err error
			if ids, err = e.During(from, from+60_000).Interpolated(time.Minute).In(fleet.Window(i, 4)).IDs(ids[:0]); err != nil {
				b.Fatal(err)
			}
		}
	})
	zones := make([]geo.Region, 5000)
	for i := range zones {
		zones[i] = geo.Polygon{{Outline: fleet.Zone(i)}}
	}
	for name, view := range map[string]engine.View{"visits": all.Interpolated(time.Minute), "visits without steps": all} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				for _, err := range view.Visits(zones, 0) {
					if err != nil {
						b.Fatal(err)
					}
				}
			}
		})
	}
}
