package bench

import (
	"fmt"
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
	Ahead time.Duration
	// MaxAge bounds the age of a report at a past instant.
	MaxAge time.Duration
}

// The default queries. All but the last are the papers'.
var (
	rangeQuery   = Query{Kind: index.Range, Area: 4}
	pastQuery    = Query{Kind: index.Past, Area: 4, Share: 0.06}
	predictQuery = Query{Kind: index.Predict, Area: 4, Ahead: time.Minute}
	atQuery      = Query{Kind: index.At, Area: 4, MaxAge: 30 * time.Second}
)

func nearestQuery(k int) Query { return Query{Kind: index.Nearest, K: k} }

// A probe is a Query bound to a place and a time.
type probe struct {
	kind     index.Ability
	point    geo.Point
	box      geo.Box
	k        int
	from, to geo.Time
}

// probe returns query number n about a history from start to now.
func (q Query) probe(s *Stream, n int, start, now geo.Time) probe {
	p := probe{kind: q.Kind, point: s.Place(n), k: q.K}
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
	case index.Predict:
		p.to = now.Add(q.Ahead)
	default: // the present needs no time
	}
	return p
}

func (p *probe) String() string {
	switch p.kind {
	case index.Nearest:
		return fmt.Sprintf("the %d nearest to %v", p.k, p.point)
	case index.Past:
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
		return o.Past(p.box, p.from, p.to)
	case index.At:
		return o.At(p.box, p.from, p.to)
	case index.Predict:
		return o.Predict(p.box, p.to)
	default:
		return o.Range(p.box)
	}
}

// A querier is an index with its query interfaces asserted once, outside the timed part.
type querier struct {
	index.Index
	inBox   index.RangeQuerier
	nearest index.NearestQuerier
	past    index.PastQuerier
	at      index.AtQuerier
	predict index.PredictQuerier
}

func newQuerier(x index.Index) (a querier, can index.Ability) {
	a.Index = x
	var ok bool
	if a.inBox, ok = x.(index.RangeQuerier); ok {
		can |= index.Range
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
	return a, can
}

func (a *querier) ask(thread int, dst []geo.ID, p *probe) ([]geo.ID, error) {
	switch p.kind {
	case index.Nearest:
		return a.nearest.Nearest(thread, dst, p.point, p.k)
	case index.Past:
		return a.past.Past(thread, dst, p.box, p.from, p.to)
	case index.At:
		return a.at.At(thread, dst, p.box, p.to, time.Duration(p.to-p.from)*time.Millisecond)
	case index.Predict:
		return a.predict.Predict(thread, dst, p.box, p.to)
	default:
		return a.inBox.Range(thread, dst, p.box)
	}
}
