package grid

import (
	"cmp"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// A slot of the forecast holds one word: a projected position, with the low byte of
// each coordinate replaced by the velocity on that axis. The velocity is a signed
// fraction of its class's speed limit, in which fastest stands for the limit.
const (
	coarseness = simd.Coarseness
	fastest    = 127
	// unknown in place of a velocity says that the slot tells nothing of the path.
	unknown = 0x80
	// farthest is the most steps, from the origin or of travel, at which a
	// float64 still has precision to spare.
	farthest = 1 << 44
)

// A speedClass is the objects of a range of speeds. The common ones, which hold nearly
// all, have a dense layer and a sparse one, as the present does. The others have one layer.
type speedClass uint8

const (
	commonClasses = 2
	// wild is the class of the objects that are faster than every limit, or
	// projected too far to be placed to the step. Every query reads it all.
	wild speedClass = commonClasses + 2
)

// layers returns the first layer of the class, and that of the next.
func (c speedClass) layers() (first, end uint8) {
	return uint8(c + min(c, commonClasses)), uint8(c + 1 + min(c+1, commonClasses))
}

// A projection indexes each object where its path is at one time. Every object of
// a class is at most that class's limit fast, which bounds how far from there it is
// at another time. So a silent object widens no query, and a fast one only the search
// of its own, nearly empty, layer.
type projection struct {
	space  *fixed.Space
	time   geo.Time
	limits [wild]float64 // in steps north a millisecond
	// eastward is the usual length of a step east, in steps north. With it an object keeps
	// its class when it turns.
	eastward float64
	scales   [wild]float64          // fastest over each limit
	shares   [commonClasses]float64 // of the sample
}

// newProjection returns the projection at t that suits a sample of the objects.
func (c *Core) newProjection(t geo.Time, size cell.Size) *projection {
	const sampled, headroom = 256, 1.1
	var paths []motion.Path
	c.sample(sampled, func(r object.Ref) { paths = append(paths, motion.Of(c.space, r.State())) })
	p := &projection{space: c.space, time: t, eastward: 1}
	if slices.SortFunc(paths, func(a, b motion.Path) int { return cmp.Compare(a.Pos.Y(), b.Pos.Y()) }); len(paths) > 0 {
		p.eastward = c.eastward(c.space.Point(paths[len(paths)/2].Pos).Y)
	}
	var speeds []float64
	for _, path := range paths {
		speeds = append(speeds, math.Hypot(path.VX*p.eastward, path.VY)*headroom)
	}
	slow, usual := divideSpeeds(speeds)
	if usual == 0 {
		usual = float64(uint64(1)<<size.Y) / 60_000 // A cell a minute, until waste says otherwise.
	}
	p.limits = [wild]float64{max(slow, usual/16), usual, usual * 6, usual * 64}
	for class, limit := range p.limits {
		p.scales[class] = fastest / limit
	}
	for _, speed := range speeds {
		p.shares[1-atMost(speed, p.limits[0])] += 1 / float64(len(speeds))
	}
	return p
}

// divideSpeeds returns a speed that few of the moving objects exceed, and the lower one that
// best splits the rest. A query reads a class in proportion to the square of its limit.
func divideSpeeds(speeds []float64) (slow, usual float64) {
	slices.Sort(speeds)
	still, _ := slices.BinarySearch(speeds, math.SmallestNonzeroFloat64)
	if still == len(speeds) {
		return 0, 0
	}
	usual = speeds[still+(len(speeds)-still)*95/100]
	var most float64
	for i, speed := range speeds {
		if saved := float64(i+1) * (usual*usual - speed*speed); saved > most {
			slow, most = speed, saved
		}
	}
	return slow, usual
}

// project returns the class and the word for a path. A place beyond the space's edge
// is put on the edge.
func (p *projection) project(path motion.Path) (class speedClass, word fixed.Pos) {
	elapsed := float64(p.time - path.Time)
	x, y := float64(path.Pos.X())+path.VX*elapsed, float64(path.Pos.Y())+path.VY*elapsed
	east := path.VX * p.eastward
	squared := east*east + path.VY*path.VY
	// The common classes are about equally likely, so this takes no branch between them.
	for class = speedClass(1 - atMost(squared, p.limits[0]*p.limits[0])); class < wild && squared > p.limits[class]*p.limits[class]; {
		class++
	}
	if class == wild {
		return wild, fixed.At(unknown, unknown)
	}
	vx, vy := roundToByte(east*p.scales[class]), roundToByte(path.VY*p.scales[class])
	corner := p.space.All().Max
	if right, top := float64(corner.X()), float64(corner.Y()); x < 0 || y < 0 || x > right || y > top {
		if max(math.Abs(x), math.Abs(y)) > farthest {
			return wild, fixed.At(unknown, unknown)
		}
		if p.space.IsEarth() {
			x -= math.Floor(x/fixed.EarthWidth) * fixed.EarthWidth
		}
		if x < 0 || y < 0 || x > right || y > top {
			x, y, vx, vy = min(max(x, 0), right), min(max(y, 0), top), unknown, unknown
		}
	}
	return class, fixed.At(uint32(x)&^(coarseness-1)|vx, uint32(y)&^(coarseness-1)|vy)
}

// roundToByte returns the two's complement of the whole number nearest to a velocity.
func roundToByte(v float64) uint32 { return uint32(uint8(int32(v + 256.5))) }

// aim appends the rects that hold the word of every path of a class that meets
// the window, and sets the prefilter that tells more closely.
func (p *projection) aim(dst []fixed.Rect, s *prefilter, class speedClass, w motion.Window) []fixed.Rect {
	everything := fixed.Rect{Max: fixed.Nowhere}
	if s.isAimed = false; class == wild {
		return append(dst, everything)
	}
	early, late := float64(w.From)-float64(p.time), float64(w.To)-float64(p.time)
	limitX, limitY, longest := p.limits[class]/p.eastward, p.limits[class], max(math.Abs(early), math.Abs(late))
	if limitX*longest > farthest {
		return append(dst, everything)
	}
	corner := p.space.All().Max
	right, top := float64(corner.X()), float64(corner.Y())
	if p.space.IsEarth() {
		w = roundPoles(w, top)
	}
	marginX, marginY := limitX*longest+2*coarseness, limitY*longest+2*coarseness
	west, east := w.West-marginX, w.East+marginX
	south, north := min(w.South-marginY, top), max(w.North+marginY, 0)
	if !p.space.IsEarth() {
		west, east = min(west, right), max(east, 0)
	} else if west < 0 || east > right {
		w.West, w.East = math.Inf(-1), math.Inf(1) // The prefilter does not wrap.
	}
	s.aim(w, early, late, [2]float64{limitX, limitY})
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
