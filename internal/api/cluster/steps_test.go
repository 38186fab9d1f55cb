package cluster

import (
	"errors"
	"reflect"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/cluster/natstest"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

func TestStepsAcrossShards(t *testing.T) {
	t.Parallel()
	const objects, maxRows = 8, 30
	nodes, one := joinAll(t, Config{URL: natstest.Start(t).ClientURL(), MaxRows: maxRows}, 2), oneEngine(t, engine.Options{})
	node, ctx := nodes[0], bounded(t)
	cursor := cursorNow(t, node)
	check(t, node.SetFences(ctx, []engine.Fence{{Name: "strip", Region: geo.Box{Min: geo.Point{X: 0.00025, Y: -1}, Max: geo.Point{X: 0.0005, Y: 1}}}}))
	// They go east side by side. Their steps fill several parts, so some objects' are split.
	convoy := func() *write.Batch {
		b := new(write.Batch)
		for second := range 3 * partSize / objects {
			for id := range geo.ID(objects) {
				b.Reports = append(b.Reports, geo.Report{ID: id, Time: epoch + geo.Time(1000*second), Point: geo.Point{X: float64(second) / 1000, Y: float64(id) / float64(1000+second)}})
			}
		}
		return b
	}
	check(t, errors.Join(ingest(ctx, node, convoy()), ingest(ctx, one, convoy())))

	// Each shard has a share of all 26 cells, which together are not too many.
	for _, query := range []string{"pairs?distance=50m&from=1970-01-01&interpolate=1s", "density?cell=0.06deg&from=1970-01-01"} {
		got, err := answer(ctx, node, parse(t, query))
		want, _ := answer(ctx, one, parse(t, query))
		if err != nil || len(want) == 0 || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v and %v, want %+v", query, got, err, want)
		}
	}
	if _, err := answer(ctx, node, parse(t, "density?cell=0.01deg&from=1970-01-01")); backend.ErrorOf(err).Code != backend.ErrorOf(request.ErrTooLarge).Code {
		t.Errorf("too many cells: got %v", err)
	}
	for e, err := range node.Events(ctx, cursor) {
		if check(t, err); e.Kind != backend.Mark {
			if e.Cross == nil || e.Cross.Time != epoch+250 || e.Cross.Lon != 0.00025 {
				t.Errorf("got %+v with %+v, want a cross a quarter of the way", e, e.Cross)
			}
			break
		}
	}
}
