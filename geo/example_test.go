package geo_test

import (
	"fmt"
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

func ExampleTimeOf() {
	noon := geo.TimeOf(time.Date(2024, 5, 1, 12, 0, 0, 0, time.UTC))
	fmt.Println(int64(noon), noon.Add(1500*time.Millisecond))
	// Output: 1714564800000 2024-05-01T12:00:01.5Z
}

func ExamplePlane() {
	floor := geo.Plane(geo.Box{Max: geo.Point{X: 120, Y: 80}})
	fmt.Println(floor, floor.IsPlane())

	// A plane is never the Earth, whatever its bounds.
	fmt.Println(geo.Earth, geo.Plane(geo.Earth.Bounds()) == geo.Earth)
	// Output:
	// the plane 0,0,120,80 true
	// Earth false
}

func ExampleMoving() {
	fmt.Printf("%+v\n", geo.Moving(12.5, 90))
	// Output: {Speed:12.5 Heading:90 HasSpeed:true HasHeading:true}
}
