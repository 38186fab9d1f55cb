package itinerary

import (
	"iter"
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/query"
	"github.com/mmgrid/mmgrid/internal/shape"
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

// runs yields the longest runs of consecutive reports in the area.
func runs(area query.Area, track []fixed.Row) iter.Seq[[]fixed.Row] {
	return func(yield func([]fixed.Row) bool) {
		for start := 0; start < len(track); {
			end := start
			for end < len(track) && counts(area, &track[end]) {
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
func AppendStays(dst []Stay, space *fixed.Space, area query.Area, track []fixed.Row, distance float64, minDwell geo.Time) []Stay {
	for run := range runs(area, track) {
		// due is the first report that would make a stay long enough, and spoiler
		// the one that ended the last attempt. Trying these two first keeps a
		// halt that is just too short from taking quadratic time.
		due, spoiler := 0, 0
		for first := 0; first < len(run); first++ {
			for due = max(due, first); due < len(run) && run[due].Time-run[first].Time < minDwell; {
				due++
			}
			if due == len(run) {
				break
			}
			ruler := space.Ruler(space.Point(run[first].Pos))
			if ruler.To(run[due].Pos) > distance || spoiler > first && ruler.To(run[spoiler].Pos) > distance {
				continue
			}
			end := first + 1
			for end < len(run) && ruler.To(run[end].Pos) <= distance {
				end++
			}
			if end <= due {
				spoiler = end
				continue
			}
			dst = append(dst, Stay{run[first].ID, run[first].Time, run[end-1].Time, mean(space, run[first:end]), end - first})
			first = end - 1
		}
	}
	return dst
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
func AppendTravel(dst []Travel, space *fixed.Space, area query.Area, track []fixed.Row) []Travel {
	var t Travel
	for run := range runs(area, track) {
		if t.Reports == 0 {
			t.ID, t.First = run[0].ID, run[0].Time
		}
		t.Last, t.Reports = run[len(run)-1].Time, t.Reports+len(run)
		for i := 1; i < len(run); i++ {
			t.Distance += space.Distance(space.Point(run[i-1].Pos), space.Point(run[i].Pos))
		}
	}
	if t.Reports == 0 {
		return dst
	}
	return append(dst, t)
}
