package engine

import (
	"cmp"
	"iter"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/itinerary"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

const defaultTripGap = 15 * time.Minute

// TripOptions say what ends a trip.
type TripOptions struct {
	// Gap is the longest silence within a trip. The default is the gap of
	// [View.Interpolated], or else 15 minutes.
	Gap time.Duration
	// Unless MinDwell is 0, a stay as [View.Stays] finds it ends a trip too: one ends at
	// its first report, and the next starts at its last.
	Distance float64
	MinDwell time.Duration
	// Lines has each trip list its positions.
	Lines bool
}

// A Trip is a run of two or more consecutive reports of an object.
type Trip struct {
	ID          geo.ID
	First, Last geo.Time
	From, To    geo.Point
	// Distance is the sum of the distances between consecutive reports.
	Distance float64
	Reports  int
	// Line is the reports' positions, if [TripOptions.Lines] asks for them.
	Line []geo.Point
}

// Trips yields the trips, using all workers. The view must be of [Engine.During]. A removal
// or a report that does not match ends a trip too.
//
// Each object's trips come together and in order; the objects come in no promised order.
// An error comes last.
func (v View) Trips(o TripOptions) iter.Seq2[Trip, error] {
	v.needTracks("Trips")
	v.fail(cmp.Or(checkDuration("the gap of a trip", o.Gap), checkAmount("the distance", o.Distance), checkDuration("the least dwell", o.MinDwell)))
	rules := itinerary.TripRules{
		Gap: geo.Time(cmp.Or(o.Gap, defaultTripGap).Milliseconds()), Distance: o.Distance, MinDwell: wholeMilliseconds(o.MinDwell), Lines: o.Lines,
	}
	if s, ok := v.source.(interpolatedDuring); ok && o.Gap == 0 {
		rules.Gap = s.gap
	}
	return stream(v, func(q *execution, yield func(Trip) bool) error {
		read := func(r *itinerary.Reader, dst []itinerary.Trip, track []fixed.Row) []itinerary.Trip {
			return r.AppendTrips(dst, track, &rules)
		}
		return readTracks(q, read, func(t itinerary.Trip) bool { return yield(Trip(t)) })
	})
}
