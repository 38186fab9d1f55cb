package shape

import (
	"math"

	"github.com/mmgrid/mmgrid/internal/fixed"
)

// A window is a shape's extent and the Rects of the positions in it.
type window struct {
	west, south, east, north float64
	rects                    [2]fixed.Rect
	count                    uint8
	wraps                    bool // the space is the Earth
}

func (w *window) set(space *fixed.Space, west, south, east, north float64) {
	w.west, w.south, w.east, w.north = west, south, east, north
	w.count = uint8(len(space.AppendWindow(w.rects[:0], west, south, east, north)))
	w.wraps = space.IsEarth()
}

func (w *window) Extent() (west, south, east, north float64) {
	return w.west, w.south, w.east, w.north
}

func (w *window) cover() []fixed.Rect { return w.rects[:w.count] }

func (w *window) bounds() *window { return w }

// overlap returns an extent, without its Rects, that holds what w and o share.
func (w *window) overlap(o *window) window {
	out := window{south: max(w.south, o.south), north: min(w.north, o.north), wraps: w.wraps}
	if o.east-o.west < w.east-w.west {
		w, o = o, w
	}
	shift := 0.0
	if w.wraps {
		if !(w.east-w.west+o.east-o.west < fixed.EarthWidth) {
			// They may meet at both ends, so the narrower has to do.
			out.west, out.east = w.west, w.east
			return out
		}
		shift = math.Round((w.west+w.east-o.west-o.east)/2/fixed.EarthWidth) * fixed.EarthWidth
	}
	out.west, out.east = max(w.west, o.west+shift), min(w.east, o.east+shift)
	return out
}

// Wrap returns the X from 0 up to [fixed.EarthWidth] on the meridian of x.
func Wrap(x float64) float64 {
	if x >= 0 && x < fixed.EarthWidth {
		return x
	}
	if x = math.Mod(x, fixed.EarthWidth); x < 0 {
		x += fixed.EarthWidth
	}
	if x == fixed.EarthWidth {
		return 0
	}
	return x
}

// ShortWay returns the steps east, or west if negative, that lead to the same
// meridian as dx does, which is less than a whole turn. Half a turn stays as it is.
func ShortWay(dx float64) float64 {
	switch {
	case dx > fixed.EarthWidth/2:
		return dx - fixed.EarthWidth
	case dx < -fixed.EarthWidth/2:
		return dx + fixed.EarthWidth
	}
	return dx
}
