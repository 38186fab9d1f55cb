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

// PackAll sets rows[i] to the stored form of reports[indexes[i]], or to a tombstone if
// [Space.Pack] refuses that, and reports whether it refused none.
//
// It is quicker than Pack by instruction-level parallelism: a field is a long chain of
// dependent operations, and in a short loop without calls the processor works on
// several reports at once.
func (s *Space) PackAll(rows []Row, reports []geo.Report, indexes []int32) (all bool) {
	rows, all = rows[:len(indexes)], true
	for i, index := range indexes {
		r, row := &reports[index], &rows[i]
		x, y := s.Steps(r.Point)
		row.ID, row.Time, row.Pos = r.ID, r.Time, s.wrapped(x, y)
		if !s.holds(r.Point) || r.Time < geo.MinTime || r.Time > geo.MaxTime {
			row.Pos = Nowhere
		}
	}
	for i, index := range indexes {
		v, row := &reports[index].Velocity, &rows[i]
		switch {
		case !row.IsTombstone() && v.HasSpeed && v.HasHeading && isSpeed(v.Speed) && isWithinTurn(v.Heading):
			row.Vel = VelOf(speedCode(v.Speed), headingCode(v.Heading))
		case !row.IsTombstone() && !v.HasSpeed && !v.HasHeading:
			row.Vel = 0
		case s.Pack(row, &reports[index]) != nil:
			*row, all = Tombstone(0, 0), false
		}
	}
	return all
}

// CheckTime returns why no entry can have the time t, or nil if one can.
func CheckTime(t geo.Time) error {
	if t < geo.MinTime || t > geo.MaxTime {
		return fmt.Errorf("time %d is more than 140,000 years from 1970; is it in milliseconds?", int64(t))
	}
	return nil
}

// Report returns the report that r stores. It must not be a tombstone.
func (s *Space) Report(r Row) geo.Report {
	return geo.Report{ID: r.ID, Time: r.Time, Point: s.Point(r.Pos), Velocity: r.Vel.Velocity()}
}
