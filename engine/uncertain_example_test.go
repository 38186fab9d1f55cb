package engine_test

import (
	"fmt"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

func ExampleView_PossiblyIn() {
	e := openYard()
	defer e.Close()
	driveEast(e, 1, 200)
	driveEast(e, 2, 500)
	driveEast(e, 3, 900)

	// A minute later, each is within 5 + 60 m of its report.
	view, u := e.At(geo.Time(0).Add(time.Minute)), engine.Uncertainty{TopSpeed: 1, SensorError: 5}
	chances, err := view.PossiblyIn(nil, geo.Box{Max: geo.Point{X: 500, Y: 1000}}, u, 0.25)
	if err != nil {
		panic(err)
	}
	for _, c := range chances {
		fmt.Printf("%d: %.2f, certain %v\n", c.ID, c.Probability, c.Certain)
	}
	// Output:
	// 1: 1.00, certain true
	// 2: 0.50, certain false
}

func ExampleView_PossiblyNearest() {
	e := openYard()
	defer e.Close()
	driveEast(e, 1, 400)
	driveEast(e, 2, 640)
	driveEast(e, 3, 900)

	chances, err := e.Now().PossiblyNearest(nil, geo.Point{X: 500, Y: 500}, engine.Uncertainty{SensorError: 50}, 0)
	if err != nil {
		panic(err)
	}
	for _, c := range chances {
		fmt.Printf("%d: %.1f\n", c.ID, c.Probability)
	}
	// Output:
	// 1: 0.9
	// 2: 0.1
}
