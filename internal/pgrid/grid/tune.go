package grid

// Large cells make moves between cells rare and pages full; small ones make queries
// read little beyond their answer. The rebuilder draws a sample of the objects, and
// measures how crowded some of them are by the distance to their neighbours. From
// that and the length of their steps it sizes the dense layer's cells, finds the blocks that
// deserve them, and sizes the sparse layer's cells for the objects that are left.

import (
	"cmp"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

const (
	// One object in sampleStride is sampled. A block with blockSamples of them is
	// crowded, and a position with hotspotSamples is a hotspot.
	sampleStride   = 128
	blockSamples   = 8
	hotspotSamples = 32
	mostHotspots   = 8 // Each update is compared with all of them.

	// Crowding is measured on this many objects, by this many neighbours.
	measured   = 64
	neighbours = 32
	// The step of one sampled object in so many is measured.
	stepStride = 4
	// A dense cell is sized to hold denseCell objects where they are crowded (the
	// lower quartile of distance to neighbours), and a sparse cell sparseCell where
	// they are far apart (the upper quartile). The dense size then adapts to the steps.
	// Fewer objects than that would fluctuate so much as to leave half of the slots empty.
	denseCell  = 160
	sparseCell = 32
	// A move to another cell costs several updates within one. So a cell of the dense layer
	// spans this many typical steps, as far as its side allows that by a factor of leeway.
	stepsPerCell, leeway = 5, 2
	// Until they have reported twice, objects on Earth are taken for road vehicles.
	vehicleStep = 150 // metres
	// A size changes when its area is this many doublings off. Rounding leaves it
	// within a half, so a fleet on the border does not go back and forth. Cells
	// start a little small, since fleets mostly grow.
	tooLarge, tooSmall, headroom = 0.9, 1.6, 0.25
)

// A sampledObject is a sampled object.
type sampledObject struct {
	id  geo.ID
	pos fixed.Pos
}

// firstSpec has the given cell size, or else one cell for everything, which is
// right for the first hundred objects.
func (c *Core) firstSpec() layoutSpec {
	shift := uint8(cell.MaxShift)
	if c.config.CellSize != 0 {
		shift = roundShift(math.Log2(c.config.CellSize / c.space.StepLength()))
	}
	size := cell.Size{X: shift, Y: shift}
	return layoutSpec{dense: cell.Plan{Size: size, Expected: denseCell}, sparse: cell.Plan{Size: size}}
}

func roundShift(doublings float64) uint8 {
	return uint8(min(max(math.Round(doublings), 0), cell.MaxShift))
}

// reviewPresent moves to a new layout if the old one no longer suits the objects
// or is mostly left behind, and otherwise empties the limbos.
func (c *Core) reviewPresent() {
	c.repack()
	old := c.present.newest()
	d, misplaced := c.chooseSpec(old)
	if !misplaced && d.dense.Size == old.spec.dense.Size && d.sparse.Size == old.spec.sparse.Size &&
		!old.isBloated(c.Len()) && !c.config.AlwaysRebuild {
		old.Layer(dense).Expect(d.dense.Expected)
		old.Layer(sparse).Expect(d.sparse.Expected)
		c.present.drain()
		return
	}
	c.present.rebuild(c.newLayout(old, d))
	c.forecast.wake()
}

// A fleetSample is a sample of the objects that a spec has yet to provide for.
type fleetSample struct {
	objects []sampledObject
	// weight is how many samples at sampleStride a sampled object counts for. A small
	// fleet is sampled more densely.
	weight float64
	step   float64 // between an object's last two reports: the upper quartile, as many may be parked
}

func (c *Core) sampleFleet() (s fleetSample) {
	var steps []float64
	c.sample(max(c.Len()/sampleStride, 4*measured), func(r object.Ref) {
		s.objects = append(s.objects, sampledObject{r.ID(), r.Pos()})
		if from := r.State().PrevPos; from != fixed.Nowhere && len(s.objects)%stepStride == 0 {
			steps = append(steps, c.space.Distance(c.space.Point(from), c.space.Point(r.Pos())))
		}
	})
	if slices.Sort(steps); len(steps) > 0 {
		s.step = steps[len(steps)*3/4]
	} else if c.space.IsEarth() {
		s.step = vehicleStep
	}
	return s
}

// chooseSpec returns the spec that suits the objects, whose sizes are the old ones
// unless those are clearly worse, and whether the old layout lacks a hotspot or much of
// the dense layer.
func (c *Core) chooseSpec(old *layout) (d layoutSpec, misplaced bool) {
	s := c.sampleFleet()
	drawn, tuned := len(s.objects), c.config.CellSize == 0
	if s.weight = float64(c.Len()) / sampleStride / float64(max(drawn, 1)); c.config.AlwaysRebuild {
		s.weight = blockSamples / 2
	}

	d = layoutSpec{dense: old.spec.dense, sparse: old.spec.sparse, hotspots: s.takeHotspots()}
	misplaced = len(old.hotspots) < mostHotspots && slices.ContainsFunc(d.hotspots, func(p hotspot) bool { return old.hotspotAt(p.pos) == nil })
	if tuned {
		side, latitude := c.sideFor(s.objects, 0.25, denseCell)
		d.dense.Size = c.bestSize(min(max(stepsPerCell*s.step, side/leeway), side*leeway), latitude, d.dense.Size)
		d.dense.Expected = c.expected(d.dense.Size, side, latitude, denseCell)
	}
	missed := 0
	for corner, n := range s.takeBlocks(d.dense.Size.Block()) {
		d.blocks = append(d.blocks, corner)
		if float64(n)*s.weight >= 2*blockSamples && !old.Layer(dense).Find(corner).Exists() {
			missed += n
		}
	}
	if tuned {
		var side, latitude float64
		if len(s.objects) > drawn/16 { // A few strays are not worth moving everything for.
			side, latitude = c.sideFor(s.objects, 0.75, sparseCell)
		} else if d.dense.Size != old.spec.dense.Size {
			d.sparse.Size = d.dense.Size
		}
		size := c.bestSize(side, latitude, d.sparse.Size)
		d.sparse.Size = cell.Size{X: max(size.X, d.dense.Size.X), Y: max(size.Y, d.dense.Size.Y)}
		// Most cells are fuller than those that sized them, and a second page is a second cache miss.
		d.sparse.Expected = c.expected(d.sparse.Size, side, latitude, sparseCell) * 4 / 3
	}
	return d, misplaced || missed > drawn/8
}

// expected returns how many objects a cell will hold, where a square with a side holds so
// many. It is 0 if the side is.
func (c *Core) expected(size cell.Size, side, latitude, objects float64) int {
	if side == 0 {
		return 0
	}
	steps := side / c.space.StepLength()
	return int(min(math.Ldexp(objects*c.eastward(latitude)/(steps*steps), int(size.X+size.Y)), 4*denseCell))
}

// eastward returns about the length of a step east, in steps north.
func (c *Core) eastward(latitude float64) float64 {
	if !c.space.IsEarth() {
		return 1
	}
	return max(math.Cos(latitude*math.Pi/180), 0.125)
}

// takeHotspots returns the largest hotspots, and takes their sampled objects out of the sample.
func (s *fleetSample) takeHotspots() (hotspots []hotspot) {
	for pos, n := range census(s.objects, cell.Size{}) {
		if float64(n)*s.weight >= hotspotSamples {
			hotspots = append(hotspots, hotspot{pos: pos, ends: idsAt(s.objects, pos)})
		}
	}
	slices.SortFunc(hotspots, func(a, b hotspot) int { return cmp.Compare(len(b.ends), len(a.ends)) })
	hotspots = hotspots[:min(len(hotspots), mostHotspots)]
	for _, p := range hotspots {
		s.objects = slices.DeleteFunc(s.objects, func(o sampledObject) bool { return o.pos == p.pos })
	}
	return hotspots
}

// takeBlocks returns the census of the crowded blocks, and takes their sampled objects out
// of the sample.
func (s *fleetSample) takeBlocks(size cell.Size) map[fixed.Pos]int {
	blocks := census(s.objects, size)
	maps.DeleteFunc(blocks, func(_ fixed.Pos, n int) bool { return float64(n)*s.weight < blockSamples })
	s.objects = slices.DeleteFunc(s.objects, func(o sampledObject) bool { return blocks[size.Corner(o.pos)] > 0 })
	return blocks
}

// census counts the sampled objects in each cell of a size, by its corner.
func census(sample []sampledObject, size cell.Size) map[fixed.Pos]int {
	counts := map[fixed.Pos]int{}
	for _, s := range sample {
		counts[size.Corner(s.pos)]++
	}
	return counts
}

// idsAt returns the IDs of the sampled objects on a position, ascending.
func idsAt(sample []sampledObject, pos fixed.Pos) (ids []geo.ID) {
	for _, s := range sample {
		if s.pos == pos {
			ids = append(ids, s.id)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// sideFor returns the side of a square that holds so many objects round the sampled object
// at a quantile of distance to neighbours, or 0 if it cannot tell, and the sampled objects' usual latitude.
func (c *Core) sideFor(sample []sampledObject, quantile, objects float64) (side, latitude float64) {
	radii, latitudes := c.crowding(sample)
	if len(radii) == 0 {
		return 0, 0
	}
	slices.Sort(radii)
	slices.Sort(latitudes)
	return radii[int(quantile*float64(len(radii)))] * math.Sqrt(math.Pi*objects/neighbours), latitudes[len(latitudes)/2]
}

// bestSize returns the size of a cell with a side, or the current size if that is near
// enough or the side is 0.
func (c *Core) bestSize(side, latitude float64, current cell.Size) cell.Size {
	if side == 0 {
		return current
	}
	y := min(math.Log2(side/c.space.StepLength()), cell.MaxShift)
	x := min(y-math.Log2(c.eastward(latitude)), cell.MaxShift) // Cells should be square.
	// It is the area that matters, so the width makes up for the height's rounding.
	if excess := float64(current.X+current.Y) - (x + y); excess < tooLarge && excess > -tooSmall {
		return current
	}
	height := roundShift(y)
	return cell.Size{X: roundShift(x + y - headroom - float64(height)), Y: height}
}

// crowding returns, for some sampled objects, how far off their last neighbour is, and
// their distance from the equator. It leaves out crowds on a single position, which
// no cell size would part.
func (c *Core) crowding(sample []sampledObject) (radii, latitudes []float64) {
	if c.Len() < 2*neighbours {
		return nil, nil
	}
	var near []knn.Neighbor
	for i := 0; i < len(sample); i += len(sample)/measured + 1 {
		p := c.space.Point(sample[i].pos)
		near, _ = c.Nearest(near[:0], p, neighbours, &query.Filter{}, geo.MinTime, nil) // None after Close.
		if len(near) > 0 && near[len(near)-1].Distance > 0 {
			radii, latitudes = append(radii, near[len(near)-1].Distance), append(latitudes, math.Abs(p.Y))
		}
	}
	return radii, latitudes
}

// sample calls visit, under their shard's lock, with about n present objects. Tables are
// in the order of a hash, so taking every so many slots is a random sample.
func (c *Core) sample(n int, visit func(object.Ref)) {
	var pacer parallel.Pacer
	stride := max(float64(c.Len())/float64(n), 1)
	for i := range c.shards {
		s := &c.shards[i]
		if s.Lock() != nil {
			return
		}
		t := s.objects.Table()
		for at := stride * rand.Float64(); int(at) < t.Slots(); at += stride {
			if r := t.At(int(at)); r.Record != nil && r.Pos() != fixed.Nowhere {
				visit(r)
			}
		}
		s.Unlock()
		pacer.Yield(timeSlice)
	}
}
