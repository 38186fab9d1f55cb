package workload

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

// Start is the time of the first report of a named workload: 2024-01-01 UTC.
const Start geo.Time = 1_704_067_200_000

// MaxObjects is the greatest size of a fleet.
const MaxObjects = 1 << 31

// A Spec describes a fleet on Earth. Take a named one and change what you need.
type Spec struct {
	Name    string
	Objects int
	// Rounds is how often each object reports in a full run. A Fleet goes on
	// for as long as it is read.
	Rounds int
	// Interval is the mean time between two reports of an object.
	Interval time.Duration
	Start    geo.Time
	Seed     uint64

	// Bounds holds every report. It does not cross the antimeridian.
	Bounds geo.Box
	// Block is the distance in metres between junctions outside the towns.
	Block float64
	// Towns have finer roads, and share half of the moving objects.
	Towns []Town
	// Parked is the share of the objects that stand at the middle of Bounds.
	Parked float64
}

// A Town is a square of streets that its objects never leave.
type Town struct {
	Name        string
	Center      geo.Point
	Side        float64 // metres
	Inhabitants float64 // only the proportions between towns count
}

func box(west, south, east, north float64) geo.Box {
	return geo.Box{Min: geo.Point{X: west, Y: south}, Max: geo.Point{X: east, Y: north}}
}

func newSpec(name string, objects, rounds int, bounds geo.Box) Spec {
	return Spec{
		Name: name, Objects: objects, Rounds: rounds, Bounds: bounds,
		Interval: 10 * time.Second, Start: Start, Seed: 1, Block: 1000,
	}
}

// Germany is the workload of the PGrid paper: 10M objects in 641 x 864 km, half
// of them in the five largest cities.
func Germany() Spec {
	s := newSpec("germany", 10_000_000, 30, box(5.87, 47.28, 15.06, 55.05))
	s.Towns = []Town{
		{"Berlin", geo.Point{X: 13.405, Y: 52.52}, 30_000, 3.5},
		{"Hamburg", geo.Point{X: 9.994, Y: 53.551}, 27_000, 1.8},
		{"Munich", geo.Point{X: 11.582, Y: 48.135}, 18_000, 1.4},
		{"Cologne", geo.Point{X: 6.96, Y: 50.938}, 20_000, 1.0},
		{"Frankfurt", geo.Point{X: 8.682, Y: 50.111}, 16_000, 0.7},
	}
	return s
}

// Texas is the workload of the PASTIS paper: 1M objects in 1,251 x 1,183 km that
// report 100 times each. That paper's objects follow the state's roads, which
// crowd in its cities, so half of them are in the five largest here.
func Texas() Spec {
	s := newSpec("texas", 1_000_000, 100, box(-106.65, 25.85, -93.5, 36.49))
	s.Towns = []Town{
		{"Houston", geo.Point{X: -95.369, Y: 29.76}, 40_000, 2.1},
		{"San Antonio", geo.Point{X: -98.494, Y: 29.424}, 35_000, 1.3},
		{"Dallas", geo.Point{X: -96.797, Y: 32.777}, 31_000, 1.2},
		{"Austin", geo.Point{X: -97.743, Y: 30.267}, 28_000, 0.8},
		{"Fort Worth", geo.Point{X: -97.331, Y: 32.755}, 30_000, 0.7},
	}
	return s
}

// City is 1M objects in the streets of 30 x 30 km.
func City() Spec {
	s := newSpec("city", 1_000_000, 30, box(13.1833, 52.3851, 13.6267, 52.6549))
	s.Block = townBlock
	return s
}

// World is 1M objects spread evenly over the Earth.
func World() Spec { return newSpec("world", 1_000_000, 30, geo.Earth.Bounds()) }

// Hotspot is 1M objects of which half stand on one coordinate, as trackers
// without a fix do. The others drive as in [Germany].
func Hotspot() Spec {
	s := Germany()
	s.Name, s.Objects, s.Parked = "hotspot", 1_000_000, 0.5
	return s
}

// All returns the named workloads.
func All() []Spec { return []Spec{Germany(), Texas(), City(), World(), Hotspot()} }

// Named returns the workload of that name.
func Named(name string) (Spec, error) {
	var names []string
	for _, s := range All() {
		if s.Name == name {
			return s, nil
		}
		names = append(names, s.Name)
	}
	return Spec{}, fmt.Errorf("there is no workload %q; choose from %s", name, strings.Join(names, ", "))
}

// With returns s with that many objects on the same roads.
func (s Spec) With(objects int) Spec {
	s.Objects = objects
	return s
}

// Scaled returns s with its objects multiplied by a positive factor.
func (s Spec) Scaled(factor float64) Spec {
	return s.With(int(min(max(math.Round(float64(s.Objects)*factor), 1), MaxObjects+1)))
}

func (s Spec) check() error {
	b := s.Bounds
	switch {
	case s.Objects < 1 || s.Objects > MaxObjects:
		return fmt.Errorf("%d objects is outside 1..%d", s.Objects, MaxObjects)
	case s.Interval < time.Millisecond || s.Interval > 24*time.Hour:
		return fmt.Errorf("%v between reports is outside 1ms..24h", s.Interval)
	case !(-180 <= b.Min.X && b.Min.X < b.Max.X && b.Max.X <= 180 && -90 <= b.Min.Y && b.Min.Y < b.Max.Y && b.Max.Y <= 90):
		return fmt.Errorf("bounds %v are not a box on Earth with Min below Max", b)
	case !(s.Block >= 1):
		return fmt.Errorf("a block of %v m is shorter than 1 m", s.Block)
	case !(s.Parked >= 0 && s.Parked <= 1):
		return fmt.Errorf("a parked share of %v is outside 0..1", s.Parked)
	}
	for _, town := range s.Towns {
		square := Square(town.Center, town.Side)
		if !(town.Side > 0 && town.Inhabitants > 0) || clip(square, b) != square {
			return fmt.Errorf("town %s needs a side, inhabitants and a place inside the bounds", town.Name)
		}
	}
	return nil
}
