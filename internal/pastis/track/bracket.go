package track

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A Bracket asks for an object's rows in a span, and for the nearest one on each side that
// is within a limit. Those make up all of its way in the span.
type Bracket struct {
	ID geo.ID
	Span
	// Limit covers the span. It closes in as rows outside the span are found.
	Limit Span
	// Unless it is 0, Source is the serial of one whose only row within the limit is known
	// to be at Pos and the span's instant. That row comes without its velocity.
	Source uint64
	Pos    fixed.Pos
}

// Widened returns the times that are at most d from s, which is not empty.
func (s Span) Widened(d geo.Time) Span { return Between(s.From-d, s.To+d) }

// Clamp returns the times of s that are nearest to those of o. Neither is empty.
func (s Span) Clamp(o Span) Span {
	return Span{min(max(o.From, s.From), s.To), min(max(o.To, s.From), s.To)}
}

// Take reports whether a row of time t is wanted so far, and narrows the limit to it.
func (b *Bracket) Take(t geo.Time) bool {
	switch {
	case !b.Limit.Contains(t):
		return false
	case t < b.From:
		b.Limit.From = t
	case t > b.To:
		b.Limit.To = t
	}
	return true
}

// Track returns the bracket's track, given the rows within its limit, of which those of one
// time are in arrival order. It overwrites them, and spare as [Sort] does.
func (b *Bracket) Track(rows, spare []fixed.Row) []fixed.Row {
	for i := 1; i < len(rows); i++ {
		if rows[i].Time <= rows[i-1].Time {
			Sort(rows, spare)
			rows = fold(rows)
			break
		}
	}
	for len(rows) > 1 && rows[1].Time < b.From {
		rows = rows[1:]
	}
	for len(rows) > 1 && rows[len(rows)-2].Time > b.To {
		rows = rows[:len(rows)-1]
	}
	return rows
}
