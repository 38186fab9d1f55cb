package persistent

import (
	"math"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// forever ends the lifetime of what is still alive.
const forever = geo.Time(math.MaxInt64)

// A lifetime includes its start, and not its end.
type lifetime struct{ start, end geo.Time }

func (l lifetime) meets(from, to geo.Time) bool { return l.start <= to && from < l.end }

// A record is an object from one report to its next. It is on a step, or else stands still.
type record struct {
	lifetime
	from, to shape.XY
	object   int32
	isStep   bool
}

func (r *record) at(t geo.Time) shape.XY {
	if !r.isStep {
		return r.from
	}
	share := float64(t-r.start) / float64(r.end-r.start)
	return shape.XY{X: r.from.X + share*(r.to.X-r.from.X), Y: r.from.Y + share*(r.to.Y-r.from.Y)}
}

// A Query asks who was in a rectangle at some moment of an interval.
type Query struct {
	Rect     fixed.Rect
	From, To geo.Time
	// Since is the time of the oldest report that counts where no step follows it.
	Since geo.Time
}

// matches reports whether a record answers a query whose rectangle is widened by some steps.
func (r *record) matches(q *Query, margin float64) bool {
	if !r.meets(q.From, q.To) || !r.isStep && r.start < q.Since {
		return false
	}
	a, b := r.at(max(q.From, r.start)), r.at(min(q.To, r.end))
	low, high := shape.XYOf(q.Rect.Min), shape.XYOf(q.Rect.Max)
	enterX, leaveX := within(a.X, b.X, low.X-margin, high.X+margin)
	enterY, leaveY := within(a.Y, b.Y, low.Y-margin, high.Y+margin)
	return max(enterX, enterY) <= min(leaveX, leaveY)
}

// within returns the shares of the way from a to b between which it is from low to high.
func within(a, b, low, high float64) (enter, leave float64) {
	switch {
	case low > high || max(a, b) < low || min(a, b) > high:
		return 1, 0
	case a == b:
		return 0, 1
	}
	enter, leave = (low-a)/(b-a), (high-a)/(b-a)
	return max(min(enter, leave), 0), min(max(enter, leave), 1)
}

// A History is all that some objects did.
type History struct {
	ids     []geo.ID // by object
	records []record
}

// NewHistory takes reports in order of time, no two of an object at the same time. It joins
// those that are at most maxGap milliseconds apart by steps.
func NewHistory(reports []geo.Report, maxGap geo.Time) *History {
	const turn = 360e7 // steps
	h, newest := &History{records: make([]record, 0, len(reports))}, map[geo.ID]int{}
	for _, report := range reports {
		at := shape.XYOf(index.Pos(report.Point))
		r := record{lifetime: lifetime{report.Time, forever}, from: at, to: at, object: int32(len(h.ids))}
		if i, known := newest[report.ID]; known {
			last := &h.records[i]
			r.object, last.end, last.isStep = last.object, r.start, r.start-last.start <= maxGap
			if last.isStep {
				last.to = at
			}
			// A step across the antimeridian is two records, each of which runs off one edge.
			if across := last.to.X - last.from.X; math.Abs(across) > turn/2 {
				twin := *last
				last.to.X -= math.Copysign(turn, across)
				twin.from.X += math.Copysign(turn, across)
				h.records = append(h.records, twin)
			}
		} else {
			h.ids = append(h.ids, report.ID)
		}
		newest[report.ID], h.records = len(h.records), append(h.records, r)
	}
	return h
}

// Scan answers a query by brute force. With steps, an index may round, and so may or may
// not find an object that is only just inside or outside. Objects may repeat.
func (h *History) Scan(q Query) (certain, possible []geo.ID) {
	const rounding = 2 // steps
	for i := range h.records {
		r, margin := &h.records[i], 0.0
		if r.isStep {
			margin = rounding
		}
		if r.matches(&q, margin) {
			if possible = append(possible, h.ids[r.object]); r.matches(&q, -margin) {
				certain = append(certain, h.ids[r.object])
			}
		}
	}
	return certain, possible
}

// An answer collects each object once.
type answer struct {
	*History
	found  []geo.ID
	seen   []uint64 // by object, the last query that found it
	number uint64
}

func newAnswer(h *History) answer { return answer{History: h, seen: make([]uint64, len(h.ids))} }

// refine adds the object of a record, if that matches.
func (a *answer) refine(record int32, q *Query) {
	if r := &a.records[record]; a.seen[r.object] != a.number && r.matches(q, 0) {
		a.seen[r.object], a.found = a.number, append(a.found, a.ids[r.object])
	}
}
