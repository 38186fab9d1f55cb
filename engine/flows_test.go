package engine_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

func ExampleView_Flows() {
	e := openYard()
	defer e.Close()
	driveEast(e, 7, 100, 500, 900, 900, 900, 500, 100)
	driveEast(e, 8, 120, 880)

	names := []string{"gate", "dock"}
	zones := []geo.Region{
		geo.Circle{Center: geo.Point{X: 100, Y: 500}, Radius: 50},
		geo.Circle{Center: geo.Point{X: 900, Y: 500}, Radius: 50},
	}
	stops := engine.TripOptions{Distance: 10, MinDwell: 2 * time.Minute}
	for flow, err := range e.During(geo.MinTime, geo.MaxTime).Flows(zones, stops) {
		if err != nil {
			panic(err)
		}
		fmt.Printf("%s to %s: %d\n", names[flow.From], names[flow.To], flow.Trips)
	}
	// Output:
	// gate to dock: 2
	// dock to gate: 1
}

func TestFlowsCountTripsByTheZonesOfTheirEnds(t *testing.T) {
	wanderings(t, 67, func(t *testing.T, w wandering) {
		for _, n := range []int{0, 1, 3, 8, 30} {
			zones := make([]geo.Region, n)
			for i := range zones {
				zones[i] = w.Region()
			}
			view, _ := w.views()
			options := engine.TripOptions{Gap: time.Duration(1+w.IntN(3)) * time.Millisecond, Distance: w.Distance() / 10, MinDwell: w.dwell()}
			trips, err := collectAll(view.Trips(options))
			check(t, err)
			var want []engine.Flow
			for from := range zones {
				origin := w.world.Region(zones[from])
				leaving := slices.DeleteFunc(slices.Clone(trips), func(trip engine.Trip) bool { return !origin.Contains(trip.From) })
				for to := range zones {
					destination := w.world.Region(zones[to])
					if arriving := slices.DeleteFunc(slices.Clone(leaving), func(trip engine.Trip) bool { return !destination.Contains(trip.To) }); len(arriving) > 0 {
						want = append(want, engine.Flow{From: from, To: to, Trips: len(arriving)})
					}
				}
			}
			if got, err := collectAll(view.Flows(zones, options)); err != nil || !slices.Equal(got, want) {
				t.Fatalf("got %v and %v, want %v", got, err, want)
			}
		}
	})
}

func TestBadFlowsAreRefused(t *testing.T) {
	e := open(t, engine.Options{})
	wantRefusals(t, map[string]error{
		"Flows reads": errorOf(e.Now().Flows(nil, engine.TripOptions{})),
		"zone 0: no":  errorOf(e.During(0, 1).Flows([]geo.Region{nil}, engine.TripOptions{})),
		"is -1s":      errorOf(e.During(0, 1).Flows(nil, engine.TripOptions{Gap: -time.Second})),
	})
}
