package join

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/kdtree"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// A Place is where an object is, in whole steps.
type Place struct {
	ID geo.ID
	At shape.XY
}

// pointJoin is the join of objects that are seen at places. An item is a place.
type pointJoin struct {
	*grid
	ids    []geo.ID   // for each object
	places []shape.XY // for each item
	dwells []dwell    // for each item; nil if time plays no part
	// For each item, what it stands for, or nil if only itself; nil if nothing is bundled.
	bundles []*bundle
}

// A dwell is the first and last of an object's consecutive reports at one position
// in one slab. A slab is about two gaps long, so two dwells are at most a gap apart
// just if two of their reports are.
type dwell = kdtree.Span

// Places joins distinct objects, each at one place.
func (j Job) Places(places []Place) Pairs {
	return j.run(func(g *grid) (kind, error) {
		n := len(places)
		if n > maxItems {
			return nil, ErrTooLarge
		}
		s := &pointJoin{grid: g, ids: make([]geo.ID, n), places: make([]shape.XY, n)}
		g.first = make([]uint32, n+1)
		order := curveOrder(n, func(i int) shape.XY { return places[i].At })
		g.noteSides(n, func(object int) int { return int(order[object]) })
		for object, i := range order {
			s.ids[object], s.places[object], g.first[object+1] = places[i].ID, places[i].At, uint32(object+1)
		}
		g.owners = g.first[:n]
		return s, s.index()
	})
}

// Tracks joins objects by those of their reports that are at most the job's Gap
// apart. Each object's rows are in order of time, and none is a tombstone.
func (j Job) Tracks(rows []fixed.Row) Pairs {
	return j.run(func(g *grid) (kind, error) {
		if len(rows) > maxItems {
			return nil, ErrTooLarge
		}
		poll := query.Poller{Check: j.Check}
		heads, next := j.link(rows, &poll)
		if poll.Err != nil {
			return nil, poll.Err
		}
		s := &pointJoin{grid: g, places: make([]shape.XY, 0, len(rows)), dwells: make([]dwell, 0, len(rows))}
		g.first, g.owners = []uint32{0}, make([]uint32, 0, len(rows))
		order := curveOrder(len(heads), func(i int) shape.XY { return shape.XYOf(rows[heads[i]].Pos) })
		g.noteSides(len(heads), func(object int) int { return int(heads[order[object]]) })
		for object, i := range order {
			for row := heads[i]; row >= 0; row = next[row] {
				if !poll.Spend(1) {
					return nil, poll.Err
				}
				s.add(uint32(object), rows[row])
			}
			s.ids, g.first = append(s.ids, rows[heads[i]].ID), append(g.first, uint32(len(s.places)))
		}
		return s, s.index()
	})
}

// link returns each object's first row, and for each row the object's next, or -1.
func (j *Job) link(rows []fixed.Row, poll *query.Poller) (heads, next []int32) {
	next = make([]int32, len(rows))
	objects, object := map[geo.ID]int{}, 0
	for i := len(rows) - 1; i >= 0 && poll.Spend(1); i-- {
		if j.sideOf(i) != j.sideOf(i+1) {
			clear(objects)
		}
		if id := rows[i].ID; len(objects) == 0 || id != rows[i+1].ID {
			var known bool
			if object, known = objects[id]; !known {
				object, objects[id], heads = len(heads), len(heads), append(heads, -1)
			}
		}
		next[i], heads[object] = heads[object], int32(i)
	}
	return heads, next
}

func (s *pointJoin) add(object uint32, row fixed.Row) {
	at, t, last := shape.XYOf(row.Pos), int64(row.Time), len(s.places)-1
	if last >= 0 && s.owners[last] == object && s.places[last] == at && s.slab(s.dwells[last].From) == s.slab(t) {
		s.dwells[last].To = t
		return
	}
	s.owners, s.places, s.dwells = append(s.owners, object), append(s.places, at), append(s.dwells, dwell{From: t, To: t})
}

// slab counts from a time that is more than any gap before the first report.
func (j *Job) slab(t int64) int64 { return (t - 2*int64(geo.MinTime)) / (2*int64(j.Gap) + 1) }

func (j *Job) slabStart(slab int64) int64 { return slab*(2*int64(j.Gap)+1) + 2*int64(geo.MinTime) }

func (s *pointJoin) dwell(item int) dwell {
	if s.dwells == nil {
		return dwell{}
	}
	return s.dwells[item]
}

func (s *pointJoin) index() error {
	n := len(s.places)
	s.centres = make([]kdtree.Vector, n)
	if err := s.each(n, 4, func(i int) { s.centres[i] = kdtree.VectorOf(s.Space, s.places[i]) }); err != nil {
		return err
	}
	radius, apart := 0.0, spacing(s.objects(), func(object int) kdtree.Vector { return s.centres[s.first[object]] })
	if s.isCrowded() {
		var err error
		if radius, err = s.bundleAll(); err != nil {
			return err
		}
		apart = min(apart, s.stride())
	}
	s.addLevel(len(s.places), radius, apart)
	if s.dwells == nil {
		return s.fill(func(int) int64 { return 0 })
	}
	return s.fill(func(item int) int64 { return s.slab(s.dwells[item].From) })
}

func (s *pointJoin) id(object int) geo.ID { return s.ids[object] }

func (s *pointJoin) meet(p *probe, object int) error {
	gap := int64(s.Gap)
	for item := int(s.first[object]); item < int(s.first[object+1]); item++ {
		var first, last int64
		mine := s.dwell(item)
		if s.dwells != nil {
			first, last = s.slab(mine.From-gap), s.slab(mine.To+gap)
		}
		p.near = p.near[:0]
		for slab := first; slab <= last; slab++ {
			p.near = s.appendNear(p.near, item, s.radius(item), slab)
		}
		for _, other := range p.near {
			if theirs := s.dwell(int(other)); theirs.From-mine.To <= gap && mine.From-theirs.To <= gap {
				s.measure(p, item, int(other))
			}
		}
		if !p.poll.Spend(lookUp + len(p.near)) {
			break
		}
	}
	return p.poll.Err
}

func (s *pointJoin) measure(p *probe, item, other int) {
	if s.bundles != nil && (s.bundles[item] != nil || s.bundles[other] != nil) {
		s.measureBundles(p, item, other)
		return
	}
	m, _ := p.match(s.owners[other])
	squared := s.centres[item].Minus(s.centres[other]).Squared()
	if squared > m.limit {
		return
	}
	if distance := shape.Distance(s.Space, s.places[item], s.places[other]); distance < m.distance {
		const rounding = 1e-3 // steps
		chord := math.Sqrt(squared)*(1+1e-9) + rounding
		m.distance, m.limit = distance, chord*chord
	}
}
