package join

import (
	"context"
	"math"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/oracle/countdown"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestClosestFindsWhatANestedLoopFinds(t *testing.T) {
	eachJob(t, 8, func(t *testing.T, scene *draw.Scene, job Job) {
		var tracks [2][]geo.Report
		for i := range tracks {
			// Few places make many ties.
			places := make([]geo.Point, 1+scene.IntN(1<<scene.IntN(9)))
			for p := range places {
				pos, _ := job.Space.Pos(scene.Point())
				places[p] = job.Space.Point(pos)
			}
			for now := geo.Time(-300); now < 300; now += geo.Time(scene.IntN(4)) {
				tracks[i] = append(tracks[i], geo.Report{Time: now, Point: places[scene.IntN(len(places))]})
			}
		}
		job.Gap = geo.Time(scene.Int64N(1 << scene.IntN(11)))
		var wantA, wantB *geo.Report
		least := math.Inf(1)
		for i, a := range tracks[0] {
			for k, b := range tracks[1] {
				if max(a.Time-b.Time, b.Time-a.Time) <= job.Gap && job.Space.Distance(a.Point, b.Point) < least {
					least, wantA, wantB = job.Space.Distance(a.Point, b.Point), &tracks[0][i], &tracks[1][k]
				}
			}
		}
		if a, b, err := job.Closest(tracks[0], tracks[1]); err != nil || a != wantA || b != wantB {
			t.Fatalf("got %v and %v, %v; want %v and %v", a, b, err, wantA, wantB)
		}
	})
}

func TestClosestIsNearLinearAndStops(t *testing.T) {
	random := seeded.Rand(7, 8)
	closest := func(n int) func(context.Context) error {
		var tracks [2][]geo.Report
		for i := range 2 * n {
			at := geo.Point{X: float64(i%2*2000+random.IntN(1000)) / 1e7, Y: float64(random.IntN(1000)) / 1e7}
			tracks[i%2] = append(tracks[i%2], geo.Report{Time: geo.Time(i), Point: at})
		}
		return func(ctx context.Context) error {
			_, _, err := Job{Space: fixed.Earth, Gap: geo.Time(n), Check: ctx.Err}.Closest(tracks[0], tracks[1])
			return err
		}
	}
	const n, factor = query.PollEvery, 8
	countdown.Stops(t, factor, closest(factor*n))
	small, large := countdown.Endless(t), countdown.Endless(t)
	if closest(n)(small) != nil || closest(factor*n)(large) != nil || large.Checks() > 2*factor*small.Checks() {
		t.Errorf("%d times the reports took %d checks, up from %d", factor, large.Checks(), small.Checks())
	}
}
