package itinerary

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/step"
)

// A Trip is a run of two or more consecutive reports.
type Trip struct {
	ID          geo.ID
	First, Last geo.Time
	From, To    geo.Point
	Distance    float64
	Reports     int
	Line        []geo.Point
}

// TripRules say what ends a trip: a silence longer than Gap and, unless MinDwell is 0, a stay.
type TripRules struct {
	Gap      geo.Time
	Distance float64
	MinDwell geo.Time
	// Lines is whether trips get their Line.
	Lines bool
}

// AppendTrips appends the trips of a track in order.
func (r *Reader) AppendTrips(dst []Trip, track []fixed.Row, rules *TripRules) []Trip {
	for run := range r.runs(track) {
		start := 0
		if rules.MinDwell > 0 {
			s := stayFinder{Reader: r, run: run, distance: rules.Distance, minDwell: rules.MinDwell}
			s.each(func(first, end int) { dst, start = r.splitAtGaps(dst, run[start:first+1], rules), end-1 })
		}
		dst = r.splitAtGaps(dst, run[start:], rules)
	}
	return dst
}

// splitAtGaps appends the trips of consecutive reports in which there is no stay.
func (r *Reader) splitAtGaps(dst []Trip, run []fixed.Row, rules *TripRules) []Trip {
	for n := 1; len(run) > 0 && r.Poll.Spend(1); run, n = run[n:], 1 {
		t := Trip{ID: run[0].ID, First: run[0].Time, From: r.Space.Point(run[0].Pos)}
		for t.To = t.From; n < len(run) && step.Joins(&run[n-1], &run[n], rules.Gap) && r.Poll.Spend(1); n++ {
			next := r.Space.Point(run[n].Pos)
			t.Distance, t.To = t.Distance+r.Space.Distance(t.To, next), next
		}
		if n == 1 {
			continue
		}
		if t.Last, t.Reports = run[n-1].Time, n; rules.Lines {
			t.Line = make([]geo.Point, n)
			for i := range t.Line {
				t.Line[i] = r.Space.Point(run[i].Pos)
			}
		}
		dst = append(dst, t)
	}
	return dst
}

// AppendWayTravel appends the length of one object's pieces, of which there is at least one.
func AppendWayTravel(dst []Travel, space *fixed.Space, pieces []step.Piece) []Travel {
	first, last := &pieces[0], &pieces[len(pieces)-1]
	t := Travel{ID: first.ID}
	t.First, _ = first.Times(first.In)
	_, t.Last = last.Times(last.In)
	for i := range pieces {
		if t.Distance += pieces[i].Length(space); pieces[i].StartsAtReport() {
			t.Reports++
		}
	}
	return append(dst, t)
}
