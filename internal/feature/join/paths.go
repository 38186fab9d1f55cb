package join

import (
	"cmp"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/kdtree"
	"github.com/mmgrid/mmgrid/internal/model/motion"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// A Mover is an object and its path.
type Mover struct {
	ID   geo.ID
	Path motion.Path
}

// pathJoin is the join of moving objects. The interval is cut into equal slabs,
// and an item is one object's way through one of them.
type pathJoin struct {
	*grid
	movers []Mover // for each object
	slabs  int
	ways   []way          // for each item
	sweeps []motion.Sweep // for each worker
	second shape.Shape    // is to the second side what the sweep's shape is to the first
}

// A way is the capsule round an item's motion, from its centre less half to its centre
// plus half. At no time is the object more than sag from where steady motion along it
// would put it.
type way struct {
	half kdtree.Vector
	sag  float64
}

func (w way) radius() float64 { return math.Sqrt(w.half.Squared()) + w.sag }

const (
	// More slabs mean more items but fewer candidates for each. The two costs
	// balance where an object passes about this many neighbours in a slab.
	spacingsPerSlab = 8
	// The items of a join of paths are at most the greater of these, for memory.
	itemsPerMover, itemsInAll = 4, 1 << 21
)

// Paths joins distinct objects by their closest approach in the sweep, which has not been used.
// Over an instant that is a join of places, and the sweep's shape must hold them all.
func (j Job) Paths(movers []Mover, sweep motion.Sweep) Pairs {
	return j.PathsIn(movers, sweep, sweep.Shape)
}

// PathsIn is [Job.Paths] with a shape of its own for the second of the job's Sides.
func (j Job) PathsIn(movers []Mover, sweep motion.Sweep, second shape.Shape) Pairs {
	if sweep.From == sweep.To {
		places := make([]Place, len(movers))
		for i, m := range movers {
			places[i] = Place{m.ID, m.Path.At(j.Space, sweep.From)}
		}
		return j.Places(places)
	}
	return j.run(func(g *grid) (kind, error) {
		if len(movers) > maxItems/itemsPerMover {
			return nil, ErrTooLarge
		}
		s := &pathJoin{grid: g, sweeps: slices.Repeat([]motion.Sweep{sweep}, g.Workers), second: second}
		return s, s.index(movers)
	})
}

func (s *pathJoin) legs(dst []motion.Leg, p motion.Path) []motion.Leg {
	return p.AppendLegs(dst, s.Space, s.sweeps[0].From, s.sweeps[0].To)
}

func (s *pathJoin) length() float64 { return float64(s.sweeps[0].To - s.sweeps[0].From) }

func (s *pathJoin) index(movers []Mover) error {
	n, middle := len(movers), s.sweeps[0].From+geo.Time(s.length()/2)
	places, travels := make([]shape.XY, n), make([]float64, n)
	err := s.each(n, 8, func(i int) {
		var legs [3]motion.Leg
		places[i] = movers[i].Path.At(s.Space, middle)
		for _, leg := range s.legs(legs[:0], movers[i].Path) {
			travel, _ := motionBounds(s.Space, leg, s.length())
			travels[i] = max(travels[i], travel)
		}
	})
	if err != nil {
		return err
	}
	apart := spacing(n, func(i int) kdtree.Vector { return kdtree.VectorOf(s.Space, places[i]) })
	stride := s.cutSlabs(travels, apart)

	// An object's class is the power of four by which it exceeds the common stride.
	classes := make([]uint8, n)
	for i, travel := range travels {
		_, exponent := math.Frexp(travel / float64(s.slabs) / stride)
		classes[i] = uint8(max(exponent, 0) / 2)
	}
	order := curveOrder(n, func(i int) shape.XY { return places[i] })
	slices.SortStableFunc(order, func(a, b uint32) int { return cmp.Compare(classes[a], classes[b]) })

	s.noteSides(n, func(object int) int { return int(order[object]) })
	items := n * s.slabs
	s.movers, s.first = make([]Mover, n), make([]uint32, n+1)
	s.owners, s.centres, s.ways = make([]uint32, items), make([]kdtree.Vector, items), make([]way, items)
	if err := s.each(n, 8*s.slabs, func(object int) { s.trace(object, movers[order[object]]) }); err != nil {
		return err
	}
	radius := 0.0
	for object, i := range order {
		for _, w := range s.ways[s.first[object]:s.first[object+1]] {
			radius = max(radius, w.radius())
		}
		if object == n-1 || classes[order[object+1]] != classes[i] {
			s.addLevel(int(s.first[object+1]), radius, apart)
		}
	}
	return s.fill(func(item int) int64 { return int64(item % s.slabs) })
}

// cutSlabs chooses the number of slabs from how far the objects travel, and
// returns a distance that most of them stay within during one slab.
func (s *pathJoin) cutSlabs(travels []float64, spacing float64) (stride float64) {
	sample := []float64{0}
	for i := 0; i < len(travels); i += len(travels)/256 + 1 {
		sample = append(sample, travels[i])
	}
	slices.Sort(sample)
	brisk := sample[len(sample)*9/10]
	stride = max(spacingsPerSlab*spacing, 2*s.reach)
	// No object needs more slabs than it has others to meet.
	most := min(max(itemsPerMover, itemsInAll/max(len(travels), 1)), len(travels))
	s.slabs = int(max(min(math.Ceil(brisk/stride), float64(most)), 1))
	return max(stride, brisk/float64(s.slabs))
}

// motionBounds bounds the motion at a leg's velocity and latitudes for the given time:
// how far apart two of its points can be, and its sag.
func motionBounds(space *fixed.Space, l motion.Leg, ms float64) (travel, sag float64) {
	dx, dy := math.Abs(l.VX)*ms, math.Abs(l.VY)*ms
	if !space.IsEarth() {
		return math.Hypot(dx, dy), 0
	}
	from, to := l.Start.Y, l.At(space, l.To).Y
	widest := shape.CosLatitude(min(max(shape.NorthPole/2, min(from, to)), max(from, to)))
	travel = min(math.Hypot(dy, widest*dx), dy+2*widest*kdtree.EarthRadius, 2*kdtree.EarthRadius)
	// A curve leaves its chord by at most an eighth of its acceleration.
	return travel, min((dy*dy+2*dx*dy+widest*dx*dx)/kdtree.EarthRadius/8, travel)
}

// trace sets the items of an object.
func (s *pathJoin) trace(object int, m Mover) {
	s.movers[object], s.first[object+1] = m, uint32((object+1)*s.slabs)
	var buffer [3]motion.Leg
	legs := s.legs(buffer[:0], m.Path)
	start, from := kdtree.VectorOf(s.Space, legs[0].Start), 0.0
	for slab := range s.slabs {
		to := s.length() * (float64(slab+1) / float64(s.slabs))
		var last shape.XY
		var travel, sag float64
		spanned := 0
		for _, leg := range legs {
			if leg.From <= to && leg.To >= from {
				leg = leg.Cut(s.Space, max(leg.From, from), min(leg.To, to))
				legTravel, legSag := motionBounds(s.Space, leg, leg.To-leg.From)
				last, travel, sag, spanned = leg.At(s.Space, leg.To), travel+legTravel, legSag, spanned+1
			}
		}
		if spanned > 1 {
			sag = travel // it stops at a pole, so its speed is not steady
		}
		end, item := kdtree.VectorOf(s.Space, last), object*s.slabs+slab
		half := end.Minus(start).Times(0.5)
		s.owners[item], s.centres[item], s.ways[item] = uint32(object), start.Plus(half), way{half, sag}
		start, from = end, to
	}
}

func (s *pathJoin) id(object int) geo.ID { return s.movers[object].ID }

func (s *pathJoin) meet(p *probe, object int) error {
	for slab := range s.slabs {
		item := object*s.slabs + slab
		p.near = s.appendNear(p.near[:0], item, s.ways[item].radius(), int64(slab))
		if !p.poll.Spend(lookUp + len(p.near)) {
			return p.poll.Err
		}
		for _, other := range p.near {
			if !s.mayMeet(item, int(other)) {
				continue
			}
			m, fresh := p.match(s.owners[other])
			if !fresh {
				continue
			}
			if err := s.Check(); err != nil {
				return err
			}
			a, b := object, int(m.object)
			if s.sides != nil && s.sides[a] == 1 {
				a, b = b, a
			}
			m.distance = s.sweeps[p.worker].BetweenIn(s.movers[a].Path, s.movers[b].Path, s.second)
		}
	}
	return nil
}

// mayMeet reports whether two items may come within reach at one time.
func (s *pathJoin) mayMeet(item, other int) bool {
	a, b := &s.ways[item], &s.ways[other]
	apart, closing := s.centres[item].Minus(s.centres[other]), a.half.Minus(b.half)
	if speed := closing.Squared(); speed > 0 {
		apart = apart.Plus(closing.Times(min(max(-apart.Dot(closing)/speed, -1), 1)))
	}
	reach := s.reach + a.sag + b.sag
	return apart.Squared() <= reach*reach
}
