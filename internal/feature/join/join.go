package join

import (
	"errors"
	"iter"
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/sched"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/kdtree"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// A Pair is two objects, the lesser ID first, and their least distance.
type Pair struct {
	A, B     geo.ID
	Distance float64
}

// Pairs is a join that starts when its loop does. An error comes last.
type Pairs = iter.Seq2[Pair, error]

// A Job is the parameters of a join, and the workers that run it.
type Job struct {
	Space *fixed.Space
	// Distance is not negative, and may be infinite.
	Distance float64
	// Gap is the most milliseconds between two reports that Tracks compares.
	Gap geo.Time
	// Sides is nil for a join of one set with itself.
	Sides   *Sides
	Order   knn.Order
	Workers int
	// Check is called often, by all workers. An error ends the join with it.
	Check func() error
}

// maxItems lets items be numbered in 32 bits.
const maxItems = math.MaxInt32

// ErrTooLarge ends a join of more than two thousand million reports.
var ErrTooLarge = errors.New("too many reports to pair at once; narrow the interval or the region")

// checkEvery is how many objects or items go by between checks, where each is quick.
const checkEvery = 256

// A kind is one of the joins. It has put its objects in a grid, and refines the
// candidates into pairs.
type kind interface {
	// meet notes in p each later object that comes close enough to this one.
	meet(p *probe, object int) error
	id(object int) geo.ID
}

// A probe is one worker's memory for the object in hand.
type probe struct {
	worker  int
	near    []uint32 // items
	matches []match
	slots   []uint32 // for each object, 1 + its index in matches, or 0
	poll    query.Poller

	// For searching bundles.
	search kdtree.Near
	point  kdtree.Point
	least  float64

	_ [64]byte // apart from the next worker's cache line
}

// A match is another object and the least distance to it so far.
type match struct {
	object   uint32
	distance float64
	// limit is the squared chord beyond which an item cannot lower the distance.
	limit float64
}

// match returns the match with an object, and whether it is new.
func (p *probe) match(object uint32) (m *match, fresh bool) {
	if fresh = p.slots[object] == 0; fresh {
		p.matches = append(p.matches, match{object, math.Inf(1), math.Inf(1)})
		p.slots[object] = uint32(len(p.matches))
	}
	return &p.matches[p.slots[object]-1], fresh
}

// run builds a join when its loop starts, and streams its pairs.
func (j Job) run(build func(*grid) (kind, error)) Pairs {
	return func(yield func(Pair, error) bool) {
		g := &grid{Job: j, reach: j.chord(j.Distance)}
		g.Workers = max(j.Workers, 1)
		k, err := build(g)
		if err != nil {
			yield(Pair{}, err)
			return
		}
		probes := make([]probe, g.Workers)
		tasks := sched.Cut(g.objects(), g.Workers, g.cost)
		pairs := sched.Stream(g.Workers, tasks, func(dst []Pair, worker, object int) ([]Pair, error) {
			p := &probes[worker]
			if p.slots == nil {
				p.worker, p.slots, p.poll.Check = worker, make([]uint32, g.objects()), j.Check
			}
			if err := j.Check(); err != nil {
				return dst, err
			}
			err := k.meet(p, object)
			return g.emit(dst, k, p, object), err
		})
		if j.Sides != nil && j.Sides.Same {
			pairs = g.withoutMirrors(k, pairs)
		}
		pairs(yield)
	}
}

// emit appends the pairs that meet found for an object, and clears the probe.
func (g *grid) emit(dst []Pair, k kind, p *probe, object int) []Pair {
	for _, m := range p.matches {
		p.slots[m.object] = 0
		if m.distance <= g.Distance && !math.IsInf(m.distance, 1) {
			pair := Pair{k.id(object), k.id(int(m.object)), m.distance}
			if g.sides == nil {
				pair = g.lesserFirst(pair)
			} else if g.sides[object] == 1 {
				pair.A, pair.B = pair.B, pair.A
			}
			dst = append(dst, pair)
		}
	}
	p.matches = p.matches[:0]
	return dst
}

// each calls do for each of n things of about the given cost, on all workers.
func (j *Job) each(n, cost int, do func(i int)) error {
	return sched.Run(j.Workers, sched.Cut(n, j.Workers, func(int) int { return cost }), func(_ int, t sched.Task) error {
		for i := t.First; i < t.End; i++ {
			if (i-t.First)%checkEvery == 0 {
				if err := j.Check(); err != nil {
					return err
				}
			}
			do(i)
		}
		return nil
	})
}
