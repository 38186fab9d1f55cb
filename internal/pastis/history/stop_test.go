package history

import (
	"context"
	"errors"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/oracle/countdown"
)

func TestCompactStopsAtAnyPointAndChangesNoAnswer(t *testing.T) {
	const objects = 20_000
	c := newCore(t, Config{Workers: 2})
	for id := range geo.ID(objects) {
		put(c, 0, reportOf(id, 0))
	}
	succeed(c.Flush())
	succeed(c.Forget(1, 0, 0))
	stops := 0
	for ; ; stops++ {
		ctx := countdown.New(t, stops+1)
		err := c.CompactContext(ctx)
		if n := must(c.Count(0, 0, &query.Filter{})); n != objects-1 {
			t.Fatalf("%d objects after a stop at check %d", n, stops+1)
		}
		if err == nil {
			break
		}
		if !errors.Is(err, context.Canceled) || c.Stats().Rows != objects {
			t.Fatalf("a stop at check %d gave %v and left %d rows", stops+1, err, c.Stats().Rows)
		}
	}
	if rows := c.Stats().Rows; stops < 20 || rows != objects-1 {
		t.Errorf("it could be stopped at %d points, and left %d rows", stops, rows)
	}
}

func TestCompactDoesNotOutwaitItsContextBehindAMerge(t *testing.T) {
	c := newCore(t, Config{})
	c.rewriting.Lock()
	defer c.rewriting.Unlock()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	await.Watchdog(t, "a rewrite stops waiting when its context ends")
	if err := c.rewrite(ctx, nil, func([]source) *job { return nil }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestCollectingStopsBetweenSources(t *testing.T) {
	const segments = 40
	c := newCore(t, Config{ReadOnly: true})
	for round := range int64(segments) {
		put(c, 0, reportOf(1, round))
		succeed(c.Flush())
	}
	for _, ids := range [][]geo.ID{nil, {1}} {
		countdown.Stops(t, segments, func(ctx context.Context) error {
			for _, err := range c.Rows(geo.MinTime, geo.MaxTime, &query.Filter{IDs: ids, Asker: ctx}) {
				if errors.Is(err, query.ErrStopped) {
					return ctx.Err()
				}
			}
			return nil
		})
	}
}
