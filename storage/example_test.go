package storage_test

import (
	"fmt"
	"log"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/storage"
)

func ExampleFragment() {
	f, err := storage.NewFragment(geo.Earth, 2)
	if err != nil {
		log.Fatal(err)
	}
	ferry := geo.Report{ID: 7, Point: geo.Point{X: -74.02, Y: 40.69}, Velocity: geo.Moving(6.1728, 90)}
	fmt.Println(f.Append(ferry, geo.Report{ID: 8, Point: geo.Point{Y: 91}}))
	fmt.Println(f.Append(geo.Report{ID: 9}, geo.Report{ID: 10}))
	for r := range f.Reports() {
		fmt.Println(r.ID, r.Point.X, r.Velocity.Speed)
	}
	// Output:
	// 1 report 1: latitude 91 is outside -90..90
	// 1 the fragment is full
	// 7 -74.02 6.17
	// 9 0 0
}
