package shape

import (
	"math"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A frame is a closed rectangle in steps. It does not wrap.
type frame struct {
	west, south, east, north float64
}

func frameOf(r fixed.Rect) frame {
	lo, hi := XYOf(r.Min), XYOf(r.Max)
	return frame{lo.X, lo.Y, hi.X, hi.Y}
}

func (f frame) holds(p XY) bool {
	return p.X >= f.west && p.X <= f.east && p.Y >= f.south && p.Y <= f.north
}

func (f frame) meets(o frame) bool {
	return o.east >= f.west && o.west <= f.east && o.north >= f.south && o.south <= f.north
}

func (f frame) shifted(dx float64) frame { return frame{f.west + dx, f.south, f.east + dx, f.north} }

// within returns the part of f that is in o, which it must meet.
func (f frame) within(o frame) frame {
	return frame{max(f.west, o.west), max(f.south, o.south), min(f.east, o.east), min(f.north, o.north)}
}

// clip returns the span of s that is in f, if there is one.
func (f frame) clip(s Line) (Span, bool) {
	x := slab(s.From.X, s.To.X, f.west, f.east)
	y := slab(s.From.Y, s.To.Y, f.south, f.north)
	in := Span{max(x.From, y.From, 0), min(x.To, y.To, 1)}
	return in, in.From <= in.To
}

// slab returns when a coordinate going from a to b is between lo and hi.
func slab(a, b, lo, hi float64) Span {
	switch {
	case a < b:
		return Span{(lo - a) / (b - a), (hi - a) / (b - a)}
	case a > b:
		return Span{(hi - a) / (b - a), (lo - a) / (b - a)}
	case a < lo || a > hi:
		return Span{1, 0}
	}
	return Span{0, 1}
}

// A window is a shape's extent, on Earth at most a turn wide, and the Rects of
// the positions in it.
type window struct {
	frame
	rects [2]fixed.Rect
	count uint8
	wraps bool // the space is the Earth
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

// turns returns the least and the greatest shift east, in whole turns of the
// Earth, at which f meets the window. If there is none, first is above last.
func (w *window) turns(f frame) (first, last float64) {
	switch {
	case w.wraps && f.north >= w.south && f.south <= w.north:
		first, last = math.Ceil((w.west-f.east)/fixed.EarthWidth), math.Floor((w.east-f.west)/fixed.EarthWidth)
		return first * fixed.EarthWidth, last * fixed.EarthWidth
	case w.meets(f):
		return 0, 0
	}
	return 1, 0
}

// unwrap returns a stored position's place as a window with a wrapped west edge sees it.
func (w *window) unwrap(p XY) XY {
	if w.wraps && p.X < w.west {
		p.X += fixed.EarthWidth
	}
	return p
}

// passes calls pass for each stretch of line in the window, with line shifted by
// whole turns to lie over it.
func (w *window) passes(line Line, pass func(Line, Span)) {
	for shift, last := w.turns(line.frame()); shift <= last; shift += fixed.EarthWidth {
		over := line.shifted(shift)
		if in, meets := w.clip(over); meets {
			pass(over, in)
		}
	}
}

// overlap returns an extent, without its Rects, that holds what w and o share.
func (w *window) overlap(o *window) window {
	out := window{frame: w.within(o.frame), wraps: w.wraps}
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
// meridian as dx does, which is at most a few turns. Half a turn stays as it is.
func ShortWay(dx float64) float64 {
	for dx > fixed.EarthWidth/2 {
		dx -= fixed.EarthWidth
	}
	for dx < -fixed.EarthWidth/2 {
		dx += fixed.EarthWidth
	}
	return dx
}
