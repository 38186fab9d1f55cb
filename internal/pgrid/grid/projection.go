package grid

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
)

// A slot of the forecast holds one word: a projected position, with the low byte of
// each coordinate replaced by the velocity on that axis. The velocity is a signed
// fraction of its layer's speed limit, in which fastest stands for the limit.
const (
	coarseness = 256
	fastest    = 127
	// unknown in place of a velocity says that the slot tells nothing of the path.
	unknown = 0x80
	// wild is the layer of the objects that are faster than every limit, or
	// projected too far to be placed to the step. Every query reads it all.
	wild        = 4
	speedLayers = wild + 1
	// farthest is the most steps, from the origin or of travel, at which a
	// float64 still has precision to spare.
	farthest = 1 << 44
)

// A projection indexes each object where its path is at one time. Every object in
// a layer is at most that layer's limit fast on either axis, which bounds how far
// from there it is at another time. So a silent object widens no query, and a
// fast one only the search of its own, nearly empty, layer.
type projection struct {
	space  *fixed.Space
	time   geo.Time
	limits [wild]float64 // in steps a millisecond
}

// newProjection returns the projection for a fleet of which nearly all is slower
// than usual.
func newProjection(space *fixed.Space, t geo.Time, usual float64) *projection {
	return &projection{space: space, time: t, limits: [wild]float64{usual / 16, usual, usual * 6, usual * 64}}
}

// project returns the layer and the word for a path. A place beyond the space's edge
// is put on the edge.
func (p *projection) project(path motion.Path) (layer uint8, word fixed.Pos) {
	elapsed := float64(p.time - path.Time)
	x, y := float64(path.Pos.X())+path.VX*elapsed, float64(path.Pos.Y())+path.VY*elapsed
	speed := max(math.Abs(path.VX), math.Abs(path.VY))
	for layer < wild && speed > p.limits[layer] {
		layer++
	}
	if layer == wild || max(math.Abs(x), math.Abs(y)) > farthest {
		return wild, fixed.At(unknown, unknown)
	}
	if p.space.IsEarth() && (x < 0 || x >= fixed.EarthWidth) {
		x -= math.Floor(x/fixed.EarthWidth) * fixed.EarthWidth
	}
	scale := fastest / p.limits[layer]
	vx, vy := uint8(int8(math.Round(path.VX*scale))), uint8(int8(math.Round(path.VY*scale)))
	corner := p.space.All().Max
	right, top := float64(corner.X()), float64(corner.Y())
	if x < 0 || y < 0 || x > right || y > top {
		x, y, vx, vy = min(max(x, 0), right), min(max(y, 0), top), unknown, unknown
	}
	return layer, fixed.At(uint32(x)&^(coarseness-1)|uint32(vx), uint32(y)&^(coarseness-1)|uint32(vy))
}

// aim appends the rects that hold the word of every path of a layer that meets
// the window, and sets the prefilter that tells more closely.
func (p *projection) aim(dst []fixed.Rect, s *prefilter, layer uint8, w motion.Window) []fixed.Rect {
	everything := fixed.Rect{Max: fixed.Nowhere}
	*s = prefilter{}
	if layer == wild {
		return append(dst, everything)
	}
	early, late := float64(w.From)-float64(p.time), float64(w.To)-float64(p.time)
	travel := p.limits[layer] * max(math.Abs(early), math.Abs(late))
	if travel > farthest {
		return append(dst, everything)
	}
	corner := p.space.All().Max
	right, top := float64(corner.X()), float64(corner.Y())
	if p.space.IsEarth() {
		w = roundPoles(w, top)
	}
	margin := travel + 2*coarseness
	west, east := w.West-margin, w.East+margin
	south, north := min(w.South-margin, top), max(w.North+margin, 0)
	if !p.space.IsEarth() {
		west, east = min(west, right), max(east, 0)
	} else if west < 0 || east > right {
		w.West, w.East = math.Inf(-1), math.Inf(1) // The prefilter does not wrap.
	}
	s.aim(w, early, late, p.limits[layer])
	start := len(dst)
	dst = p.space.AppendWindow(dst, west, south, east, north)
	for i := range dst[start:] {
		r := &dst[start+i]
		r.Min &^= fixed.At(coarseness-1, coarseness-1)
		r.Max |= fixed.At(coarseness-1, coarseness-1)
	}
	return dst
}

// roundPoles widens a window that holds a pole to every path that has stopped
// there, whatever its longitude and however far beyond it would be by now.
func roundPoles(w motion.Window, top float64) motion.Window {
	if w.South < 1 {
		w.South, w.West, w.East = math.Inf(-1), math.Inf(-1), math.Inf(1)
	}
	if w.North > top-1 {
		w.North, w.West, w.East = math.Inf(1), math.Inf(-1), math.Inf(1)
	}
	return w
}
