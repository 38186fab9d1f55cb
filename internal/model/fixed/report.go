package fixed

import (
	"fmt"

	"github.com/mmgrid/mmgrid/geo"
)

// Pack sets row to the stored form of r, or says why it has none.
func (s *Space) Pack(row *Row, r *geo.Report) (err error) {
	if !s.holds(r.Point) {
		return s.Check(r.Point)
	}
	if !isTime(r.Time) {
		return CheckTime(r.Time)
	}
	row.ID, row.Time, row.Pos, row.Vel = r.ID, r.Time, s.pos(r.Point), 0
	if v := &r.Velocity; isUsual(v) {
		row.Vel = VelOf(speedCode(v.Speed), headingCode(v.Heading))
	} else if v.HasSpeed || v.HasHeading {
		row.Vel, err = PackVel(*v)
	}
	return err
}

// PackAll sets rows[i] to the stored form of reports[indexes[i]], or to a tombstone if
// [Space.Pack] refuses that. It returns the latest time and the IDs or-ed together,
// and whether it refused none.
//
// It is quicker than Pack: in a loop without calls nothing is spilled from the registers.
func (s *Space) PackAll(rows []Row, reports []geo.Report, indexes []int32) (latest geo.Time, ids geo.ID, all bool) {
	rows, latest, all = rows[:len(indexes)], geo.MinTime, true
	for i, index := range indexes {
		r, row := &reports[index], &rows[i]
		row.ID, row.Time, row.Pos, row.Vel = r.ID, r.Time, s.pos(r.Point), 0
		latest, ids = max(latest, r.Time), ids|r.ID
		switch v := &r.Velocity; {
		case !s.holds(r.Point) || !isTime(r.Time):
			row.Pos, all = Nowhere, false
		case isUsual(v):
			row.Vel = VelOf(speedCode(v.Speed), headingCode(v.Heading))
		case v.HasSpeed || v.HasHeading:
			row.Pos, all = Nowhere, false
		}
	}
	if all {
		return latest, ids, true
	}
	all = true
	for i, index := range indexes {
		if rows[i].IsTombstone() && s.Pack(&rows[i], &reports[index]) != nil {
			rows[i], all = Tombstone(0, 0), false
		}
	}
	return latest, ids, all
}

func isTime(t geo.Time) bool { return uint64(t-geo.MinTime) <= uint64(geo.MaxTime-geo.MinTime) }

// isUsual reports whether a velocity is whole, valid and within one turn.
func isUsual(v *geo.Velocity) bool {
	return v.HasSpeed && v.HasHeading && isSpeed(v.Speed) && isWithinTurn(v.Heading)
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
