package engine_test

import (
	"fmt"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

var depotNoon = geo.TimeOf(time.Date(2024, 5, 1, 12, 0, 0, 0, time.UTC))

// depot returns an engine on a square of 1,000 metres. From noon, for a minute, truck 1
// drives east and truck 2 west, at 2 m/s. Truck 3 reports once and falls silent.
func depot() *engine.Engine {
	e, err := engine.Open(engine.Options{
		Space: geo.Plane(geo.Box{Max: geo.Point{X: 1000, Y: 1000}}),
		Clock: depotNoon.Add(time.Minute).Time,
	})
	if err != nil {
		panic(err)
	}
	err = e.UpdateBatch([]geo.Report{
		{ID: 1, Time: depotNoon, Point: geo.Point{X: 0, Y: 500}},
		{ID: 2, Time: depotNoon, Point: geo.Point{X: 1000, Y: 510}},
		{ID: 3, Time: depotNoon, Point: geo.Point{X: 0, Y: 530}},
		{ID: 1, Time: depotNoon.Add(time.Minute), Point: geo.Point{X: 120, Y: 500}},
		{ID: 2, Time: depotNoon.Add(time.Minute), Point: geo.Point{X: 880, Y: 510}},
	})
	if err != nil {
		panic(err)
	}
	return e
}

func ExampleEngine_Now() {
	e := depot()
	defer e.Close()

	west := geo.Box{Max: geo.Point{X: 500, Y: 1000}}
	ids, err := e.Now().In(west).IDs(nil)
	slices.SortFunc(ids, e.Compare)
	fmt.Println(ids, err)
	// Output: [1 3] <nil>
}

func ExampleEngine_At() {
	e := depot()
	defer e.Close()

	// Nothing is interpolated: truck 1 is still at its report of noon.
	fmt.Println(e.At(depotNoon.Add(30*time.Second)).Nearest(nil, geo.Point{X: 0, Y: 490}, 2))
	// Output: [{1 {0 500} 10} {3 {0 530} 40}] <nil>
}

func ExampleEngine_During() {
	e := depot()
	defer e.Close()

	for r, err := range e.During(depotNoon, geo.MaxTime).Of(2).Reports() {
		if err != nil {
			panic(err)
		}
		fmt.Println(r.Time, r.Point)
	}
	// Output:
	// 2024-05-01T12:00:00Z {1000 510}
	// 2024-05-01T12:01:00Z {880 510}
}

func ExampleEngine_Predict() {
	e := depot()
	defer e.Close()

	// The velocity is derived from each truck's two newest reports.
	fmt.Println(e.Predict(depotNoon.Add(5*time.Minute)).Nearest(nil, geo.Point{X: 650, Y: 500}, 1))
	// Output: [{1 {600 500} 50}] <nil>
}

func ExampleEngine_PredictDuring() {
	e := depot()
	defer e.Close()

	// Who will reach the gate in the next two minutes, and when?
	now, gate := depotNoon.Add(time.Minute), geo.Box{Min: geo.Point{X: 300, Y: 490}, Max: geo.Point{X: 310, Y: 520}}
	for r, err := range e.PredictDuring(now, now.Add(2*time.Minute)).In(gate).Reports() {
		if err != nil {
			panic(err)
		}
		fmt.Println(r.ID, r.Time, r.Point)
	}
	// Output: 1 2024-05-01T12:02:30Z {300 500}
}

func ExampleView_Positions() {
	e := depot()
	defer e.Close()

	east := geo.Box{Min: geo.Point{X: 500}, Max: geo.Point{X: 1000, Y: 1000}}
	fmt.Println(e.Now().In(east).Positions(nil))
	// On an interval, each object is at its first matching point.
	fmt.Println(e.During(depotNoon, geo.MaxTime).In(east).Positions(nil))
	// Output:
	// [{2 {880 510}}] <nil>
	// [{2 {1000 510}}] <nil>
}

func ExampleView_In() {
	e := depot()
	defer e.Close()

	triangle := geo.Ring{{X: 0, Y: 0}, {X: 600, Y: 600}, {X: 0, Y: 600}}
	workshop := geo.Ring{{X: 100, Y: 480}, {X: 140, Y: 480}, {X: 140, Y: 520}, {X: 100, Y: 520}}
	fmt.Println(e.Now().In(geo.Polygon{{Outline: triangle}}).Count())
	fmt.Println(e.Now().In(geo.Polygon{{Outline: triangle, Holes: []geo.Ring{workshop}}}).Count())
	// Output:
	// 2 <nil>
	// 1 <nil>
}

func ExampleView_Tagged() {
	e := depot()
	defer e.Close()

	if err := e.Tag(2, "available"); err != nil {
		panic(err)
	}
	fmt.Println(e.Now().Tagged("available").Nearest(nil, geo.Point{X: 0, Y: 510}, 1))
	// Output: [{2 {880 510} 880}] <nil>
}

func ExampleView_MaxAge() {
	e := depot()
	defer e.Close()

	fmt.Println(e.Now().Count())
	fmt.Println(e.Now().MaxAge(30 * time.Second).Count())
	// Output:
	// 3 <nil>
	// 2 <nil>
}

func ExampleView_Pairs() {
	e := depot()
	defer e.Close()

	now := depotNoon.Add(time.Minute)
	met, willMeet := e.During(depotNoon, now).Gap(10*time.Second), e.PredictDuring(now, now.Add(5*time.Minute))
	for _, view := range []engine.View{met, willMeet} {
		for pair, err := range view.Pairs(50) {
			if err != nil {
				panic(err)
			}
			fmt.Printf("%+v\n", pair)
		}
	}
	// Output:
	// {A:1 B:3 Distance:30}
	// {A:1 B:2 Distance:10}
}
