package pgrid

import (
	"math"
	"math/bits"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/motion"
	"github.com/mmgrid/mmgrid/internal/raw"
	"github.com/mmgrid/mmgrid/pgrid/internal/cell"
)

// A slot of the forecast holds a projected position whose coordinates have given
// their low bytes to the velocity, in units of its layer's limit over fastest.
const (
	coarseness = 256
	fastest    = 127
	// unknown in place of a velocity says that the slot tells nothing of the path.
	unknown = 0x80
	// wild is the layer of the objects that are faster than every limit, or
	// projected too far to be placed to the step. Every query reads it all.
	wild = cell.Layers - 1
	// farthest is the most steps, from the origin or of travel, at which a
	// float64 still has precision to spare.
	farthest = 1 << 44
)

// A projection files each object where its path is at one time. Every object in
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

// file returns the layer and the word for a path. A place beyond the space's edge
// is filed on the edge.
func (p *projection) file(path motion.Path) (layer uint8, word fixed.Pos) {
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

// A window is where and when a prediction looks: steps from the origin, neither
// wrapped nor cut to the space.
type window struct {
	from, to                 geo.Time
	west, south, east, north float64
}

// aim appends the rects that hold the word of every path of a layer that meets
// the window, and sets the sieve that tells more closely.
func (p *projection) aim(dst []fixed.Rect, s *sieve, layer uint8, w window) []fixed.Rect {
	everything := fixed.Rect{Max: fixed.Nowhere}
	*s = sieve{halfX: math.Inf(1), halfY: math.Inf(1)}
	if layer == wild {
		return append(dst, everything)
	}
	early, late := float64(w.from)-float64(p.time), float64(w.to)-float64(p.time)
	travel := p.limits[layer] * max(math.Abs(early), math.Abs(late))
	if travel > farthest {
		return append(dst, everything)
	}
	corner := p.space.All().Max
	right, top := float64(corner.X()), float64(corner.Y())
	if p.space.IsEarth() {
		w = w.roundPoles(top)
	}
	margin := travel + 2*coarseness
	west, east := w.west-margin, w.east+margin
	south, north := min(w.south-margin, top), max(w.north+margin, 0)
	if !p.space.IsEarth() {
		west, east = min(west, right), max(east, 0)
	}
	s.aim(w, early, late, p.limits[layer]/fastest)
	if p.space.IsEarth() && (west < 0 || east > right) {
		s.halfX = math.Inf(1) // The sieve does not wrap.
	}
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
func (w window) roundPoles(top float64) window {
	if w.south < 1 {
		w.south, w.west, w.east = math.Inf(-1), math.Inf(-1), math.Inf(1)
	}
	if w.north > top-1 {
		w.north, w.west, w.east = math.Inf(1), math.Inf(-1), math.Inf(1)
	}
	return w
}

// A sieve moves each word on at its own coarse velocity, and so clears most of
// what the layer's limit let in without a visit to any record.
type sieve struct {
	x, y         float64 // the window's centre, less half of what a word's place is rounded by
	halfX, halfY float64 // half its sides, with all rounding errors
	// In steps for a unit of velocity: to the middle of the interval, and from
	// there to either end.
	middle, spread float64
}

func (s *sieve) aim(w window, early, late, unit float64) {
	s.middle, s.spread = unit*(early+late)/2, unit*(late-early)/2
	slack := coarseness + unit*max(math.Abs(early), math.Abs(late))*0.51
	s.x, s.halfX = centre(w.west, w.east, slack)
	s.y, s.halfY = centre(w.south, w.north, slack)
}

func centre(least, most, slack float64) (middle, half float64) {
	if least < -farthest || most > farthest {
		return 0, math.Inf(1)
	}
	return (least+most)/2 - coarseness/2, (most-least)/2 + slack
}

// pass returns those of the slots whose paths may meet the window.
func (s *sieve) pass(words []fixed.Pos, slots uint64) uint64 {
	for todo := slots; todo != 0; todo &= todo - 1 {
		i := bits.TrailingZeros64(todo)
		word := raw.Load(&words[i])
		vx, vy := float64(int8(word.X())), float64(int8(word.Y()))
		offX := math.Abs(float64(word.X()&^(coarseness-1))+vx*s.middle-s.x) - math.Abs(vx)*s.spread
		offY := math.Abs(float64(word.Y()&^(coarseness-1))+vy*s.middle-s.y) - math.Abs(vy)*s.spread
		if max(offX-s.halfX, offY-s.halfY) > 0 && uint8(word) != unknown {
			slots &^= 1 << i
		}
	}
	return slots
}
