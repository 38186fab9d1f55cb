package oracle

import (
	"fmt"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

// The answers here are worked out from the contract, not by any code.

func report(id geo.ID, second int, x, y float64) geo.Report {
	return geo.Report{ID: id, Time: geo.Time(1000 * second), Point: geo.Point{X: x, Y: y}}
}

func box(west, south, east, north float64) geo.Box {
	return geo.Box{Min: geo.Point{X: west, Y: south}, Max: geo.Point{X: east, Y: north}}
}

func expect(t *testing.T, v View, want string) {
	t.Helper()
	got := ""
	for _, r := range v.Reports() {
		got += fmt.Sprintf("%d@%d:%v ", r.ID, r.Time/1000, r.Point)
	}
	if got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestLateRepeatedRemovedAndForgottenReports(t *testing.T) {
	w := New(geo.Plane(box(0, 0, 100, 100)))
	w.Update(report(1, 20, 2, 0), report(1, 10, 1, 0), report(1, 20, 3, 0), report(1, 20, 2, 0), report(2, 5, 9, 9))
	w.Remove(2, 15_000)
	w.Remove(3, 0)
	w.Tag(2, "bus")
	expect(t, w.Now(0), "1@20:{2 0} ")
	expect(t, w.At(14_999), "1@10:{1 0} 2@5:{9 9} ")
	expect(t, w.At(15_000), "1@10:{1 0} ")
	expect(t, w.At(14_000).MaxAge(4*time.Second), "1@10:{1 0} ")
	expect(t, w.During(10_000, 20_000), "1@10:{1 0} 1@20:{3 0} 1@20:{2 0} ")
	expect(t, w.During(0, 20_000).Tagged("bus"), "2@5:{9 9} ")
	expect(t, w.Now(0).Of(), "")
	expect(t, w.Predict(50_000), "1@50:{5 0} ")
	w.Forget(1, 20_000, 20_000)
	expect(t, w.Predict(50_000), "1@50:{1 0} ")
}

func TestPathsWrapAndStopAtAPole(t *testing.T) {
	w := New(geo.Earth)
	w.Update(report(1, 0, 179, 0), report(1, 1, -179, 0), report(2, 0, 0, 80), report(2, 1, 1, 82))
	expect(t, w.Predict(10_000), "1@10:{-161 0} 2@10:{5 90} ")
	expect(t, w.Predict(-1000).In(box(170, -1, -170, 1)), "1@-1:{177 0} ")
	expect(t, w.PredictDuring(0, 200_000).In(box(1, -1, 2, 1)), "1@91:{1 0} ")
}

func TestClosestApproaches(t *testing.T) {
	w := New(geo.Plane(box(0, 0, 100, 100)))
	w.Update(report(1, 0, 0, 0), report(1, 1, 1, 0), report(2, 0, 20, 3), report(2, 1, 19, 3))
	for _, c := range []struct{ got, want string }{
		{fmt.Sprint(w.PredictDuring(0, 60_000).Pairs(3)), "[{1 2 3}]"},
		{fmt.Sprint(w.PredictDuring(0, 8000).Pairs(10)), "[{1 2 5}]"},
		{fmt.Sprint(w.PredictDuring(0, 60_000).In(box(0, 0, 9, 9)).Pairs(50)), "[]"},
		{fmt.Sprint(w.PredictDuring(0, 60_000).Nearest(geo.Point{X: 7, Y: 3}, 1)), "[{2 {7 3} 0}]"},
		{fmt.Sprint(w.During(0, 1000).In(box(1, 0, 100, 3)).In(box(0, 0, 19.5, 9)).Gap(0).Pairs(18)), "[]"},
	} {
		if c.got != c.want {
			t.Errorf("got %s, want %s", c.got, c.want)
		}
	}
}
