package engine

// With Options.MaxSpeed each report is compared with its object's newest, under the
// shard's lock. That alone would let one wrong report refuse all that follow, so a shard
// remembers the last refused report of each object, and believes the third in a row that
// agree with each other.

import (
	"fmt"
	"maps"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/step"
)

const (
	// believeAfter is which report in a row from elsewhere is taken in.
	believeAfter = 3
	// shortestStep, in milliseconds, is how finely most trackers tell the time.
	shortestStep = 1000
	// outlierBytes is an entry of a map of outliers, at its least load.
	outlierBytes = 96
)

// An outlier is an object's last report that was too far from its newest, and how many
// such in a row agree with it.
type outlier struct {
	step.End
	reports int
}

// A speedCheck is a shard's state for Options.MaxSpeed.
type speedCheck struct {
	outliers map[geo.ID]outlier
	room     int // the most that outliers has held
	refused  int64
}

// speedOf returns the least speed that takes an object from one report to another.
func (e *Engine) speedOf(a, b step.End) float64 {
	const rounding = 2 // steps
	distance := e.space.Distance(e.space.Point(a.Pos), e.space.Point(b.Pos)) - rounding*e.space.StepLength()
	return 1000 * distance / float64(max(a.Time-b.Time, b.Time-a.Time, shortestStep))
}

// newest returns an object's newest entry, which is a tombstone if it has none.
func (s *shard) newest(id geo.ID) fixed.Row {
	if o, known := s.grid.Object(id); known {
		return o.Row
	}
	return fixed.Unheard(id).Row
}

// checkSpeed returns why a row that is otherwise good is refused, given its object's newest entry.
func (s *shard) checkSpeed(row *fixed.Row, newest fixed.Row) error {
	e, here := s.engine, step.End{Time: row.Time, Pos: row.Pos}
	speed := 0.0
	if !newest.IsTombstone() {
		speed = e.speedOf(step.End{Time: newest.Time, Pos: newest.Pos}, here)
	}
	if speed <= e.options.MaxSpeed {
		if row.Time > newest.Time {
			delete(s.speeds.outliers, row.ID)
		}
		return nil
	}
	o := s.speeds.outliers[row.ID]
	if o.reports == 0 || e.speedOf(o.End, here) > e.options.MaxSpeed {
		o.reports = 1
	} else if o.Time != row.Time { // a repeat proves nothing
		o.reports++
	}
	// A late report does not become the newest, so those after it need the outlier still.
	if o.End = here; o.reports >= believeAfter && row.Time >= newest.Time {
		delete(s.speeds.outliers, row.ID)
		return nil
	}
	if s.noteOutlier(row.ID, o); o.reports >= believeAfter {
		return nil
	}
	s.speeds.refused++
	unit := "m/s"
	if !e.space.IsEarth() {
		unit = "units/s"
	}
	return invalid(fmt.Errorf("%w: %.6g %s from its report of %v, and the limit is %.6g; it is believed after %d reports in a row from there",
		ErrTooFast, speed, unit, newest.Time, e.options.MaxSpeed, believeAfter))
}

// noteOutlier stores an outlier. Each time that they have doubled, it drops those of absent objects.
func (s *shard) noteOutlier(id geo.ID, o outlier) {
	c := &s.speeds
	if _, known := c.outliers[id]; !known && len(c.outliers) == c.room {
		maps.DeleteFunc(c.outliers, func(id geo.ID, _ outlier) bool { return s.newest(id).IsTombstone() })
		room := 2*len(c.outliers) + 8
		kept := make(map[geo.ID]outlier, room)
		maps.Copy(kept, c.outliers)
		s.engine.outlierBytes.Add(int64(room-c.room) * outlierBytes)
		c.outliers, c.room = kept, room
	}
	c.outliers[id] = o
}

// checkSpeedInRound is checkSpeed for a row of a round, whose earlier rows are not yet applied.
func (p *part) checkSpeedInRound(s *shard, row *fixed.Row) error {
	newest, inRound := p.newest[row.ID]
	if !inRound {
		newest = s.newest(row.ID)
	}
	err := s.checkSpeed(row, newest)
	if err == nil && row.Time >= newest.Time {
		if p.newest == nil {
			p.newest = map[geo.ID]fixed.Row{}
		}
		p.newest[row.ID] = *row
	}
	return err
}
