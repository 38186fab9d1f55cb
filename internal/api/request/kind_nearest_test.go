package request

import (
	"context"
	"math"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

func TestNearestGivesKRowsWhileObjectsMove(t *testing.T) {
	const k, rounds = 20, 500
	// Objects below k jump in and out of the box, close to the point. The other k
	// stay inside, further off, so there are always k to be found.
	placeOf := func(id geo.ID, at geo.Time) geo.Point {
		if id < k && at%2 == 1 {
			return geo.Point{X: 50}
		}
		return geo.Point{X: float64(id) / 8, Y: float64(at%8) / 64}
	}
	e, err := engine.Open(engine.Options{NoHistory: true})
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	moveAll := func(at geo.Time) {
		for id := range geo.ID(2 * k) {
			if err := e.Update(geo.Report{ID: id, Time: at, Point: placeOf(id, at)}); err != nil {
				t.Error(err)
			}
		}
	}
	moveAll(noon)

	var moved atomic.Int64
	var writer sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	defer writer.Wait()
	defer stop()
	writer.Go(func() {
		for ctx.Err() == nil {
			moveAll(noon + geo.Time(moved.Add(1)))
		}
	})

	r := mustParse(t, "nearest?point=0,0&box=-1,-1,10,1&k="+strconv.Itoa(k))
	for n := 0; n < rounds || moved.Load() < rounds; n++ {
		rows := mustCollect(t, Local{Engine: e}.Answer(t.Context(), r))
		if len(rows) != k {
			t.Fatalf("query %d gave %d rows, want %d", n, len(rows), k)
		}
		for _, row := range rows {
			id, _ := e.Lookup(row.ID)
			if want := placeOf(id, row.Time); math.Hypot(row.Point.X-want.X, row.Point.Y-want.Y) > 1e-6 {
				t.Fatalf("%+v mixes two reports: at that time it was at %v", row, want)
			}
		}
	}
}
