package engine

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"math"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/fence"
	"github.com/mmgrid/mmgrid/internal/feature/itinerary"
	"github.com/mmgrid/mmgrid/internal/feature/sched"
	"github.com/mmgrid/mmgrid/internal/feature/zone"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/step"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// A Visit is a longest run of one object's consecutive reports inside a zone, within
// a view's interval. A removal ends it.
type Visit struct {
	ID geo.ID
	// Zone is an index of the zones that were asked about.
	Zone        int
	First, Last geo.Time
	// Entered is whether a report of the interval comes before the visit, and Left
	// whether one comes after. With both, the object crossed the zone.
	Entered, Left bool
}

// Visits yields the visits to the zones that lasted at least minDwell, using all
// workers. The view must be of [Engine.During]. A report outside its regions is in
// no zone. Zones may overlap, and have the limits of fences.
//
// Each object's visits come together, by their first report and then by zone; the
// objects come in no promised order. An error comes last.
//
// If the view is [View.Interpolated], a visit lasts from the instant of entering to that of
// leaving, a gap ends it, and each point of a step counts as a report does.
func (v View) Visits(zones []geo.Region, minDwell time.Duration) iter.Seq2[Visit, error] {
	v.needTracks("Visits")
	v.fail(checkDuration("the least dwell", minDwell))
	v.fail(checkZones(zones))
	return stream(v, func(q *execution, yield func(Visit) bool) error {
		if s, ok := v.source.(interpolatedDuring); ok {
			return s.visits(q, zones, wholeMilliseconds(minDwell), yield)
		}
		index, err := zone.NewStaticIndex(q.engine.space, zones, q.engine.options.Workers, q.stopped)
		if errors.Is(err, query.ErrStopped) {
			return err
		} else if err != nil || len(zones) == 0 {
			return invalid(err)
		}
		area := q.filter.Area
		if area == nil {
			q.filter.Area = index.Outline()
		}
		tracks, err := q.engine.history.Tracks(q.from, q.to, &q.filter)
		if err != nil {
			return err
		}
		tracks.Coarsen(itinerary.RowsPerPart(index))
		visitors := make([]*itinerary.Visitor, q.engine.options.Workers)
		return streamParts(q, tracks.Parts(), func(dst []itinerary.Visit, worker, part int) ([]itinerary.Visit, error) {
			if visitors[worker] == nil {
				visitors[worker] = itinerary.NewVisitor(index, area, wholeMilliseconds(minDwell), q.stopped)
			}
			visitor := visitors[worker]
			visitor.Clear()
			var failure error
			whole := func(rows []fixed.Row) bool {
				dst = visitor.Append(dst, rows, func(rows []fixed.Row) { failure = q.maskFailing(rows) })
				return failure == nil && !q.stopped()
			}
			if q.filter.Where != nil {
				err := tracks.Read(part, whole)
				return dst, cmp.Or(err, failure, q.Err())
			}
			err := tracks.ScanPruned(part, visitor, func(chunks []track.Chunk) bool {
				dst = visitor.AppendMarked(dst, chunks)
				return !q.stopped()
			}, whole)
			return dst, cmp.Or(err, q.Err())
		}, func(visit itinerary.Visit) bool { return yield(Visit(visit)) })
	})
}

func (s interpolatedDuring) visits(q *execution, zones []geo.Region, minDwell geo.Time, yield func(Visit) bool) error {
	shapes, err := zone.NewShapes(q.engine.space, zones, q.engine.options.Workers, q.stopped)
	if errors.Is(err, query.ErrStopped) {
		return err
	} else if err != nil || len(zones) == 0 {
		return invalid(err)
	}
	w := s.query(q)
	if outline := shapes.Outline(); q.area == nil && outline != nil {
		w.narrow(outline)
	}
	visitors := make([]*itinerary.WayVisitor, q.engine.options.Workers)
	return streamWays(q, w, true, func(dst []itinerary.Visit, worker int, pieces []step.Piece) []itinerary.Visit {
		if visitors[worker] == nil {
			visitors[worker] = itinerary.NewWayVisitor(q.engine.space, shapes, minDwell, q.Err)
		}
		return visitors[worker].Append(dst, pieces)
	}, func(visit itinerary.Visit) bool { return yield(Visit(visit)) })
}

// maskFailing turns the reports of a track that fail the query's condition into tombstones.
func (q *execution) maskFailing(track []fixed.Row) error {
	if q.filter.Where == nil || len(track) == 0 {
		return nil
	}
	return cmp.Or(q.filter.Where.Mask(track), q.Err())
}

func checkZones(zones []geo.Region) error {
	vertices := 0
	for _, z := range zones {
		vertices += fence.Vertices(z)
	}
	if len(zones) > MaxFences || vertices > MaxFenceVertices {
		return invalid(fmt.Errorf("there are %d zones of %d vertices, and the limits are %d and %d; ask about a part at a time",
			len(zones), vertices, MaxFences, MaxFenceVertices))
	}
	return nil
}

// A Stay is a run of one object's consecutive reports that keep near the first.
type Stay struct {
	ID          geo.ID
	First, Last geo.Time
	// Point is the mean of the reports' positions, and Reports their number.
	Point   geo.Point
	Reports int
}

// Stays yields where objects remained within a distance for at least minDwell. The
// view must be of [Engine.During].
//
// A stay starts at the earliest report, after the object's previous stay, from which
// it kept within the distance for that long, and lasts for as long as it did. A
// removal or a report that does not match ends it. A silence does so only if it is longer
// than the gap of [View.Interpolated].
//
// Each object's stays come together and in order; the objects come in no promised
// order. An error comes last.
func (v View) Stays(distance float64, minDwell time.Duration) iter.Seq2[Stay, error] {
	v.needTracks("Stays")
	v.fail(checkAmount("the distance", distance))
	v.fail(checkDuration("the least dwell", minDwell))
	return stream(v, func(q *execution, yield func(Stay) bool) error {
		read := func(r *itinerary.Reader, dst []itinerary.Stay, track []fixed.Row) []itinerary.Stay {
			s, isInterpolated := v.source.(interpolatedDuring)
			start := 0
			for i := 1; isInterpolated && i < len(track); i++ {
				if track[i].Time-track[i-1].Time > s.gap {
					dst, start = r.AppendStays(dst, track[start:i], distance, wholeMilliseconds(minDwell)), i
				}
			}
			return r.AppendStays(dst, track[start:], distance, wholeMilliseconds(minDwell))
		}
		return readTracks(q, read, func(s itinerary.Stay) bool { return yield(Stay(s)) })
	})
}

// A Travel is how far an object went.
type Travel struct {
	ID          geo.ID
	First, Last geo.Time
	// Distance is the sum of the distances between consecutive reports.
	Distance float64
	Reports  int
}

// Travelled yields how far each matching object went, in no promised order. The view
// must be of [Engine.During]. A step does not count if it spans a removal or has an
// end that does not match. If the view is [View.Interpolated], the matching part of each of
// its steps counts. An error comes last.
func (v View) Travelled() iter.Seq2[Travel, error] {
	v.needTracks("Travelled")
	return stream(v, func(q *execution, yield func(Travel) bool) error {
		take := func(t itinerary.Travel) bool { return yield(Travel(t)) }
		if s, ok := v.source.(interpolatedDuring); ok {
			return streamPieces(q, s, func(dst []itinerary.Travel, _ int, pieces []step.Piece) []itinerary.Travel {
				return itinerary.AppendWayTravel(dst, q.engine.space, pieces)
			}, take)
		}
		return readTracks(q, (*itinerary.Reader).AppendTravel, take)
	})
}

func (v *View) needTracks(name string) {
	if !v.isInterval() {
		v.fail(invalid(fmt.Errorf("%s reads the tracks of an interval; start from Engine.During", name)))
	}
}

// readTracks yields what read appends for each of the query's tracks.
func readTracks[T any](q *execution, read func(r *itinerary.Reader, dst []T, track []fixed.Row) []T, yield func(T) bool) error {
	tracks, err := q.engine.history.Tracks(q.from, q.to, &q.filter)
	if err != nil {
		return err
	}
	return streamParts(q, tracks.Parts(), func(dst []T, _, part int) ([]T, error) {
		r := itinerary.Reader{Space: q.engine.space, Area: q.filter.Area, Poll: query.Poller{Check: q.Err}}
		err := tracks.Read(part, func(track []fixed.Row) bool {
			if r.Poll.Err = q.maskFailing(track); r.Poll.Err == nil {
				dst = read(&r, dst, track)
			}
			return r.Poll.Err == nil
		})
		return dst, cmp.Or(err, r.Poll.Err)
	}, yield)
}

// streamParts yields what read appends for each part, on all workers.
func streamParts[T any](q *execution, parts int, read func(dst []T, worker, part int) ([]T, error), yield func(T) bool) error {
	tasks := make([]sched.Task, parts)
	for i := range tasks {
		tasks[i] = sched.Task{First: i, End: i + 1}
	}
	for item, err := range sched.Stream(q.engine.options.Workers, tasks, read) {
		if err != nil || !yield(item) {
			return err
		}
	}
	return nil
}

// stopped reports whether the engine has closed or the view's context has ended.
func (q *execution) stopped() bool { return q.Err() != nil }

// wholeMilliseconds rounds up, so that "at least d" keeps its meaning.
func wholeMilliseconds(d time.Duration) geo.Time {
	if d%time.Millisecond > 0 {
		return geo.Time(d.Milliseconds() + 1)
	}
	return geo.Time(d.Milliseconds())
}

func checkAmount(name string, amount float64) error {
	if amount >= 0 && !math.IsInf(amount, 1) {
		return nil
	}
	return invalid(fmt.Errorf("%s is %v; it must be finite and not negative", name, amount))
}
