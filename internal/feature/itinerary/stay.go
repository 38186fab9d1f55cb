package itinerary

import (
	"iter"
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// A Stay is a run of an object's reports that keep near the first of them.
type Stay struct {
	ID          geo.ID
	First, Last geo.Time
	Point       geo.Point
	Reports     int
}

// A Travel is the length of an object's track.
type Travel struct {
	ID          geo.ID
	First, Last geo.Time
	Distance    float64
	Reports     int
}

// A Reader finds stays and travel in the reports of tracks that are in an area, which
// may be nil. Once its poller has stopped, what it appends means nothing.
type Reader struct {
	Space *fixed.Space
	Area  query.Area
	Poll  query.Poller
}

// runs yields the longest runs of consecutive reports in the area.
func (r *Reader) runs(track []fixed.Row) iter.Seq[[]fixed.Row] {
	return func(yield func([]fixed.Row) bool) {
		for start := 0; start < len(track) && r.Poll.Spend(1); {
			end := start
			for end < len(track) && counts(r.Area, &track[end]) && r.Poll.Spend(1) {
				end++
			}
			if end > start && !yield(track[start:end]) {
				return
			}
			start = end + 1
		}
	}
}

// AppendStays appends the stays of a track in order. Each begins at the earliest
// report after the previous stay from which the object kept within distance for
// minDwell, and lasts for as long as it did.
func (r *Reader) AppendStays(dst []Stay, track []fixed.Row, distance float64, minDwell geo.Time) []Stay {
	for run := range r.runs(track) {
		s := stayFinder{Reader: r, run: run, distance: distance, minDwell: minDwell}
		s.each(func(first, end int) {
			dst = append(dst, Stay{run[first].ID, run[first].Time, run[end-1].Time, mean(r.Space, run[first:end]), end - first})
		})
	}
	return dst
}

// A stayFinder does stay-point detection: it tries each report of a run as the first
// of a stay. An attempt's due report is the one that would make the stay long enough.
// The attempt fails if it has an outlier: a report up to that one that is too far
// away.
type stayFinder struct {
	*Reader
	run      []fixed.Row
	distance float64
	minDwell geo.Time

	wasted int // reports scanned by attempts that failed
	index  *outlierIndex
}

const (
	// An attempt of up to fewReports is always made by a scan.
	fewReports = 64
	// Indexing a report costs about as much as scanning it indexCost times. The index
	// is used once scans have wasted that much, which on most tracks is never.
	indexCost = 8
)

// each calls found with the first report of each stay, and the one after its last.
func (s *stayFinder) each(found func(first, end int)) {
	run, due, outlier := s.run, 0, 0
	for first := 0; first < len(run) && s.Poll.Spend(1); first++ {
		if due = s.due(first, due); due == len(run) {
			break
		}
		// Most attempts fail at the due report, or at the last attempt's outlier.
		ruler := s.Space.Ruler(s.Space.Point(run[first].Pos))
		if ruler.To(run[due].Pos) > s.distance || outlier > first && ruler.To(run[outlier].Pos) > s.distance {
			continue
		}
		if due-first > fewReports && s.wasted > indexCost*due {
			if far, ok := s.searchOutlier(first, due, ruler); ok {
				outlier = far
				continue
			}
		}
		end := first + 1
		for end < len(run) && ruler.To(run[end].Pos) <= s.distance && s.Poll.Spend(1) {
			end++
		}
		if end <= due {
			outlier, s.wasted = end, s.wasted+end-first
			continue
		}
		found(first, end)
		first = end - 1
	}
}

// due returns the due report of an attempt, given that of an earlier one, or the
// length of the run if there is none.
func (s *stayFinder) due(first, earlier int) int {
	due := max(earlier, first)
	for due < len(s.run) && s.run[due].Time-s.run[first].Time < s.minDwell {
		due++
	}
	return due
}

// mean averages the coordinates, on Earth the short way round from the first.
func mean(space *fixed.Space, run []fixed.Row) geo.Point {
	var sum shape.XY
	for _, r := range run {
		step := shape.Step(space, run[0].Pos, r.Pos)
		sum.X, sum.Y = sum.X+step.To.X-step.From.X, sum.Y+step.To.Y-step.From.Y
	}
	p, n := shape.XYOf(run[0].Pos), float64(len(run))
	p.X, p.Y = p.X+math.Round(sum.X/n), p.Y+math.Round(sum.Y/n)
	if space.IsEarth() {
		p.X = shape.Wrap(p.X)
	}
	return p.Point(space)
}

// AppendTravel appends the sum of the steps between a track's consecutive
// reports, unless it has no report in the area.
func (r *Reader) AppendTravel(dst []Travel, track []fixed.Row) []Travel {
	var t Travel
	for run := range r.runs(track) {
		if t.Reports == 0 {
			t.ID, t.First = run[0].ID, run[0].Time
		}
		t.Last, t.Reports = run[len(run)-1].Time, t.Reports+len(run)
		for i := 1; i < len(run) && r.Poll.Spend(1); i++ {
			t.Distance += r.Space.Distance(r.Space.Point(run[i-1].Pos), r.Space.Point(run[i].Pos))
		}
	}
	if t.Reports == 0 {
		return dst
	}
	return append(dst, t)
}
