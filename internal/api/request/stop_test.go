package request

import (
	"context"
	"errors"
	"io"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/oracle/countdown"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

const crowdSize = query.PollEvery

// crowd holds objects that stand in pairs, each with a report and a note.
func crowd(t *testing.T) Local {
	t.Helper()
	e, err := engine.Open(engine.Options{Workers: 2})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = e.Close() })
	reports, notes := make([]geo.Report, crowdSize), make([]engine.Note, crowdSize)
	for i, id := range seeded.Rand(3, 4).Perm(crowdSize) {
		reports[i] = geo.Report{ID: geo.ID(id), Time: noon, Point: geo.Point{X: float64(i/2) / crowdSize}}
		notes[i] = engine.Note{ID: geo.ID(id), Time: noon, Point: reports[i].Point, Text: "fog"}
	}
	if err := errors.Join(e.UpdateBatch(reports), e.AddNotes(notes...)); err != nil {
		t.Fatal(err)
	}
	return Local{Engine: e}
}

func TestEveryKindStopsPromptly(t *testing.T) {
	local := crowd(t)
	for _, target := range []string{
		"within", "within?from=0&all", "within?from=0&all&count", "nearest?point=0,0&k=500", "pairs?distance=1", "track?id=1",
		"visits?box=-1,-1,1,1", "stays?distance=1&min-dwell=0s", "travelled", "search?words=fog", "search?words=fog&k=500",
		"raster?box=-1,-1,1,1", "density?cell=10m", "within?count&by=hour",
	} {
		t.Run(target, func(t *testing.T) {
			r := mustParse(t, target)
			countdown.Stops(t, len(mustCollect(t, local.Answer(t.Context(), r))), func(ctx context.Context) error {
				_, err := collect(local.Answer(ctx, r))
				return err
			})
		})
	}
	countdown.Stops(t, crowdSize, func(ctx context.Context) error {
		r := &Request{Kind: Track}
		r.SelectForExport(nil)
		_, err := r.Export(io.Discard, local.Space(), local.Answer(ctx, r))
		return err
	})
}

func TestASortStopsAndLetsNoRowOut(t *testing.T) {
	const rows = 16 * query.PollEvery
	ctx := countdown.New(t, 2)
	a := answer{Request: &Request{Kind: Stays}, ctx: ctx, poll: query.Poller{Check: ctx.Err}}
	a.yield = func(row Row, _ error) bool {
		t.Errorf("%+v came out of a sort that was stopped", row)
		return false
	}
	unsorted := make([]Row, rows)
	for i, when := range seeded.Rand(5, 6).Perm(rows) {
		unsorted[i].Time = geo.Time(when)
	}
	if err := a.emitInOrder(unsorted); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
