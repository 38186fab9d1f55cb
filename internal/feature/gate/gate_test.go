package gate_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/gate"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/step"
	"github.com/mmgrid/mmgrid/internal/oracle"
)

func line(coordinates ...float64) (points []geo.Point) {
	for xy := range slices.Chunk(coordinates, 2) {
		points = append(points, geo.Point{X: xy[0], Y: xy[1]})
	}
	return points
}

// sides returns an L or an R for each crossing of the step between two points.
func sides(t *testing.T, points []geo.Point, from, to geo.Point) (text string) {
	t.Helper()
	set, err := gate.NewSet(fixed.Earth, [][]geo.Point{points}, &query.Poller{})
	if err != nil {
		t.Fatal(err)
	}
	a, _ := fixed.Earth.Pos(from)
	b, _ := fixed.Earth.Pos(to)
	s := step.Step{A: step.End{Pos: a}, B: step.End{Time: 1, Pos: b}}
	for _, c := range set.Append(nil, s) {
		text += map[bool]string{false: "L", true: "R"}[c.ToRight]
	}
	if text != "" && !set.MayCross(s) {
		t.Errorf("the prefilter drops the step from %v to %v", from, to)
	}
	return text
}

func TestAPointOnAGateIsOnItsLeft(t *testing.T) {
	east, vee := line(0, 0, 4, 0), line(0, 2, 2, 0, 4, 2)
	for name, c := range map[string]struct {
		gate, step []geo.Point
		want       string
	}{
		"to the right":           {east, line(1, 1, 1, -1), "R"},
		"to the left":            {east, line(1, -1, 1, 1), "L"},
		"onto it from the left":  {east, line(1, 1, 1, 0), ""},
		"onto it from the right": {east, line(1, -1, 1, 0), "L"},
		"off it to the right":    {east, line(1, 0, 1, -1), "R"},
		"along it":               {east, line(-1, 0, 5, 0), ""},
		"through its start":      {east, line(0, 1, 0, -1), "R"},
		"through its end":        {east, line(4, 1, 4, -1), "R"},
		"beyond its end":         {east, line(4.0000001, 1, 4.0000001, -1), ""},
		"through a vertex":       {vee, line(2, 1, 2, -1), "R"},
		"past a vertex":          {vee, line(0, 0, 4, 0), ""},
		"in and out":             {vee, line(0, 1, 4, 1), "LR"},
		"over the antimeridian":  {line(179, 0, -179, 0), line(-179.5, 1, 179.9, -1), "R"},
		"the antimeridian":       {line(180, -1, 180, 1), line(179, 0, -179, 0), "R"},
		"the same from the west": {line(-180, -1, -180, 1), line(-179, 0, 179, 0), "L"},
		"the equator":            {line(-180, 0, 180, 0), line(20, 1, 20, -1), "R"},
		"the equator's seam":     {line(180, 0, -180, 0), line(179, 1, -179, -1), "L"},
	} {
		if got := sides(t, c.gate, c.step[0], c.step[1]); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

// The left of a ring that runs anticlockwise is its polygon, edges included.
func TestEveryStepOfALatticeCrossesARingInTurnsThatEndOnItsSide(t *testing.T) {
	for _, ring := range [][]geo.Point{
		line(1, 1, 4, 1, 4, 4, 3, 2, 1, 4, 1, 1),
		line(1, 1, 2, 1, 3, 1, 3, 2, 4, 2, 4, 4, 3, 3, 2, 4, 2, 3, 1, 3, 1, 1),
	} {
		inside := oracle.New(geo.Earth).Region(geo.Polygon{{Outline: ring}})
		side := func(p geo.Point) string { return map[bool]string{true: "L", false: "R"}[inside.Contains(p)] }
		for n := range 6 * 6 * 6 * 6 {
			from, to := geo.Point{X: float64(n % 6), Y: float64(n / 6 % 6)}, geo.Point{X: float64(n / 36 % 6), Y: float64(n / 216)}
			if all := side(from) + sides(t, ring, from, to); strings.Contains(all, "LL") || strings.Contains(all, "RR") || !strings.HasSuffix(all, side(to)) {
				t.Fatalf("from %v to %v the sides are %s", from, to, all)
			}
		}
	}
}
