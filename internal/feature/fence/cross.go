package fence

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/model/step"
)

// mostEarlier is some 8,900 years.
const mostEarlier = 1<<48 - 1

// CrossTime returns when the step of a Cross came into the fence.
func (e *Event) CrossTime() geo.Time {
	return e.Time - geo.Time(e.earlierHigh)<<32 - geo.Time(e.earlierLow)
}

// noteCross sets where and when a move, which passes through the event's fence, came into it.
func (e *Event) noteCross(space *fixed.Space, area shape.Shape, move *fixed.Step, spans *[]shape.Span) {
	s := step.Step{A: step.End{Time: move.Since, Pos: move.From}, B: step.End{Time: move.Time, Pos: move.To}}
	// The index's own test is exact, and may find a corner that clipping misses by rounding.
	fraction := 0.5
	if *spans = area.Clip((*spans)[:0], s.Line(space)); len(*spans) > 0 {
		fraction = (*spans)[0].From
	} else if west, south, east, north := area.Extent(); west <= east {
		middle := shape.XY{X: (west + east) / 2, Y: (south + north) / 2}
		fraction, _ = shape.Approach(space, s.Line(space), shape.Line{From: middle, To: middle}, shape.Span{From: 0, To: 1})
	}
	earlier := min(move.Time-s.Ceil(fraction), mostEarlier)
	e.CrossPos, e.earlierHigh, e.earlierLow = s.PosAt(space, fraction), uint16(earlier>>32), uint32(earlier)
}
