package engine_test

import (
	"context"
	"fmt"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

// openYard returns an engine on a plane of a kilometre a side.
func openYard() *engine.Engine {
	e, err := engine.Open(engine.Options{Space: geo.Plane(geo.Box{Max: geo.Point{X: 1000, Y: 1000}})})
	if err != nil {
		panic(err)
	}
	return e
}

// driveEast has an object report once a minute, at each X in turn.
func driveEast(e *engine.Engine, id geo.ID, xs ...float64) {
	for minute, x := range xs {
		r := geo.Report{ID: id, Time: geo.Time(0).Add(time.Duration(minute) * time.Minute), Point: geo.Point{X: x, Y: 500}}
		if err := e.Update(r); err != nil {
			panic(err)
		}
	}
}

func ExampleEngine_Subscribe() {
	e := openYard()
	defer e.Close()
	err := e.SetFences(
		engine.Fence{Name: "depot", Region: geo.Circle{Center: geo.Point{X: 100, Y: 500}, Radius: 50}},
		engine.Fence{Name: "gate", Region: geo.Box{Min: geo.Point{X: 400}, Max: geo.Point{X: 410, Y: 1000}}},
	)
	if err != nil {
		panic(err)
	}
	// With Patience, writers slow down rather than let this subscriber miss an event.
	subscription, err := e.Subscribe(engine.SubscribeOptions{Patience: time.Minute})
	if err != nil {
		panic(err)
	}
	defer subscription.Close()

	driveEast(e, 7, 100, 120, 300, 600)

	for event, err := range subscription.Events(context.Background()) {
		if err != nil {
			panic(err)
		}
		fmt.Println(event.Seq, event.Kind, event.Fence, event.ID, event.Point)
		if event.Fence == "gate" {
			break
		}
	}
	// Output:
	// 1 enter depot 7 {100 500}
	// 2 exit depot 7 {300 500}
	// 3 cross gate 7 {600 500}
}

func ExampleEngine_Clearance() {
	e := openYard()
	defer e.Close()
	if err := e.SetFences(engine.Fence{Name: "depot", Region: geo.Circle{Center: geo.Point{X: 100, Y: 500}, Radius: 50}}); err != nil {
		panic(err)
	}
	clearance, err := e.Clearance(7, geo.Point{X: 400, Y: 500})
	if err != nil {
		panic(err)
	}
	fmt.Printf("no need to report for %.0f m\n", clearance)
	// Output: no need to report for 250 m
}
