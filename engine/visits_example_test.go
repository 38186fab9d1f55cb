package engine_test

import (
	"fmt"
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

func ExampleView_Visits() {
	e := openYard()
	defer e.Close()
	driveEast(e, 7, 100, 120, 300, 310, 320, 600, 900)

	zones := []geo.Region{
		geo.Circle{Center: geo.Point{X: 100, Y: 500}, Radius: 50},
		geo.Polygon{{Outline: geo.Ring{{X: 200, Y: 400}, {X: 400, Y: 400}, {X: 300, Y: 800}}}},
		geo.Box{Min: geo.Point{X: 550}, Max: geo.Point{X: 650, Y: 1000}}, // visited too briefly
	}
	for v, err := range e.During(geo.MinTime, geo.MaxTime).Visits(zones, time.Minute) {
		if err != nil {
			panic(err)
		}
		fmt.Printf("%d was in zone %d for %v; entered %v, left %v\n", v.ID, v.Zone, v.Last.Time().Sub(v.First.Time()), v.Entered, v.Left)
	}
	// Output:
	// 7 was in zone 0 for 1m0s; entered false, left true
	// 7 was in zone 1 for 2m0s; entered true, left true
}

func ExampleView_Stays() {
	e := openYard()
	defer e.Close()
	driveEast(e, 7, 100, 300, 305, 310, 600)

	for stay, err := range e.During(geo.MinTime, geo.MaxTime).Stays(20, 2*time.Minute) {
		if err != nil {
			panic(err)
		}
		fmt.Println(stay.ID, "stayed at", stay.Point, "from", stay.First, "to", stay.Last)
	}
	// Output: 7 stayed at {305 500} from 1970-01-01T00:01:00Z to 1970-01-01T00:03:00Z
}

func ExampleView_Travelled() {
	e := openYard()
	defer e.Close()
	driveEast(e, 7, 100, 600, 400)

	for travel, err := range e.During(geo.MinTime, geo.MaxTime).Travelled() {
		if err != nil {
			panic(err)
		}
		fmt.Println(travel.ID, "went", travel.Distance, "m")
	}
	// Output: 7 went 700 m
}
