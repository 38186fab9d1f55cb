package query

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A Condition tests objects' values for one query. It is safe for concurrent use.
type Condition interface {
	// Holds reports whether it is true of an object's newest values and a velocity. It
	// waits while the object's values are being written.
	Holds(id geo.ID, vel fixed.Vel) bool
	// Prune cuts ids down, in place. Each object that it drops failed the condition at some
	// instant of the call, whatever its velocity.
	Prune(ids []geo.ID) []geo.ID
	// Share estimates the fraction of all objects that it holds for.
	Share() float64

	// Timeline returns an object's values from one time to another.
	Timeline(id geo.ID, from, to geo.Time) (Timeline, error)
	// Track is Timeline over some rows of one object, in order, that the query has read. It
	// brings them up to date with the values: a report that has been repeated since gets the
	// repeat's velocity, and one that has been erased becomes a tombstone.
	Track(track []fixed.Row) (Timeline, error)
	// Mask is Track that also makes a tombstone of each report that the condition is not true of.
	Mask(track []fixed.Row) error
	// Settle reports whether it is true at t of an object whose newest report by then was
	// row, at some instant of the query. If the object has been written since, it reads the
	// row again: the report that it leaves there goes with the values that it tested.
	Settle(row *fixed.Row, t geo.Time) (bool, error)
	// ReadsVelocity reports whether it names the speed or the heading.
	ReadsVelocity() bool
}

// A Timeline is the values of one object over an interval, as of one instant. It is for
// one goroutine, and quickest if its times ascend.
type Timeline interface {
	// Holds reports whether the condition is true of the values in force at t and a velocity.
	Holds(t geo.Time, vel fixed.Vel) bool
	// Next returns when a value next changes after t, or a time beyond the interval.
	Next(t geo.Time) geo.Time
	// Release ends the timeline's use.
	Release()
}
