package motion

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
)

// A Window is when and where a prediction looks. Its sides are in steps from the
// origin, neither wrapped nor cut to the space, and may be infinite.
type Window struct {
	From, To                 geo.Time
	West, South, East, North float64
}

// IsBoundless reports whether w has no end on either axis.
func (w Window) IsBoundless() bool {
	return math.IsInf(w.East-w.West, 1) && math.IsInf(w.North-w.South, 1)
}
