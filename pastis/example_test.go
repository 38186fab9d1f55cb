package pastis_test

import (
	"fmt"
	"log"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/pastis"
)

// harbour returns an index of two ferries. The second report of ferry 1 comes late.
func harbour() *pastis.Index {
	index, err := pastis.New(geo.Earth)
	if err != nil {
		log.Fatal(err)
	}
	err = index.Add(
		geo.Report{ID: 1, Time: 0, Point: geo.Point{X: -74.013, Y: 40.701}},
		geo.Report{ID: 2, Time: 0, Point: geo.Point{X: -74.072, Y: 40.644}},
		geo.Report{ID: 1, Time: 600_000, Point: geo.Point{X: -74.045, Y: 40.668}},
		geo.Report{ID: 2, Time: 600_000, Point: geo.Point{X: -74.04, Y: 40.67}},
		geo.Report{ID: 1, Time: 300_000, Point: geo.Point{X: -74.03, Y: 40.688}},
	)
	if err != nil {
		log.Fatal(err)
	}
	return index
}

func ExampleIndex_Within() {
	index := harbour()
	defer index.Close()

	statue := geo.Circle{Center: geo.Point{X: -74.0445, Y: 40.6892}, Radius: 1500}
	fmt.Println(index.Within(nil, statue, 0, 600_000))
	// Output: [1] <nil>
}

func ExampleIndex_Nearest() {
	index := harbour()
	defer index.Close()

	terminal := geo.Point{X: -74.073, Y: 40.643}
	fmt.Println(index.Nearest(nil, terminal, 2, geo.MinTime, geo.MaxTime))
	// Output: [2 1] <nil>
}

func ExampleIndex_Track() {
	index := harbour()
	defer index.Close()

	track, err := index.Track(nil, 1, geo.MinTime, geo.MaxTime)
	if err != nil {
		fmt.Println(err)
	}
	for _, r := range track {
		fmt.Println(r.Time, r.Point.X, r.Point.Y)
	}
	// Output:
	// 1970-01-01T00:00:00Z -74.013 40.701
	// 1970-01-01T00:05:00Z -74.03 40.688
	// 1970-01-01T00:10:00Z -74.045 40.668
}
