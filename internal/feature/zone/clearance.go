package zone

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Clearance returns the distance from p to the nearest edge of a shape whose
// number counts, or +Inf if there is no such edge.
func (x *Index) Clearance(p fixed.Pos, counts func(uint32) bool) float64 {
	var (
		ruler = x.space.Ruler(x.space.Point(p))
		least = math.Inf(1)
		near  []uint32
	)
	// Look in ever wider windows, until one holds the nearest edge found so far.
	for reach := x.space.StepLength() * float64(uint64(1)<<x.usualShift) / 8; ; reach = min(4*reach, least) {
		windows := ruler.AppendReach(nil, reach)
		near = near[:0]
		for _, l := range x.levels {
			for _, r := range windows {
				near = x.appendMeeting(near, l, r)
			}
		}
		slices.Sort(near)
		for _, n := range slices.Compact(near) {
			if ruler.Least(x.zones[n].rect) < least && counts(n) {
				least = min(least, x.entries[n].shape.Clearance(p))
			}
		}
		if least <= reach || windows[0] == x.space.All() {
			return least
		}
	}
}
