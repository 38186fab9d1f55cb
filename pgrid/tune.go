package pgrid

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/query"
	"github.com/mmgrid/mmgrid/pgrid/internal/cell"
)

// Large cells make moves between cells rare and pages full; small ones make
// queries read little beyond their answer. The grid measures how crowded its
// objects are, by the distance to their neighbours, and sizes cells for the
// crowded ones, as far as that leaves the lonely ones some company.
const (
	sampled    = 96
	neighbours = 32
	// A cell round an object at the crowded quartile holds about crowdedCell
	// objects, and one at the lonely quartile at least lonelyCell.
	crowdedCell = 192
	lonelyCell  = 3
	// The size changes when it is this many doublings off. Above a half, a fleet
	// on the border between two sizes does not go back and forth.
	tolerance = 0.7
)

// firstSize is the given cell size, or else one cell for everything, which is
// right for the first hundred objects.
func (c *Core) firstSize() cell.Size {
	if c.config.CellSize == 0 {
		return cell.Size{X: cell.MaxShift, Y: cell.MaxShift}
	}
	shift := roundShift(math.Log2(c.config.CellSize / c.space.StepLength()))
	return cell.Size{X: shift, Y: shift}
}

func roundShift(doublings float64) uint8 {
	return uint8(min(max(math.Round(doublings), 0), cell.MaxShift))
}

// reviewPresent moves to a new layout if the cells are of the wrong size or
// mostly left behind, and otherwise empties the limbos.
func (c *Core) reviewPresent() {
	old := c.present.newest()
	size := old.Size()
	if c.config.CellSize == 0 {
		size = c.bestSize(size)
	}
	if size == old.Size() && !old.isBloated(c.Len()) && !c.config.Restless {
		c.present.drain()
		return
	}
	c.present.refile(c.newLayout(size, nil))
	c.forecast.wake()
}

// bestSize returns the cell size that suits the objects, which is the current
// one unless that is clearly worse.
func (c *Core) bestSize(current cell.Size) cell.Size {
	radii, latitudes := c.crowding()
	if len(radii) == 0 {
		return current
	}
	slices.Sort(radii)
	slices.Sort(latitudes)
	side := func(radius, objects float64) float64 { return radius * math.Sqrt(math.Pi*objects/neighbours) }
	best := max(side(radii[len(radii)/4], crowdedCell), side(radii[len(radii)*3/4], lonelyCell))
	y := min(math.Log2(best/c.space.StepLength()), cell.MaxShift)
	x := y
	if c.space.IsEarth() {
		// A step east is shorter than a step north, and cells should be square.
		x = min(y-math.Log2(max(math.Cos(latitudes[len(latitudes)/2]*math.Pi/180), 0.125)), cell.MaxShift)
	}
	// It is the area that matters, so the width makes up for the height's rounding.
	if math.Abs(x+y-float64(current.X+current.Y)) < 2*tolerance {
		return current
	}
	height := roundShift(y)
	return cell.Size{X: roundShift(x + y - float64(height)), Y: height}
}

// crowding returns, for some objects, how far off their last neighbour is, and
// their distance from the equator. It leaves out crowds on a single position,
// which no cell size would part.
func (c *Core) crowding() (radii, latitudes []float64) {
	if c.Len() < 2*neighbours {
		return nil, nil
	}
	var near []query.Neighbor
	seen := map[fixed.Pos]bool{}
	for _, state := range c.sample(sampled) {
		if seen[state.Row.Pos] {
			continue
		}
		seen[state.Row.Pos] = true
		p := c.space.Point(state.Row.Pos)
		near, _ = c.Nearest(near[:0], p, neighbours, &query.Filter{}, geo.MinTime, nil) // None after Close.
		if len(near) > 0 && near[len(near)-1].Distance > 0 {
			radii, latitudes = append(radii, near[len(near)-1].Distance), append(latitudes, math.Abs(p.Y))
		}
	}
	return radii, latitudes
}

// sample returns the states of about n present objects, drawn at random.
func (c *Core) sample(n int) []query.State {
	const triesPerObject = 64 // Most records may be of absent objects.
	var states []query.State
	for _, s := range c.shards {
		if !s.lock() {
			return nil
		}
		wanted := min(n/len(c.shards)+1, s.present)
		for tries := wanted * triesPerObject; tries > 0 && wanted > 0; tries-- {
			if r := s.objects.At(rand.Uint32N(s.objects.Len())); r.Slot != 0 {
				states = append(states, r.State())
				wanted--
			}
		}
		s.mu.Unlock()
	}
	return states
}
