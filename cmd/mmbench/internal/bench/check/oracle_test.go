package check

import (
	"testing"

	"github.com/mmgrid/mmgrid/geo"
)

// along returns a report from the equator.
func along(id geo.ID, t geo.Time, x float64) geo.Report {
	return geo.Report{ID: id, Time: t, Point: geo.Point{X: x}}
}

func TestAnswersAreHeldToFreshnessSemantics(t *testing.T) {
	box := geo.Box{Min: geo.Point{X: 0, Y: -1}, Max: geo.Point{X: 10, Y: 1}}
	o, err := New(5, true, []geo.Box{box})
	if err != nil {
		t.Fatal(err)
	}
	defer o.Close()
	o.Begin([]geo.Report{along(1, 0, 1), along(2, 0, 2), along(3, 0, 30), along(4, 0, 40)})
	// 1 moves inside, 2 leaves, 3 enters, 4 stays outside and 5 appears inside.
	o.Begin([]geo.Report{along(1, 1000, 1.5), along(2, 1000, 20), along(3, 1000, 3), along(4, 1000, 41), along(5, 1000, 5)})
	inFlight, nearest, past := o.Range(box), o.Nearest(geo.Point{}, 2), o.Past(box, 0, 1000, geo.MinTime)
	o.Begin(nil)
	for name, c := range map[string]struct {
		expectation  *Expectation
		right, wrong [][]geo.ID
	}{
		"range in flight":   {inFlight, [][]geo.ID{{1}, {2, 1}, {5, 3, 2, 1}}, [][]geo.ID{{}, {2, 3}, {1, 4}, {1, 2, 2}}},
		"nearest in flight": {nearest, [][]geo.ID{{1, 2}, {1, 3}, {1, 5}}, [][]geo.ID{{1}, {2, 3}, {1, 4}, {2, 1}, {1, 2, 3}}},
		"past in flight":    {past, [][]geo.ID{{1, 2}, {1, 2, 3, 5}}, [][]geo.ID{{1, 3, 5}, {1, 2, 4}}},
		"range at rest":     {o.Range(box), [][]geo.ID{{1, 3, 5}}, [][]geo.ID{{1, 3}, {1, 2, 3, 5}}},
		"nearest at rest":   {o.Nearest(geo.Point{}, 9), [][]geo.ID{{1, 3, 5, 2, 4}}, [][]geo.ID{{1, 3, 5, 2}, {1, 5, 3, 2, 4}}},
		"past at rest":      {o.Past(box, 0, 999, geo.MinTime), [][]geo.ID{{2, 1}}, [][]geo.ID{{1}, {1, 2, 3}}},
		"prediction":        {o.Predict(box, 2000), [][]geo.ID{{1, 5}}, [][]geo.ID{{1}, {1, 3, 5}}},
	} {
		for _, answer := range c.right {
			if err := c.expectation.Verify(answer); err != nil {
				t.Errorf("%s: %v was refused: %v", name, answer, err)
			}
		}
		for _, answer := range c.wrong {
			if c.expectation.Verify(answer) == nil {
				t.Errorf("%s: %v was passed", name, answer)
			}
		}
	}
}
