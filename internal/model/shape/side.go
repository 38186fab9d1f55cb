package shape

import "github.com/mmgrid/mmgrid/internal/model/fixed"

// Side returns 1 if p is to the left of s, -1 if to the right, and 0 if in line. It is
// exact for whole steps.
func (s Line) Side(p XY) int { return s.side(p) }

// Shifted returns s moved east by dx.
func (s Line) Shifted(dx float64) Line { return s.shifted(dx) }

// Touches reports whether s has a point in r, taking neither round the Earth. It is exact
// for whole steps.
func (s Line) Touches(r fixed.Rect) bool { return s.touches(frameOf(r)) }
