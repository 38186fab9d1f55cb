package nested

// These are plain loops over every step of some rows, which are in order of object and time.
// No step crosses the antimeridian, and all take some time.

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

func xyOf(p fixed.Pos) (x, y int64) { return int64(p.X()), int64(p.Y()) }

// Crossings calls found for each step that changes sides of the line between two points.
func Crossings(rows []fixed.Row, from, to geo.Point, found func(id geo.ID, t geo.Time, toRight bool)) {
	x0, y0 := xyOf(index.Pos(from))
	x1, y1 := xyOf(index.Pos(to))
	for i := 1; i < len(rows); i++ {
		a, b := &rows[i-1], &rows[i]
		ax, ay := xyOf(a.Pos)
		bx, by := xyOf(b.Pos)
		before, after := (x1-x0)*(ay-y0)-(y1-y0)*(ax-x0), (x1-x0)*(by-y0)-(y1-y0)*(bx-x0)
		if a.ID != b.ID || (before < 0) == (after < 0) {
			continue
		}
		if first, last := (bx-ax)*(y0-ay)-(by-ay)*(x0-ax), (bx-ax)*(y1-ay)-(by-ay)*(x1-ax); min(first, last) <= 0 && max(first, last) >= 0 {
			fraction := float64(before) / (float64(before) - float64(after))
			found(a.ID, a.Time+geo.Time(math.Round(fraction*float64(b.Time-a.Time))), after < 0)
		}
	}
}

// Passing returns the objects, ascending, with a step in a box between two times.
func Passing(rows []fixed.Row, box geo.Box, from, to geo.Time) (ids []geo.ID) {
	west, south := xyOf(index.Pos(box.Min))
	east, north := xyOf(index.Pos(box.Max))
	for i := 1; i < len(rows); i++ {
		a, b := &rows[i-1], &rows[i]
		if a.ID != b.ID || b.Time < from || a.Time > to {
			continue
		}
		first, last := 0.0, 1.0
		clip := func(start, end, least, most int64) {
			if start != end {
				p, q := float64(least-start)/float64(end-start), float64(most-start)/float64(end-start)
				first, last = max(first, min(p, q)), min(last, max(p, q))
			} else if start < least || start > most {
				last = -1
			}
		}
		clip(int64(a.Time), int64(b.Time), int64(from), int64(to))
		clip(int64(a.Pos.X()), int64(b.Pos.X()), west, east)
		if clip(int64(a.Pos.Y()), int64(b.Pos.Y()), south, north); first <= last {
			ids = append(ids, a.ID)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// placeAt returns where an object is at t, if row i is its last by then.
func placeAt(rows []fixed.Row, i int, t geo.Time) (_ fixed.Row, isLast bool) {
	r := rows[i]
	if r.Time > t || i+1 == len(rows) || rows[i+1].ID != r.ID {
		return r, r.Time <= t
	}
	next := &rows[i+1]
	if next.Time <= t {
		return r, false
	}
	fraction := float64(t-r.Time) / float64(next.Time-r.Time)
	between := func(a, b uint32) uint32 {
		return uint32(math.RoundToEven(float64(a) + fraction*(float64(b)-float64(a))))
	}
	r.Time, r.Pos = t, fixed.At(between(r.Pos.X(), next.Pos.X()), between(r.Pos.Y(), next.Pos.Y()))
	return r, true
}

// Placed returns the objects, ascending, that are in a box at t: on a step, or at a last
// report that is not before since.
func Placed(rows []fixed.Row, box geo.Box, since, t geo.Time) (ids []geo.ID) {
	rect := fixed.Rect{Min: index.Pos(box.Min), Max: index.Pos(box.Max)}
	for i := range rows {
		if r, isLast := placeAt(rows, i, t); isLast && r.Time >= since && rect.Contains(r.Pos) {
			ids = append(ids, r.ID)
		}
	}
	slices.Sort(ids)
	return ids
}

// CheckMeetings returns why some meetings cannot be all those of the rows, which have so
// many for each object: one is not where its objects were, or a pair is missing that a plane
// sweep finds at t. The rows are within 80 degrees of the equator.
func CheckMeetings(rows []fixed.Row, perObject int, t geo.Time, distance float64, meetings []engine.Meeting) error {
	const slack = 0.1 // metres in a millisecond, and for rounding
	space, tracks := fixed.Earth, map[geo.ID][]fixed.Row{}
	for track := range slices.Chunk(rows, perObject) {
		tracks[track[0].ID] = track
	}
	pointAt := func(track []fixed.Row, t geo.Time) geo.Point {
		r, _ := placeAt(track, max(slices.IndexFunc(track[1:], func(r fixed.Row) bool { return r.Time > t }), 0), t)
		if last := track[len(track)-1]; last.Time <= t {
			r = last
		}
		return space.Point(r.Pos)
	}
	met := map[[2]geo.ID]float64{}
	for _, m := range meetings {
		if _, twice := met[[2]geo.ID{m.A, m.B}]; twice || m.Distance > distance ||
			max(space.Distance(pointAt(tracks[m.A], m.Time), m.PointA), space.Distance(pointAt(tracks[m.B], m.Time), m.PointB)) > slack {
			return fmt.Errorf("the meeting %v is repeated or did not happen", m)
		}
		met[[2]geo.ID{m.A, m.B}] = m.Distance
	}
	var places []geo.Report
	for id, track := range tracks {
		if track[0].Time <= t && t <= track[len(track)-1].Time {
			places = append(places, geo.Report{ID: id, Point: pointAt(track, t)})
		}
	}
	slices.SortFunc(places, func(a, b geo.Report) int { return cmp.Compare(a.Point.Y, b.Point.Y) })
	along := distance / fixed.MetresPerDegree
	for i, a := range places {
		for j := i + 1; j < len(places) && places[j].Point.Y-a.Point.Y <= along; j++ {
			b := &places[j]
			if math.Abs(b.Point.X-a.Point.X) > 6*along {
				continue
			}
			then := space.Distance(a.Point, b.Point) + slack
			if least, found := met[[2]geo.ID{min(a.ID, b.ID), max(a.ID, b.ID)}]; then <= distance && (!found || least > then) {
				return fmt.Errorf("%d and %d came closer than the meetings say", a.ID, b.ID)
			}
		}
	}
	return nil
}
