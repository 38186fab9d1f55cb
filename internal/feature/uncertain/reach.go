package uncertain

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Around returns a circle that holds a cover of at least one Rect.
func Around(space *fixed.Space, cover []fixed.Rect) geo.Circle {
	var c geo.Circle
	for i, r := range cover {
		width, height := sides(r)
		middle := space.Point(fixed.At(r.Min.X()+uint32(width/2), r.Min.Y()+uint32(height/2)))
		if i == 0 {
			c.Center = middle
		}
		// No place of r is further from its middle than the way along both axes.
		c.Radius = max(c.Radius, space.Distance(c.Center, middle)+float64(width+height+2)/2*space.StepLength())
	}
	return c
}

// Reaches is false only if the disc has no position in the cover. It is much
// quicker than [Meter.Within].
func Reaches(space *fixed.Space, disc geo.Circle, cover []fixed.Rect) bool {
	ruler := space.Ruler(disc.Center)
	return slices.ContainsFunc(cover, func(r fixed.Rect) bool { return ruler.Least(r) <= disc.Radius })
}
