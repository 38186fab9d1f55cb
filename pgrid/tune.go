package pgrid

// Large cells make moves between cells rare and pages full; small ones make queries
// read little beyond their answer. The keeper draws a sample of the objects, and
// measures how crowded some of them are by the distance to their neighbours. From
// that it sizes the town's cells, finds the blocks that deserve them, and sizes the
// country's cells for the objects that are left.

import (
	"cmp"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/query"
	"github.com/mmgrid/mmgrid/pgrid/internal/cell"
	"github.com/mmgrid/mmgrid/pgrid/internal/object"
)

const (
	// One object in sampleStride is sampled. A block with blockSamples of them is
	// crowded, and a position with pileSamples is a pile.
	sampleStride = 128
	blockSamples = 8
	pileSamples  = 32
	mostPiles    = 8 // Each update is compared with all of them.

	// Crowding is measured on this many objects, by this many neighbours.
	measured   = 64
	neighbours = 32
	// The objects in a cell of the town, round an object at the crowded quartile,
	// and in one of the country, round an object at its lonely quartile.
	townCell    = 160
	countryCell = 8
	// A size changes when its area is this many doublings off. Rounding leaves it
	// within a half, so a fleet on the border does not go back and forth. Cells
	// start a little small, since fleets mostly grow.
	tooLarge, tooSmall, headroom = 0.9, 1.6, 0.25
)

// A specimen is a sampled object.
type specimen struct {
	id  geo.ID
	pos fixed.Pos
}

// firstDesign has the given cell size, or else one cell for everything, which is
// right for the first hundred objects.
func (c *Core) firstDesign() design {
	shift := uint8(cell.MaxShift)
	if c.config.CellSize != 0 {
		shift = roundShift(math.Log2(c.config.CellSize / c.space.StepLength()))
	}
	return design{town: cell.Size{X: shift, Y: shift}, country: cell.Size{X: shift, Y: shift}}
}

func roundShift(doublings float64) uint8 {
	return uint8(min(max(math.Round(doublings), 0), cell.MaxShift))
}

// reviewPresent moves to a new layout if the old one no longer suits the objects
// or is mostly left behind, and otherwise empties the limbos.
func (c *Core) reviewPresent() {
	old := c.present.newest()
	d, misfiled := c.redesign(old)
	if !misfiled && d.town == old.Layer(town).Size() && d.country == old.Layer(country).Size() &&
		!old.isBloated(c.Len()) && !c.config.Restless {
		c.present.drain()
		return
	}
	c.present.refile(c.newLayout(d))
	c.forecast.wake()
}

// redesign returns the design that suits the objects, whose sizes are the old ones
// unless those are clearly worse, and whether the old layout lacks a pile or much of
// the town.
func (c *Core) redesign(old *layout) (d design, misfiled bool) {
	var sample []specimen
	wanted := max(c.Len()/sampleStride, 4*measured)
	c.sample(wanted, func(r *object.Record) { sample = append(sample, specimen{r.ID(), r.Pos()}) })
	// A small fleet is sampled more densely, so it takes more samples to make a crowd.
	weight := float64(c.Len()) / sampleStride / float64(max(len(sample), 1))
	if c.config.Restless {
		weight = blockSamples / 2
	}

	d = design{town: old.Layer(town).Size(), country: old.Layer(country).Size()}
	for pos, n := range census(sample, cell.Size{}) {
		if share := float64(n) * weight / pileSamples; share >= 1 {
			d.piles = append(d.piles, pile{pos: pos, ends: idsAt(sample, pos)})
		}
	}
	slices.SortFunc(d.piles, func(a, b pile) int { return cmp.Compare(len(b.ends), len(a.ends)) })
	d.piles = d.piles[:min(len(d.piles), mostPiles)]
	for _, p := range d.piles {
		misfiled = misfiled || len(old.piles) < mostPiles && old.pileAt(p.pos) == nil
		sample = slices.DeleteFunc(sample, func(s specimen) bool { return s.pos == p.pos })
	}

	if c.config.CellSize == 0 {
		d.town = c.bestSize(sample, 0.25, townCell, d.town)
	}
	blocks, missed := census(sample, d.town.Block()), 0
	maps.DeleteFunc(blocks, func(_ fixed.Pos, n int) bool { return float64(n)*weight < blockSamples })
	for corner, n := range blocks {
		d.blocks = append(d.blocks, corner)
		if float64(n)*weight >= 2*blockSamples && !old.Layer(town).Find(corner).Exists() {
			missed += n
		}
	}
	misfiled = misfiled || missed > len(sample)/8

	if c.config.CellSize == 0 {
		sample = slices.DeleteFunc(sample, func(s specimen) bool { return blocks[d.town.Block().Corner(s.pos)] > 0 })
		if len(sample) > wanted/16 { // A few strays are not worth moving everything for.
			d.country = c.bestSize(sample, 0.75, countryCell, d.country)
		} else if d.town != old.Layer(town).Size() {
			d.country = d.town
		}
		d.country, d.lonely = cell.Size{X: max(d.country.X, d.town.X), Y: max(d.country.Y, d.town.Y)}, countryCell
	}
	return d, misfiled
}

// census counts the specimens in each cell of a size, by its corner.
func census(sample []specimen, size cell.Size) map[fixed.Pos]int {
	counts := map[fixed.Pos]int{}
	for _, s := range sample {
		counts[size.Corner(s.pos)]++
	}
	return counts
}

// idsAt returns the IDs of the specimens on a position, ascending.
func idsAt(sample []specimen, pos fixed.Pos) (ids []geo.ID) {
	for _, s := range sample {
		if s.pos == pos {
			ids = append(ids, s.id)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// bestSize returns the size of a cell that holds so many objects round the specimen
// at a quantile of loneliness, or the current size if that is near enough.
func (c *Core) bestSize(sample []specimen, quantile, objects float64, current cell.Size) cell.Size {
	radii, latitudes := c.crowding(sample)
	if len(radii) == 0 {
		return current
	}
	slices.Sort(radii)
	slices.Sort(latitudes)
	side := radii[int(quantile*float64(len(radii)))] * math.Sqrt(math.Pi*objects/neighbours)
	y := min(math.Log2(side/c.space.StepLength()), cell.MaxShift)
	x := y
	if c.space.IsEarth() {
		// A step east is shorter than a step north, and cells should be square.
		x = min(y-math.Log2(max(math.Cos(latitudes[len(latitudes)/2]*math.Pi/180), 0.125)), cell.MaxShift)
	}
	// It is the area that matters, so the width makes up for the height's rounding.
	if excess := float64(current.X+current.Y) - (x + y); excess < tooLarge && excess > -tooSmall {
		return current
	}
	height := roundShift(y)
	return cell.Size{X: roundShift(x + y - headroom - float64(height)), Y: height}
}

// crowding returns, for some specimens, how far off their last neighbour is, and
// their distance from the equator. It leaves out crowds on a single position, which
// no cell size would part.
func (c *Core) crowding(sample []specimen) (radii, latitudes []float64) {
	if c.Len() < 2*neighbours {
		return nil, nil
	}
	var near []query.Neighbor
	for i := 0; i < len(sample); i += len(sample)/measured + 1 {
		p := c.space.Point(sample[i].pos)
		near, _ = c.Nearest(near[:0], p, neighbours, &query.Filter{}, geo.MinTime, nil) // None after Close.
		if len(near) > 0 && near[len(near)-1].Distance > 0 {
			radii, latitudes = append(radii, near[len(near)-1].Distance), append(latitudes, math.Abs(p.Y))
		}
	}
	return radii, latitudes
}

// sample calls visit, under their shard's lock, with the records of about n present
// objects drawn at random.
func (c *Core) sample(n int, visit func(*object.Record)) {
	const triesPerObject = 64 // Most records may be of absent objects.
	for _, s := range c.shards {
		wanted := min(n/len(c.shards)+1, int(s.shownPresent.Load()))
		for tries := wanted * triesPerObject; tries > 0 && wanted > 0 && s.lock(); s.mu.Unlock() {
			for range sweptAtOnce {
				if r := s.objects.At(rand.Uint32N(s.objects.Len())); r.Slot != 0 && wanted > 0 {
					visit(r)
					wanted--
				}
			}
			tries -= sweptAtOnce
		}
	}
}
