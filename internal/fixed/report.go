package fixed

import (
	"fmt"

	"github.com/mmgrid/mmgrid/geo"
)

// Pack sets row to the stored form of r, or says why it has none.
func (s *Space) Pack(row *Row, r *geo.Report) (err error) {
	pos, ok := s.Pos(r.Point)
	if !ok {
		return s.Check(r.Point)
	}
	if r.Time < geo.MinTime || r.Time > geo.MaxTime {
		return CheckTime(r.Time)
	}
	row.ID, row.Time, row.Pos, row.Vel = r.ID, r.Time, pos, 0
	if r.Velocity.HasSpeed || r.Velocity.HasHeading {
		row.Vel, err = PackVel(r.Velocity)
	}
	return err
}

// CheckTime returns why no entry can have the time t, or nil if one can.
func CheckTime(t geo.Time) error {
	if t < geo.MinTime || t > geo.MaxTime {
		return fmt.Errorf("time %d is more than 140,000 years from 1970; is it in milliseconds?", int64(t))
	}
	return nil
}

// Report returns the report that r stores. It must not be a removal.
func (s *Space) Report(r Row) geo.Report {
	return geo.Report{ID: r.ID, Time: r.Time, Point: s.Point(r.Pos), Velocity: r.Vel.Velocity()}
}
