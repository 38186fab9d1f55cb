package demo

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// LiveVehicles is the default size of a [Live] fleet.
const LiveVehicles = 2000

const (
	// A live fleet starts with liveRounds reports of each vehicle, pastStep
	// apart, or with fewer if they would be more than mostPast in all.
	liveRounds = 120
	pastStep   = 5 * time.Second
	mostPast   = 2_000_000

	liveBatch = 8192
)

// A Live fleet drives through a city in real time, and reports to a server.
type Live struct {
	backend backend.Backend
	fleet   *workload.Fleet
	names   []string
}

// NewLive gives the backend a fleet with tags, values and a past, and a few fences.
func NewLive(ctx context.Context, backend backend.Backend, vehicles int) (*Live, error) {
	at := func(x, y float64) geo.Point { return geo.Point{X: 13.4 + x/1000, Y: 52.52 + y/1000} }
	spec := workload.City().With(vehicles)
	spec.Bounds = geo.Box{Min: at(-50, -16), Max: at(50, 16)}
	fleet, err := workload.New(spec)
	if err != nil {
		return nil, err
	}
	l := &Live{backend: backend, fleet: fleet, names: make([]string, vehicles)}
	for i := range l.names {
		l.names[i] = vehicleName(i)
	}
	now, rounds := geo.TimeOf(time.Now()), min(liveRounds, mostPast/vehicles)
	for round := rounds; round >= 0; round-- {
		if err := l.report(ctx, now.Add(-time.Duration(round)*pastStep), round == rounds); err != nil {
			return nil, err
		}
	}
	return l, backend.SetFences(ctx, []engine.Fence{
		{Name: "depot", Region: geo.Box{Min: at(-36, -10), Max: at(-27, -6)}, Tags: []string{"van"}},
		{Name: "station", Region: geo.Circle{Center: at(19, -8), Radius: 260}, Tags: []string{"taxi"}, Where: engine.Equal(geo.Text("status", "free"))},
		{Name: "old town", Tags: []string{"bus"}, Region: geo.Polygon{{
			Outline: geo.Ring{at(4, 2), at(13, 0), at(21, 3), at(19, 7), at(12, 8), at(6, 6)},
		}}},
	})
}

// Drive has every vehicle report once a second until ctx ends.
func (l *Live) Drive(ctx context.Context) error {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case now := <-ticker.C:
			if err := l.report(ctx, geo.TimeOf(now), false); err != nil && ctx.Err() == nil {
				return fmt.Errorf("driving the fleet: %w", err)
			}
		}
	}
}

func (l *Live) report(ctx context.Context, t geo.Time, withTags bool) error {
	return l.backend.Ingest(ctx, func(sink write.Sink) error {
		var b write.Batch
		for i, name := range l.names {
			r := l.fleet.At(i, t)
			r.ID = 0
			b.Reports, b.Names = append(b.Reports, r), append(b.Names, name)
			values, _ := vehicleValues(i, t)
			for at, v := range values {
				if len(b.Reports) == 1 {
					b.AddColumn(v.Name)
				}
				b.Values[at].Append(v)
			}
			if withTags {
				b.Tags = append(b.Tags, vehicleTags(i))
			}
			if len(b.Reports) < liveBatch && i < len(l.names)-1 {
				continue
			}
			var refusal error
			b.Refused = func(_ int, err error) { refusal = err }
			if err := sink(&b); err != nil || refusal != nil {
				return errors.Join(err, refusal)
			}
			b.Reset()
		}
		return ctx.Err()
	})
}
