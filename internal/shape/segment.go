package shape

import "github.com/mmgrid/mmgrid/internal/fixed"

// A Segment is the straight line between two places. On Earth it keeps between
// the poles and spans at most one turn, and From.X is wrapped; To.X is not.
type Segment struct {
	From, To XY
}

// Step returns the segment between two positions, on Earth the short way round.
func Step(space *fixed.Space, from, to fixed.Pos) Segment {
	s := Segment{XYOf(from), XYOf(to)}
	if space.IsEarth() {
		s.To.X = s.From.X + ShortWay(s.To.X-s.From.X)
	}
	return s
}
