package join

// An object that reports often, compared over a long gap, has thousands of items in a
// slab. If it is parked they share a cell, and each would meet each of a neighbour's. So
// such items are bundled by place. A bundle is one item of the grid and a k-d tree
// within, and an object has only a few in a cell however long it stands there.

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/internal/feature/sched"
	"github.com/mmgrid/mmgrid/internal/model/kdtree"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// fewItems is the most items of one object and slab that are left as they are.
const fewItems = 32

// A bundle is the items that one item stands for. They lie within radius of its centre.
type bundle struct {
	tree   kdtree.Tree
	radius float64
}

// slabEnd returns the item after the last that shares an item's object and slab.
func (s *pointJoin) slabEnd(item int) int {
	end, last := item+1, int(s.first[s.owners[item]+1])
	for next := s.slabStart(s.slab(s.dwells[item].From) + 1); end < last && s.dwells[end].From < next; {
		end++
	}
	return end
}

// isCrowded reports whether any object has more than a few items in a slab.
func (s *pointJoin) isCrowded() bool {
	for item := fewItems; item < len(s.dwells); item++ {
		earlier := item - fewItems
		if s.owners[earlier] == s.owners[item] && s.dwells[item].From-s.dwells[earlier].From <= 2*int64(s.Gap) &&
			s.slab(s.dwells[earlier].From) == s.slab(s.dwells[item].From) {
			return true
		}
	}
	return false
}

// bundleAll replaces crowded items with bundles, and returns the greatest radius.
func (s *pointJoin) bundleAll() (radius float64, err error) {
	s.bundles = make([]*bundle, len(s.dwells))
	ends := make([]int, s.objects())
	size := func(object int) int { return int(s.first[object+1] - s.first[object]) }
	err = sched.Run(s.Workers, sched.Cut(len(ends), s.Workers, size), func(_ int, t sched.Task) error {
		poll := query.Poller{Check: s.Check, Err: s.Check()}
		for object := t.First; object < t.End && poll.Err == nil; object++ {
			ends[object] = s.bundleObject(object, &poll)
		}
		return poll.Err
	})
	if err != nil {
		return 0, err
	}
	n := 0
	for object, end := range ends {
		start := int(s.first[object])
		s.first[object] = uint32(n)
		for item := start; item < end; item, n = item+1, n+1 {
			s.move(n, item)
			if b := s.bundles[n]; b != nil {
				radius = max(radius, b.radius)
			}
		}
	}
	s.first[len(ends)] = uint32(n)
	s.owners, s.centres, s.places, s.dwells, s.bundles = s.owners[:n], s.centres[:n], s.places[:n], s.dwells[:n], s.bundles[:n]
	return radius, nil
}

func (s *pointJoin) move(to, from int) {
	s.owners[to], s.centres[to], s.places[to] = s.owners[from], s.centres[from], s.places[from]
	s.dwells[to], s.bundles[to] = s.dwells[from], s.bundles[from]
}

// bundleObject rewrites an object's items in place, and returns where they now end.
func (s *pointJoin) bundleObject(object int, poll *query.Poller) (next int) {
	next = int(s.first[object])
	for item, last := next, int(s.first[object+1]); item < last && poll.Spend(1); {
		end := s.slabEnd(item)
		if end-item <= fewItems {
			for ; item < end; item, next = item+1, next+1 {
				s.move(next, item)
			}
			continue
		}
		points := make([]kdtree.Point, 0, end-item)
		for ; item < end; item++ {
			points = append(points, s.point(item))
		}
		kdtree.Split(points, s.reach/2, poll, func(run []kdtree.Point, radius float64) {
			s.centres[next], s.places[next], s.dwells[next] = run[0].At, run[0].Place, kdtree.Hull(run)
			if len(run) > 1 {
				s.bundles[next] = &bundle{kdtree.Build(run, poll), radius}
			}
			next++
		})
	}
	return next
}

func (s *pointJoin) point(item int) kdtree.Point {
	return kdtree.Point{At: s.centres[item], Place: s.places[item], Span: s.dwells[item]}
}

func (s *pointJoin) radius(item int) float64 {
	if s.bundles == nil || s.bundles[item] == nil {
		return 0
	}
	return s.bundles[item].radius
}

// stride estimates how far apart an object's own items lie, once they are bundled.
func (s *pointJoin) stride() float64 {
	var sample []float64
	for item := 1; item < len(s.centres); item += len(s.centres)/256 + 1 {
		if s.owners[item] == s.owners[item-1] {
			sample = append(sample, s.centres[item].Minus(s.centres[item-1]).Squared())
		}
	}
	if len(sample) == 0 {
		return math.Inf(1)
	}
	slices.Sort(sample)
	return math.Sqrt(sample[len(sample)/2])
}

// measureBundles is measure for two items of which at least one is a bundle.
func (s *pointJoin) measureBundles(p *probe, item, other int) {
	m, _ := p.match(s.owners[other])
	chord := min(math.Sqrt(m.limit), s.reach)
	if reach := chord + s.radius(item) + s.radius(other); m.distance == 0 || s.centres[item].Minus(s.centres[other]).Squared() > reach*reach {
		return
	}
	if p.search.Offer == nil {
		p.search = kdtree.Near{Gap: int64(s.Gap), Poll: &p.poll, Offer: func(a, b *kdtree.Point) {
			if distance := shape.Distance(s.Space, a.Place, b.Place); distance < p.least {
				p.least, p.search.Chord = distance, min(p.search.Chord, s.chordToBeat(distance))
			}
		}}
	}
	p.least, p.search.Chord = m.distance, chord
	if s.bundles[other] == nil {
		item, other = other, item
	}
	if theirs := &s.bundles[other].tree; s.bundles[item] != nil {
		p.search.Join(&s.bundles[item].tree, theirs)
	} else {
		p.point = s.point(item)
		p.search.Find(&p.point, theirs)
	}
	m.distance, m.limit = p.least, p.search.Chord*p.search.Chord
}
