package request

import (
	"cmp"
	"context"
	"iter"
	"runtime"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/join"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/step"
)

// Meets reports whether r asks for pairs between reports, which have a time and places.
func (r *Request) Meets() bool {
	return r.Kind == Pairs && r.Interpolate != nil && (r.At != nil || r.IsHistory())
}

func pairsColumns(r *Request) []Column {
	if !r.Meets() {
		return []Column{aColumn, bColumn, distanceColumn}
	}
	return []Column{
		aColumn, bColumn, distanceColumn,
		{"time", TimeCell, "when they first were at their least distance", timeColumn.Of},
		{"a_lon", NumberCell, "the longitude of a then, or its x", lonColumn.Of},
		{"a_lat", NumberCell, "the latitude of a then, or its y", latColumn.Of},
		otherLonColumn, otherLatColumn,
	}
}

// meetingRow returns the row of a meeting of the objects with these names.
func meetingRow(a, b string, m engine.Meeting) Row {
	return Row{ID: a, Other: b, Distance: m.Distance, Time: m.Time, Point: m.PointA, OtherPoint: m.PointB, Located: true}
}

func (a *answer) meetings() error {
	meetings := a.view.Meetings(a.Distance)
	if a.With != nil {
		meetings = a.view.MeetingsWith(a.other.view, a.Distance)
	}
	return emitSorted(a, meetings, func(m engine.Meeting) (Row, error) {
		row := meetingRow(a.Engine.Name(m.A), a.other.Engine.Name(m.B), m)
		err := a.selectOfPair(&row, geo.Report{ID: m.A, Time: m.Time, Point: m.PointA}, geo.Report{ID: m.B, Time: m.Time, Point: m.PointB})
		return row, err
	})
}

// JoinPieces answers r, which [Request.Meets], without an engine. The pieces are all that
// match, for each of [Request.Sides], and their IDs are indexes of objects, which is in order.
// maxRows is as in [Local].
func (r *Request) JoinPieces(ctx context.Context, space *fixed.Space, maxRows int, objects []string, pieces [][]step.Piece) (rows []Row, err error) {
	a := &answer{Local: Local{MaxRows: maxRows}, Request: r, pager: newPager(r)}
	a.poll.Check = ctx.Err
	all := sorter[*Row]{answer: a, compare: r.order(), key: func(row *Row) Row { return *row }}
	job := join.Job{Space: space, Distance: r.Distance, Order: cmp.Compare[geo.ID], Workers: runtime.GOMAXPROCS(0), Check: ctx.Err}
	var meetings iter.Seq2[join.Meeting, error]
	if sides := r.Sides(); len(sides) == 1 {
		meetings = job.Meetings(pieces[0])
	} else {
		meetings = job.MeetingsWith(pieces[0], pieces[1], sides[0].Collection == sides[1].Collection)
	}
	err = each(meetings, func(m join.Meeting) error {
		return all.add(new(meetingRow(objects[m.A], objects[m.B], engine.Meeting{Pair: engine.Pair(m.Pair), Time: m.Time, PointA: m.PointA, PointB: m.PointB})))
	})
	if err != nil {
		return nil, err
	}
	for _, row := range all.sorted() {
		if rows = append(rows, *row); len(rows) == r.Limit {
			break
		}
	}
	return rows, ctx.Err()
}
