package pgrid_test

import (
	"fmt"
	"log"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/pgrid"
)

func ExampleGrid() {
	grid, err := pgrid.New(geo.Earth, 0)
	if err != nil {
		log.Fatal(err)
	}
	defer grid.Close()

	harbour := geo.Point{X: -74.02, Y: 40.69}
	fmt.Println(grid.Update(
		geo.Report{ID: 1, Point: geo.Point{X: -74.30, Y: 40.50}},
		geo.Report{ID: 2, Point: geo.Point{X: -74.02, Y: 40.70}},
	))
	fmt.Println(grid.Within(nil, geo.Circle{Center: harbour, Radius: 2000}))
	fmt.Println(grid.Nearest(nil, harbour, 5))
	// Output:
	// <nil>
	// [2] <nil>
	// [2 1] <nil>
}
