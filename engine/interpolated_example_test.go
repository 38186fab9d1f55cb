package engine_test

import (
	"errors"
	"fmt"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

func ExampleView_Interpolated() {
	e := openYard()
	defer e.Close()
	driveEast(e, 7, 100, 700)

	// No report is in the gateway, but the step between two passes through it.
	gateway := geo.Box{Min: geo.Point{X: 400}, Max: geo.Point{X: 410, Y: 1000}}
	for r, err := range e.During(geo.MinTime, geo.MaxTime).Interpolated(5 * time.Minute).In(gateway).Reports() {
		if err != nil {
			panic(err)
		}
		fmt.Println(r.ID, "at", r.Point, "after", r.Time.Time().Second(), "s")
	}
	// Output:
	// 7 at {400 500} after 30 s
	// 7 at {410 500} after 31 s
}

func ExampleView_Resampled() {
	e := openYard()
	defer e.Close()
	driveEast(e, 7, 100, 700)

	for r, err := range e.During(geo.MinTime, geo.MaxTime).Interpolated(time.Minute).Resampled(20 * time.Second) {
		if err != nil {
			panic(err)
		}
		fmt.Println(r.Point)
	}
	// Output:
	// {100 500}
	// {300 500}
	// {500 500}
	// {700 500}
}

func ExampleView_Meetings() {
	e := openYard()
	defer e.Close()
	driveEast(e, 7, 100, 700)
	driveEast(e, 8, 400, 100)

	for m, err := range e.During(geo.MinTime, geo.MaxTime).Interpolated(time.Minute).Meetings(10) {
		if err != nil {
			panic(err)
		}
		fmt.Println(m.A, "met", m.B, "at", m.PointA, "after", m.Time.Time().Second(), "s")
	}
	// Output:
	// 7 met 8 at {300 500} after 20 s
}

func ExampleView_Crossings() {
	e := openYard()
	defer e.Close()
	driveEast(e, 7, 100, 700, 100)

	northwards := engine.Gate{{X: 200, Y: 0}, {X: 200, Y: 1000}}
	for c, err := range e.During(geo.MinTime, geo.MaxTime).Crossings([]engine.Gate{northwards}) {
		if err != nil {
			panic(err)
		}
		fmt.Println(c.ID, "crossed to the", c.Side, "at", c.Time.Time().Format("04:05"))
	}
	// Output:
	// 7 crossed to the right at 00:10
	// 7 crossed to the left at 01:50
}

func ExampleView_Trips() {
	e := openYard()
	defer e.Close()
	driveEast(e, 7, 100, 300, 305, 310, 600, 900)

	for trip, err := range e.During(geo.MinTime, geo.MaxTime).Trips(engine.TripOptions{Distance: 20, MinDwell: 2 * time.Minute}) {
		if err != nil {
			panic(err)
		}
		fmt.Println(trip.ID, "went", trip.Distance, "from", trip.From, "to", trip.To)
	}
	// Output:
	// 7 went 200 from {100 500} to {300 500}
	// 7 went 590 from {310 500} to {900 500}
}

func ExampleOptions_maxSpeed() {
	e, err := engine.Open(engine.Options{MaxSpeed: 40})
	if err != nil {
		panic(err)
	}
	defer e.Close()

	for i, p := range []geo.Point{{X: -97.74, Y: 30.27}, {X: 0, Y: 0}, {X: -97.75, Y: 30.27}} {
		err := e.Update(geo.Report{ID: 7, Time: geo.Time(i) * 60_000, Point: p})
		fmt.Println(p, "is too fast:", errors.Is(err, engine.ErrTooFast))
	}
	// Output:
	// {-97.74 30.27} is too fast: false
	// {0 0} is too fast: true
	// {-97.75 30.27} is too fast: false
}
