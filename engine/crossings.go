package engine

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/gate"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/step"
	"github.com/mmgrid/mmgrid/internal/pastis/history"
)

// crossingGap is the longest step of Crossings on a view that is not interpolated.
const crossingGap = 10 * time.Minute

// A Gate is a line through two or more points. Its edges are straight in the coordinates,
// and go the short way round unless they run from -180 to 180. A point on it is on its left.
type Gate []geo.Point

// A Side is one of a gate's two, looking along it from its first point.
type Side uint8

// The sides.
const (
	Left Side = iota
	Right
)

// String returns "left" or "right".
func (s Side) String() string {
	if s > Right {
		return fmt.Sprintf("Side(%d)", s)
	}
	return [...]string{Left: "left", Right: "right"}[s]
}

// A Crossing is an object passing from one side of a gate to the other.
type Crossing struct {
	ID geo.ID
	// Gate is an index of the gates that were asked about.
	Gate  int
	Time  geo.Time
	Point geo.Point
	// Side is where the object ends up.
	Side Side
}

// Crossings yields the crossings of the gates. The view must be of [Engine.During], and has
// steps of up to ten minutes unless it is [View.Interpolated]. Its regions and conditions
// apply at the point of crossing. Gates have the limits of fences.
//
// Each object's crossings come together, by time and then by gate; the objects come in no
// promised order. An error comes last.
func (v View) Crossings(gates []Gate) iter.Seq2[Crossing, error] {
	v.needTracks("Crossings")
	if _, ok := v.source.(during); ok {
		v = v.Interpolated(crossingGap)
	}
	v.fail(checkGates(gates))
	return stream(v, func(q *execution, yield func(Crossing) bool) error {
		poll := query.Poller{Check: q.Err}
		set, err := gate.NewSet(q.engine.space, gates, &poll)
		if err != nil || poll.Err != nil || len(gates) == 0 {
			return cmp.Or(invalid(err), poll.Err)
		}
		w := v.source.(interpolatedDuring).query(q)
		w.filter.Area, w.Meets = set, set.MayCross
		// The steps that history finds by place have no velocities, which a condition may name.
		if where := q.filter.Where; where == nil || !where.ReadsVelocity() {
			if err := q.crossFew(w, set, yield); !errors.Is(err, history.ErrManySteps) {
				return err
			}
		}
		return q.crossMany(w, set, yield)
	})
}

func checkGates(gates []Gate) error {
	vertices := 0
	for _, g := range gates {
		vertices += len(g)
	}
	if len(gates) > MaxFences || vertices > MaxFenceVertices {
		return invalid(fmt.Errorf("there are %d gates of %d points, and the limits are %d and %d; ask about a part at a time",
			len(gates), vertices, MaxFences, MaxFenceVertices))
	}
	return nil
}

var stepBuffers query.Buffers[step.OfObject]

// crossFew reads only the steps that cross. It yields nothing if they are too many to hold.
func (q *execution) crossFew(w *wayQuery, gates *gate.Set, yield func(Crossing) bool) (err error) {
	steps := stepBuffers.Get()
	defer stepBuffers.Put(steps)
	if *steps, err = q.engine.history.Steps(*steps, &w.StepQuery); err != nil {
		return err
	}
	c := crosser{execution: q, gates: gates, poll: query.Poller{Check: q.Err}}
	var own []Crossing
	for i := range *steps {
		s := &(*steps)[i]
		if own = c.append(own, s, 0, 0); c.poll.Err != nil {
			return c.poll.Err
		} else if i+1 < len(*steps) && (*steps)[i+1].ID == s.ID {
			continue
		}
		sortCrossings(own)
		if slices.ContainsFunc(own, func(one Crossing) bool { return !yield(one) }) {
			break
		}
		own = own[:0]
	}
	return nil
}

// crossMany reads the ways of the objects that cross, a part at a time.
func (q *execution) crossMany(w *wayQuery, gates *gate.Set, yield func(Crossing) bool) error {
	ways, err := q.engine.history.Ways(&w.StepQuery, false)
	if err != nil {
		return err
	}
	return streamParts(q, ways.Parts(), func(dst []Crossing, _, part int) ([]Crossing, error) {
		c := crosser{execution: q, gates: gates, poll: query.Poller{Check: q.Err}}
		err := ways.Read(part, func(track []fixed.Row) bool {
			start := len(dst)
			for i := 1; i < len(track) && c.poll.Err == nil; i++ {
				if a, b := &track[i-1], &track[i]; step.Joins(a, b, w.Gap) {
					dst = c.append(dst, &step.OfObject{ID: a.ID, Step: step.Between(a, b)}, a.Vel, b.Vel)
				}
			}
			sortCrossings(dst[start:])
			return c.poll.Err == nil
		})
		return dst, cmp.Or(err, c.poll.Err)
	}, yield)
}

func sortCrossings(own []Crossing) {
	if len(own) > 1 {
		slices.SortStableFunc(own, func(a, b Crossing) int { return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Gate, b.Gate)) })
	}
}

// A crosser is one worker's memory for finding the crossings that match a query.
type crosser struct {
	*execution
	gates *gate.Set
	poll  query.Poller // also takes the error of the condition
	found []gate.Crossing
}

// append appends those of a step, whose reports have the given velocities.
func (c *crosser) append(dst []Crossing, s *step.OfObject, first, last fixed.Vel) []Crossing {
	space, in := c.engine.space, s.During(c.from, c.to)
	c.found = c.gates.Append(c.found[:0], s.Step)
	for i := 0; c.poll.Spend(4) && i < len(c.found); i++ {
		x := &c.found[i]
		pos := s.PosAt(space, x.Fraction)
		holds := in.From <= x.Fraction && x.Fraction <= in.To && (c.area == nil || c.area.Contains(pos))
		if where := c.filter.Where; holds && where != nil {
			vel := first
			if x.Fraction == 1 {
				vel = last
			}
			holds, c.poll.Err = holdsThen(where, s.ID, s.Floor(x.Fraction), vel)
		}
		if holds {
			dst = append(dst, Crossing{ID: s.ID, Gate: x.Gate, Time: s.TimeAt(x.Fraction), Point: space.Point(pos)})
			if x.ToRight {
				dst[len(dst)-1].Side = Right
			}
		}
	}
	return dst
}
