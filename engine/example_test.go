package engine_test

import (
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

func Example() {
	e, err := engine.Open(engine.Options{}) // in memory, on Earth, with history
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()

	// Ship 7 heads north through the harbour at 5 m/s.
	noon := geo.TimeOf(time.Date(2020, 6, 30, 12, 0, 0, 0, time.UTC))
	later := noon.Add(5 * time.Minute)
	err = e.UpdateBatch([]geo.Report{
		{ID: 7, Time: noon, Point: geo.Point{X: -74.02, Y: 40.6800}, Velocity: geo.Moving(5, 0)},
		{ID: 7, Time: later, Point: geo.Point{X: -74.02, Y: 40.6935}, Velocity: geo.Moving(5, 0)},
	})
	if err != nil {
		log.Print(err) // It lists the bad reports. The good ones have been applied.
	}

	anchorage := geo.Circle{Center: geo.Point{X: -74.02, Y: 40.68}, Radius: 500}
	pier := geo.Circle{Center: geo.Point{X: -74.02, Y: 40.72}, Radius: 200}
	fmt.Println(e.Now().In(anchorage).IDs(nil))
	fmt.Println(e.During(noon, later).In(anchorage).IDs(nil))
	fmt.Println(e.Predict(later.Add(10 * time.Minute)).In(pier).Count())
	// Output:
	// [] <nil>
	// [7] <nil>
	// 1 <nil>
}

func ExampleEngine_UpdateBatch() {
	e, _ := engine.Open(engine.Options{})
	defer e.Close()

	err := e.UpdateBatch([]geo.Report{
		{ID: 1, Point: geo.Point{X: 121.4, Y: 31.2}},
		{ID: 2, Point: geo.Point{X: 31.2, Y: 121.4}},
	})
	if batch, ok := errors.AsType[*engine.BatchError](err); ok {
		for _, r := range batch.Rejected {
			fmt.Println(r.Index, r.Err)
		}
	}
	fmt.Println(e.Now().IDs(nil))
	// Output:
	// 1 latitude 121.4 is outside -90..90
	// [1] <nil>
}

func ExampleEngine_ID() {
	e, _ := engine.Open(engine.Options{})
	defer e.Close()

	for _, name := range []string{"42", "042", "bus-12"} {
		id, _ := e.ID(name)
		fmt.Println(e.Name(id), id >= geo.FirstNamedID)
	}
	// Output:
	// 42 false
	// 042 true
	// bus-12 true
}

func ExampleEngine_Remove() {
	e, _ := engine.Open(engine.Options{})
	defer e.Close()

	fmt.Println(e.Update(geo.Report{ID: 7, Time: 1000}), e.Remove(7, 2000))
	fmt.Println(e.Now().Count())
	fmt.Println(e.At(1500).Count())
	// Output:
	// <nil> <nil>
	// 0 <nil>
	// 1 <nil>
}
