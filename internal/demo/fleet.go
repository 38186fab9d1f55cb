package demo

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// The size of the fleet: by default, and its limits.
const (
	Vehicles       = 50_000
	FewestVehicles = 1000
	MostVehicles   = 1_000_000
)

const (
	rounds = 60 // reports of each vehicle, ten seconds apart
	// One vehicle in so many breaks down. It is prime, so all kinds of vehicle do.
	breakdownOdds = 997
)

var (
	kinds      = []string{"taxi", "van", "bus", "taxi", "van", "car"}
	breakdowns = []string{"flat tyre, waiting for help", "engine warning light", "battery flat", "tyre pressure low", "door will not close"}
)

func vehicleName(i int) string { return fmt.Sprintf("%s-%d", kinds[i%len(kinds)], i) }

// vehicleTags are a vehicle's kind, which never changes.
func vehicleTags(i int) []string { return []string{kinds[i%len(kinds)]} }

// shift is how long a vehicle keeps its status.
const shift = 4 * time.Minute

// vehicleValues returns a vehicle's status and the charge of its battery at a time, and
// when they next change.
func vehicleValues(i int, t geo.Time) (values [2]geo.Value, next geo.Time) {
	length := geo.Time(shift.Milliseconds())
	offset := geo.Time(i) * 7000 % length
	n := (t + offset) / length
	status := []string{"free", "busy"}[(n+geo.Time(i/len(kinds)))%2]
	battery := 100 - (geo.Time(i)*37+3*n)%90
	return [2]geo.Value{geo.Text("status", status), geo.Number("battery", float64(battery))}, (n+1)*length - offset
}

// A fleet is a workload whose vehicles have names, tags, values and the odd breakdown.
type fleet struct {
	*workload.Fleet
	ids []geo.ID
}

func newFleet(e *engine.Engine, vehicles int) (*fleet, error) {
	spec := workload.City().With(vehicles)
	spec.Start = geo.TimeOf(time.Date(2024, time.June, 3, 8, 0, 0, 0, time.UTC))
	generated, err := workload.New(spec)
	if err != nil {
		return nil, err
	}
	f := &fleet{Fleet: generated, ids: make([]geo.ID, vehicles)}
	for i := range f.ids {
		if f.ids[i], err = e.ID(vehicleName(i)); err != nil {
			return nil, err
		}
	}
	return f, nil
}

// breakdown returns when a vehicle stops for good, and whether it does.
func (f *fleet) breakdown(vehicle int) (geo.Time, bool) {
	after := time.Duration(1+vehicle%7) * time.Minute
	return f.Spec().Start.Add(after), vehicle%breakdownOdds == breakdownOdds/2
}

func (f *fleet) report(vehicle int, t geo.Time) geo.Report {
	stop, breaks := f.breakdown(vehicle)
	var r geo.Report
	if breaks && t >= stop {
		r = geo.Report{Time: t, Point: f.At(vehicle, stop).Point, Velocity: geo.Velocity{HasSpeed: true}}
	} else {
		r = f.At(vehicle, t)
	}
	r.ID = f.ids[vehicle]
	return r
}

// drive gives e every report, and returns the time spent in the engine alone.
func (f *fleet) drive(ctx context.Context, e *engine.Engine) (spent time.Duration, err error) {
	batch := make([]geo.Report, len(f.ids))
	for round := range rounds {
		for i := range batch {
			n := round*len(batch) + i
			batch[i] = f.report(f.Object(n), f.Time(n)/1000*1000)
		}
		start := time.Now()
		if err := errors.Join(e.UpdateBatch(batch), ctx.Err()); err != nil {
			return 0, err
		}
		spent += time.Since(start)
	}
	return spent, nil
}

// label gives each vehicle its tags and values, and notes each breakdown.
func (f *fleet) label(e *engine.Engine) error {
	var notes []engine.Note
	end := e.Stats().To
	for i, id := range f.ids {
		if err := e.Tag(id, vehicleTags(i)...); err != nil {
			return err
		}
		for t := f.Spec().Start; t <= end; {
			values, next := vehicleValues(i, t)
			if err := e.Set(id, t, values[:]...); err != nil {
				return err
			}
			t = next
		}
		if stop, breaks := f.breakdown(i); breaks {
			notes = append(notes, engine.Note{ID: id, Time: stop, Point: f.At(i, stop).Point, Text: breakdowns[len(notes)%len(breakdowns)]})
		}
	}
	return e.AddNotes(notes...)
}

// order puts a few customers, who wait where some vehicles started, in a collection of their own.
func (f *fleet) order(e *engine.Engine) error {
	const customers = 40
	orders, err := e.Collection("orders")
	if err != nil {
		return err
	}
	now := e.Stats().To
	for i := range customers {
		id, err := orders.ID(fmt.Sprintf("order-%d", i+1))
		if err == nil {
			err = orders.Update(geo.Report{ID: id, Time: now, Point: f.At(i, f.Spec().Start).Point})
		}
		if err != nil {
			return err
		}
	}
	return nil
}
