// Ownindex is mmbench with one more index. Copy it into a module of your own, and
// replace the strips by your idea:
//
//	go run . --index strips,pgrid,engine
//	go run . sweep strips --values 1000,10000,100000 --out results
//	go run . figure pgrid-15 --out results
package main

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/harness"
	"github.com/mmgrid/mmgrid/geo"
)

func main() {
	harness.Main(harness.Kind{
		Name:    "strips",
		Summary: "strips of latitude, with a map by ID",
		Answers: harness.Range,
		Parameters: []harness.Parameter{
			{Name: "strips", Usage: "number of strips", Default: 4000, Min: 1, Max: 1e6, Whole: true},
		},
		Open: func(c harness.Config) (harness.Index, error) {
			return &strips{
				bounds: c.Bounds,
				strips: make([][]object, int(c.Parameters["strips"])),
				places: make(map[geo.ID]place, c.Objects),
			}, nil
		},
	})
}

type strips struct {
	bounds geo.Box
	strips [][]object // from south to north
	places map[geo.ID]place
}

var _ harness.RangeQuerier = (*strips)(nil)

type object struct {
	id geo.ID
	geo.Point
}

type place struct{ strip, slot int }

func (s *strips) stripAt(latitude float64) int {
	south, north := s.bounds.Min.Y, s.bounds.Max.Y
	if latitude >= north {
		return len(s.strips) - 1
	}
	if latitude <= south {
		return 0
	}
	return min(int((latitude-south)/(north-south)*float64(len(s.strips))), len(s.strips)-1)
}

func (s *strips) Update(_ int, batch []geo.Report) error {
	for _, r := range batch {
		to := s.stripAt(r.Point.Y)
		old, known := s.places[r.ID]
		if known && old.strip == to {
			s.strips[to][old.slot].Point = r.Point
			continue
		}
		if known {
			s.remove(old)
		}
		s.places[r.ID] = place{to, len(s.strips[to])}
		s.strips[to] = append(s.strips[to], object{r.ID, r.Point})
	}
	return nil
}

// remove fills the place with the last object of its strip.
func (s *strips) remove(p place) {
	strip := s.strips[p.strip]
	last := strip[len(strip)-1]
	strip[p.slot], s.places[last.id] = last, p
	s.strips[p.strip] = strip[:len(strip)-1]
}

func (s *strips) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	for _, strip := range s.strips[s.stripAt(box.Min.Y) : s.stripAt(box.Max.Y)+1] {
		for _, o := range strip {
			if box.Min.X <= o.X && o.X <= box.Max.X && box.Min.Y <= o.Y && o.Y <= box.Max.Y {
				dst = append(dst, o.id)
			}
		}
	}
	return dst, nil
}

func (s *strips) Close() error { return nil }
