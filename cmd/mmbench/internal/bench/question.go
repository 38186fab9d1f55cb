package bench

import (
	"fmt"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// A Question is a kind of query, without its place.
type Question struct {
	Kind index.Ability
	Area float64 // km² of the window
	K    int
	// Share is how much of the history so far a past interval covers.
	Share float64
	Ahead time.Duration
	// MaxAge bounds the age of a report at a past instant.
	MaxAge time.Duration
}

// The default questions, which but for the last are the papers'.
var (
	rangeQuestion   = Question{Kind: index.Range, Area: 4}
	pastQuestion    = Question{Kind: index.Past, Area: 4, Share: 0.06}
	predictQuestion = Question{Kind: index.Predict, Area: 4, Ahead: time.Minute}
	atQuestion      = Question{Kind: index.At, Area: 4, MaxAge: 30 * time.Second}
)

func nearestQuestion(k int) Question { return Question{Kind: index.Nearest, K: k} }

// A probe is a question at a place and a time.
type probe struct {
	kind     index.Ability
	point    geo.Point
	box      geo.Box
	k        int
	from, to geo.Time
}

// probe returns query number n about a history from start to now.
func (q Question) probe(s *Stream, n int, start, now geo.Time) probe {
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

// An answerer is an index with the interfaces that it has for questions.
type answerer struct {
	index.Index
	ranger    index.Ranger
	nearer    index.Nearer
	historian index.Historian
	recaller  index.Recaller
	predictor index.Predictor
}

func newAnswerer(x index.Index) (a answerer, can index.Ability) {
	a.Index = x
	var ok bool
	if a.ranger, ok = x.(index.Ranger); ok {
		can |= index.Range
	}
	if a.nearer, ok = x.(index.Nearer); ok {
		can |= index.Nearest
	}
	if a.historian, ok = x.(index.Historian); ok {
		can |= index.Past
	}
	if a.recaller, ok = x.(index.Recaller); ok {
		can |= index.At
	}
	if a.predictor, ok = x.(index.Predictor); ok {
		can |= index.Predict
	}
	return a, can
}

func (a *answerer) ask(thread int, dst []geo.ID, p *probe) ([]geo.ID, error) {
	switch p.kind {
	case index.Nearest:
		return a.nearer.Nearest(thread, dst, p.point, p.k)
	case index.Past:
		return a.historian.Past(thread, dst, p.box, p.from, p.to)
	case index.At:
		return a.recaller.At(thread, dst, p.box, p.to, time.Duration(p.to-p.from)*time.Millisecond)
	case index.Predict:
		return a.predictor.Predict(thread, dst, p.box, p.to)
	default:
		return a.ranger.Range(thread, dst, p.box)
	}
}
