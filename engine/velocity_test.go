package engine_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

func TestRareSpeedsAndPatternsAreFoundInALargeFleet(t *testing.T) {
	const objects = 20_000
	e := open(t, engine.Options{NoHistory: true})
	reports, names := make([]geo.Report, objects), geo.Column{Name: "name"}
	for i := range reports {
		velocity := geo.Velocity{Speed: float64(i % 1000), HasSpeed: i%7 != 0}
		reports[i] = geo.Report{ID: geo.ID(i), Time: 1, Point: geo.Point{X: float64(i) / 1e4}, Velocity: velocity}
		names.Append(geo.Text("", fmt.Sprintf("ván-%d", i)))
	}
	check(t, e.UpdateBatchWith(reports, names))
	check(t, e.Remove(999, 2))
	for text, matches := range map[string]func(i int) bool{
		"speed > 998":                          func(i int) bool { return i%1000 == 999 && i%7 != 0 },
		"speed > 1000":                         func(int) bool { return false },
		"speed > 998 AND name LIKE '%-1___'":   func(i int) bool { return i == 1999 },
		"speed > 1000 OR name LIKE 'v_n-%234'": func(i int) bool { return i%1000 == 234 },
		"NOT (speed >= 1 OR speed IS NULL)":    func(i int) bool { return i%1000 == 0 && i%7 != 0 },
		"name NOT LIKE '%n-%'":                 func(int) bool { return false },
	} {
		var want []geo.ID
		for i := range objects {
			if i != 999 && matches(i) {
				want = append(want, geo.ID(i))
			}
		}
		where, err := engine.ParseCondition(text)
		check(t, err)
		got, err := e.Now().Where(where).IDs(nil)
		check(t, err)
		if slices.Sort(got); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", text, got, want)
		}
		near, err := e.Now().Where(where).Nearest(nil, geo.Point{}, 3)
		check(t, err)
		if !slices.EqualFunc(near, want[:min(3, len(want))], func(n engine.Neighbor, id geo.ID) bool { return n.ID == id }) {
			t.Errorf("%s: the nearest are %v, want the first of %v", text, near, want)
		}
	}
}
