package engine_test

import (
	"fmt"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

// vans returns an engine in which van 1 is nearer to the origin than van 2, but nearly flat.
func vans() *engine.Engine {
	e, err := engine.Open(engine.Options{})
	fatalIf(err)
	fatalIf(e.UpdateBatchWith(
		[]geo.Report{{ID: 1, Time: 1000, Point: geo.Point{X: 0.01}}, {ID: 2, Time: 1000, Point: geo.Point{X: 0.02}}},
		geo.Column{Name: "status", Texts: []string{"free", "free"}},
		geo.Column{Name: "battery", Numbers: []float64{8.5, 61}},
	))
	return e
}

func ExampleView_Where() {
	e := vans()
	defer e.Close()
	ready, err := engine.ParseCondition("status = 'free' and battery > 60")
	fatalIf(err)
	near, err := e.Now().Where(ready).Nearest(nil, geo.Point{}, 1)
	fatalIf(err)
	fmt.Printf("van %d, %.0f m away\n", near[0].ID, near[0].Distance)
	// Output: van 2, 2224 m away
}

func ExampleEngine_SetIf() {
	e := vans()
	defer e.Close()
	free := engine.Equal(geo.Text("status", "free"))
	for _, order := range []string{"A-17", "A-18"} {
		won, err := e.SetIf(2, 2000, free, geo.Text("status", "busy"), geo.Text("order", order))
		fatalIf(err)
		fmt.Println(order, won)
	}
	van, _, err := e.Get(2)
	fatalIf(err)
	fmt.Println(van.Point, van.Value("order"))
	// Output:
	// A-17 true
	// A-18 false
	// {0.02 0} A-17
}

func ExampleView_Select() {
	e := vans()
	defer e.Close()
	fatalIf(e.UpdateWith(geo.Report{ID: 1, Time: 2000}, geo.Number("battery", 8)))
	for row, err := range e.During(0, 5000).Of(1).Select("battery", "status") {
		fatalIf(err)
		fmt.Println(row.Time, row.Values)
	}
	// Output:
	// 1970-01-01T00:00:01Z [8.5 free]
	// 1970-01-01T00:00:02Z [8 free]
}

func ExampleView_Changes() {
	e := vans()
	defer e.Close()
	fatalIf(e.Set(1, 4000, geo.Text("status", "free"))) // no change yet
	fatalIf(e.Set(1, 3000, geo.Text("status", "busy"))) // late
	for change, err := range e.During(2000, 5000).Changes() {
		fatalIf(err)
		fmt.Println(change.ID, change.Time, change.Value.Name, change.Value)
	}
	// Output:
	// 1 1970-01-01T00:00:03Z status busy
	// 1 1970-01-01T00:00:04Z status free
}

func ExampleCondition() {
	c := engine.Equal(geo.Number("type", 80), geo.Number("type", 31)).Or(engine.Like("ship name", "MAERSK%")).And(engine.Less(geo.Number("speed", 1)).Not())
	fmt.Println(c)
	fmt.Println(engine.UnknownAttributes(c.Attributes(), []string{"Type", "ship name"}))
	_, err := engine.ParseCondition("status = free")
	fmt.Println(err)
	// Output:
	// (type IN (80, 31) OR "ship name" LIKE 'MAERSK%') AND NOT (speed < 1)
	// [no object has the attribute "type"; did you mean "Type"?]
	// condition, at character 10 ("free"): expected a number or a text; a text needs single quotes, as in 'free'
}
