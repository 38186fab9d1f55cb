package join

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/fixed"
	"github.com/mmgrid/mmgrid/internal/shape"
)

// A Place is where an object is, in whole steps.
type Place struct {
	ID geo.ID
	At shape.XY
}

// sightings is the join of objects that are seen at places. An item is a place.
type sightings struct {
	*grid
	ids    []geo.ID   // for each object
	places []shape.XY // for each item
	stays  []stay     // for each item; nil if time plays no part
}

// A stay is the first and last of an object's consecutive reports at one position
// in one slab. A slab is about two gaps long, so two stays are at most a gap apart
// just if two of their reports are.
type stay struct {
	from, to geo.Time
}

// Places joins distinct objects, each at one place.
func (j Job) Places(places []Place) Pairs {
	return j.run(func(g *grid) (kind, error) {
		n := len(places)
		if n > maxItems {
			return nil, ErrTooLarge
		}
		s := &sightings{grid: g, ids: make([]geo.ID, n), places: make([]shape.XY, n)}
		g.first = make([]uint32, n+1)
		for object, i := range curveOrder(n, func(i int) shape.XY { return places[i].At }) {
			s.ids[object], s.places[object], g.first[object+1] = places[i].ID, places[i].At, uint32(object+1)
		}
		g.owners = g.first[:n]
		return s, s.index()
	})
}

// Tracks joins objects by those of their reports that are at most the job's Gap
// apart. Each object's rows are in order of time, and none is a removal.
func (j Job) Tracks(rows []fixed.Row) Pairs {
	return j.run(func(g *grid) (kind, error) {
		if len(rows) > maxItems {
			return nil, ErrTooLarge
		}
		heads, next := link(rows)
		s := &sightings{grid: g, places: make([]shape.XY, 0, len(rows)), stays: make([]stay, 0, len(rows))}
		g.first, g.owners = []uint32{0}, make([]uint32, 0, len(rows))
		for object, i := range curveOrder(len(heads), func(i int) shape.XY { return shape.XYOf(rows[heads[i]].Pos) }) {
			if err := j.Check(); err != nil {
				return nil, err
			}
			for row := heads[i]; row >= 0; row = next[row] {
				s.add(uint32(object), rows[row])
			}
			s.ids, g.first = append(s.ids, rows[heads[i]].ID), append(g.first, uint32(len(s.places)))
		}
		return s, s.index()
	})
}

// link returns each object's first row, and for each row the object's next, or -1.
func link(rows []fixed.Row) (heads, next []int32) {
	next = make([]int32, len(rows))
	objects, object := map[geo.ID]int{}, 0
	for i := len(rows) - 1; i >= 0; i-- {
		if id := rows[i].ID; i == len(rows)-1 || id != rows[i+1].ID {
			var known bool
			if object, known = objects[id]; !known {
				object, objects[id], heads = len(heads), len(heads), append(heads, -1)
			}
		}
		next[i], heads[object] = heads[object], int32(i)
	}
	return heads, next
}

func (s *sightings) add(object uint32, row fixed.Row) {
	at, last := shape.XYOf(row.Pos), len(s.places)-1
	if last >= 0 && s.owners[last] == object && s.places[last] == at && s.slab(s.stays[last].from) == s.slab(row.Time) {
		s.stays[last].to = row.Time
		return
	}
	s.owners, s.places, s.stays = append(s.owners, object), append(s.places, at), append(s.stays, stay{row.Time, row.Time})
}

// slab counts from a time that is more than any gap before the first report.
func (s *sightings) slab(t geo.Time) int64 { return int64((t - 2*geo.MinTime) / (2*s.Gap + 1)) }

func (s *sightings) stay(item int) stay {
	if s.stays == nil {
		return stay{}
	}
	return s.stays[item]
}

func (s *sightings) index() error {
	n := len(s.places)
	s.centres = make([]vector, n)
	if err := s.each(n, 4, func(i int) { s.centres[i] = vectorOf(s.Space, s.places[i]) }); err != nil {
		return err
	}
	s.addLevel(n, 0, spacing(s.objects(), func(object int) vector { return s.centres[s.first[object]] }))
	if s.stays == nil {
		return s.fill(func(int) int64 { return 0 })
	}
	return s.fill(func(item int) int64 { return s.slab(s.stays[item].from) })
}

func (s *sightings) id(object int) geo.ID { return s.ids[object] }

func (s *sightings) meet(p *probe, object int) error {
	for item := int(s.first[object]); item < int(s.first[object+1]); item++ {
		var first, last int64
		mine := s.stay(item)
		if s.stays != nil {
			if err := s.Check(); err != nil {
				return err
			}
			first, last = s.slab(mine.from-s.Gap), s.slab(mine.to+s.Gap)
		}
		p.near = p.near[:0]
		for slab := first; slab <= last; slab++ {
			p.near = s.appendNear(p.near, item, 0, slab)
		}
		for _, other := range p.near {
			if theirs := s.stay(int(other)); theirs.from-mine.to <= s.Gap && mine.from-theirs.to <= s.Gap {
				s.measure(p, item, int(other))
			}
		}
	}
	return nil
}

func (s *sightings) measure(p *probe, item, other int) {
	m, _ := p.match(s.owners[other])
	squared := s.centres[item].minus(s.centres[other]).squared()
	if squared > m.limit {
		return
	}
	if distance := shape.Distance(s.Space, s.places[item], s.places[other]); distance < m.distance {
		const rounding = 1e-3 // steps
		chord := math.Sqrt(squared)*(1+1e-9) + rounding
		m.distance, m.limit = distance, chord*chord
	}
}
