package fixed

import "github.com/mmgrid/mmgrid/geo"

// UnpackAll sets reports[i] to the [Space.Report] of rows[i]. It is quicker because the
// divisions of several rows overlap, and no report is copied just after its fields were stored.
func (s *Space) UnpackAll(reports []geo.Report, rows []Row) {
	reports = reports[:len(rows)]
	for i := range rows {
		r, row := &reports[i], &rows[i]
		r.ID, r.Time, r.Point = row.ID, row.Time, s.Point(row.Pos)
		r.Velocity.Speed, r.Velocity.HasSpeed = row.Vel.Speed(), row.Vel.SpeedCode() != 0
		r.Velocity.Heading, r.Velocity.HasHeading = row.Vel.Heading(), row.Vel.HeadingCode() != 0
	}
}
