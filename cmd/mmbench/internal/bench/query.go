package bench

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// A Query is a kind of query and its parameters, without a place or a time.
type Query struct {
	Kind index.Ability
	Area float64 // km² of the window
	K    int
	// Share is how much of the history so far a past interval covers.
	Share float64
	// Last, if set, is instead the length of an interval that ends at the present.
	Last time.Duration
	// Ahead is the mean of how far predictions look. Each has a time of its own,
	// up to twice as far.
	Ahead time.Duration
	// Span is the length of the interval of a prediction that has one.
	Span time.Duration
	// MaxAge bounds the age of a report at a past instant.
	MaxAge time.Duration
}

// The default queries. The first three are the papers'.
var (
	rangeQuery      = Query{Kind: index.Range, Area: 4}
	pastQuery       = Query{Kind: index.Past, Area: 4, Share: 0.06}
	predictQuery    = Query{Kind: index.Predict, Area: 4, Ahead: time.Minute}
	duringQuery     = Query{Kind: index.PredictDuring, Area: 4, Ahead: time.Minute, Span: time.Minute}
	atQuery         = Query{Kind: index.At, Area: 4, MaxAge: 30 * time.Second}
	positionsQuery  = Query{Kind: index.Positions, Area: 4}
	lastMinuteQuery = Query{Kind: index.Past, Area: 4, Last: time.Minute}
)

func nearestQuery(k int) Query { return Query{Kind: index.Nearest, K: k} }

// A probe is a Query bound to a place and a time.
type probe struct {
	kind     index.Ability
	point    geo.Point
	box      geo.Box
	k        int
	from, to geo.Time
	// applied is a time before which all reports are known to be in when it is asked.
	applied geo.Time
}

// probe returns query number n about a history from start to now.
func (q Query) probe(s *Stream, n int, start, now geo.Time) probe {
	p := probe{kind: q.Kind, point: s.Place(n), k: q.K, applied: geo.MinTime}
	p.box = workload.Window(p.point, q.Area)
	// Multiples of the golden ratio spread the times evenly.
	history, where := float64(now-start), float64(uint32(n)*0x9e3779b9)/(1<<32)
	switch q.Kind {
	case index.At:
		p.to = start + geo.Time(history*where)
		p.from = p.to.Add(-q.MaxAge)
	case index.Past:
		p.from = start + geo.Time(history*(1-q.Share)*where)
		p.to = p.from + geo.Time(history*q.Share)
		if q.Last > 0 {
			p.from, p.to = now.Add(-q.Last), now
		}
	case index.Predict, index.PredictDuring:
		// An index may adapt to the first time that it is asked about. That one is
		// as far from the mean as a time is on average: neither the best nor the worst.
		p.from = now.Add(time.Duration(2 * math.Mod(where+0.75, 1) * float64(q.Ahead)))
		p.to = p.from.Add(q.Span)
	default: // the present needs no time
	}
	return p
}

func (p *probe) String() string {
	switch p.kind {
	case index.Nearest:
		return fmt.Sprintf("the %d nearest to %v", p.k, p.point)
	case index.Past, index.PredictDuring:
		return fmt.Sprintf("%v from %v to %v", p.box, p.from, p.to)
	case index.Predict, index.At:
		return fmt.Sprintf("%v at %v", p.box, p.to)
	default:
		return fmt.Sprintf("%v now", p.box)
	}
}

func (p *probe) expect(o *check.Oracle) *check.Expectation {
	switch p.kind {
	case index.Nearest:
		return o.Nearest(p.point, p.k)
	case index.Past:
		return o.Past(p.box, p.from, p.to, p.applied)
	case index.At:
		return o.At(p.box, p.from, p.to)
	case index.Predict:
		return o.Predict(p.box, p.to)
	case index.PredictDuring:
		return o.PredictDuring(p.box, p.from, p.to)
	case index.Positions:
		return o.Positions(p.box)
	default:
		return o.Range(p.box)
	}
}

// A querier is an index with its query interfaces asserted once, outside the timed part.
type querier struct {
	index.Index
	inBox     index.RangeQuerier
	positions index.PositionsQuerier
	nearest   index.NearestQuerier
	past      index.PastQuerier
	at        index.AtQuerier
	predict   index.PredictQuerier
	during    index.PredictDuringQuerier
}

func newQuerier(x index.Index) (a querier, can index.Ability) {
	a.Index = x
	var ok bool
	if a.inBox, ok = x.(index.RangeQuerier); ok {
		can |= index.Range
	}
	if a.positions, ok = x.(index.PositionsQuerier); ok {
		can |= index.Positions
	}
	if a.nearest, ok = x.(index.NearestQuerier); ok {
		can |= index.Nearest
	}
	if a.past, ok = x.(index.PastQuerier); ok {
		can |= index.Past
	}
	if a.at, ok = x.(index.AtQuerier); ok {
		can |= index.At
	}
	if a.predict, ok = x.(index.PredictQuerier); ok {
		can |= index.Predict
	}
	if a.during, ok = x.(index.PredictDuringQuerier); ok {
		can |= index.PredictDuring
	}
	return a, can
}

// flush finishes what the index has put off.
func (a *querier) flush() error {
	if flusher, ok := a.Index.(index.Flusher); ok {
		return flusher.Flush()
	}
	return nil
}

// pages returns the page reads and writes so far, if the index counts them.
func (a *querier) pages() (reads, writes int64) {
	if counter, ok := a.Index.(index.PageCounter); ok {
		return counter.Pages()
	}
	return 0, 0
}

// An answer holds IDs or positions, as its probe asked.
type answer struct {
	ids       []geo.ID
	positions []index.Position
}

func (a *answer) hits() int { return len(a.ids) + len(a.positions) }

func (a *answer) clone() answer { return answer{slices.Clone(a.ids), slices.Clone(a.positions)} }

func (p *probe) verify(expected *check.Expectation, a answer) error {
	if p.kind == index.Positions {
		return expected.VerifyPositions(a.positions)
	}
	return expected.Verify(a.ids)
}

// ask overwrites dst with the answer to a probe.
func (a *querier) ask(thread int, dst *answer, p *probe) (err error) {
	dst.ids, dst.positions = dst.ids[:0], dst.positions[:0]
	switch p.kind {
	case index.Positions:
		dst.positions, err = a.positions.Positions(thread, dst.positions, p.box)
	case index.Nearest:
		dst.ids, err = a.nearest.Nearest(thread, dst.ids, p.point, p.k)
	case index.Past:
		dst.ids, err = a.past.Past(thread, dst.ids, p.box, p.from, p.to)
	case index.At:
		dst.ids, err = a.at.At(thread, dst.ids, p.box, p.to, time.Duration(p.to-p.from)*time.Millisecond)
	case index.Predict:
		dst.ids, err = a.predict.Predict(thread, dst.ids, p.box, p.to)
	case index.PredictDuring:
		dst.ids, err = a.during.PredictDuring(thread, dst.ids, p.box, p.from, p.to)
	default:
		dst.ids, err = a.inBox.Range(thread, dst.ids, p.box)
	}
	return err
}
