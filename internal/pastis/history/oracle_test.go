package history

import (
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

var seeds = flag.Uint64("seeds", 1, "how many seeds the comparison with the oracle tries")

// A script draws reports: mostly the next of some object's walk, but also late
// ones, repeats, and others of the same instant.
type script struct {
	*model
	now, tick geo.Time
	places    map[geo.ID]geo.Point
}

func newScript(m *model, objects int, start, tick geo.Time) *script {
	s := &script{model: m, now: start, tick: tick, places: map[geo.ID]geo.Point{}}
	for i := range objects {
		id := pick(m.Scene, geo.ID(i), geo.ID(i+1)<<32, geo.ID(m.Uint64()))
		m.ids, s.places[id] = append(m.ids, id), m.Point()
	}
	return s
}

func (s *script) report() geo.Report {
	s.now = min(s.now+geo.Time(s.Int64N(int64(2*s.tick))), geo.MaxTime)
	r := geo.Report{ID: pick(s.Scene, s.ids...), Time: s.now}
	r.Point = s.Near(s.places[r.ID], pick(s.Scene, 0, 0.02, 0.02, 0.02, 0.1, 2))
	s.places[r.ID] = r.Point
	switch kind := s.IntN(20); {
	case len(s.sent) == 0:
	case kind == 0:
		r.Time = s.instant()
	case kind == 1:
		r = pick(s.Scene, s.sent...)
	case kind == 2:
		old := pick(s.Scene, s.sent...)
		r.ID, r.Time = old.ID, old.Time
	}
	r.Velocity = s.Velocity(1000)
	return r
}

func (s *script) send(n int) {
	reports := make([]geo.Report, n)
	for i := range reports {
		reports[i] = s.report()
	}
	s.update(reports...)
}

// disturb does one of the things that are not an update.
func (s *script) disturb() {
	old := pick(s.Scene, s.sent...)
	switch kind := s.IntN(20); {
	case kind < 8:
		s.remove(old.ID, pick(s.Scene, old.Time, s.now, s.instant()))
	case kind < 12:
		from, to := s.interval()
		s.forget(old.ID, from, to)
	case kind < 15:
		s.forget(old.ID, old.Time, old.Time)
	case kind == 15:
		succeed(s.core.Flush())
	case kind == 16:
		succeed(s.core.Compact())
	case kind == 17:
		s.spill()
	case kind == 18:
		s.reopen()
	}
}

func TestAnswersAreTheOraclesWhateverTheConfiguration(t *testing.T) {
	for seed := range *seeds {
		for _, scene := range draw.Scenes(seed) {
			t.Run(fmt.Sprint(scene.Name, "/", seed), func(t *testing.T) {
				m := newModel(t, scene, Config{
					Shards:       pick(scene, 1, 2, 3, 4, 512),
					Workers:      1 + scene.IntN(3),
					FragmentRows: pick(scene, 1, 7, 64, 500, 0),
					SealRows:     pick(scene, 16, 200, 1000, 0),
					SlotLength:   pick(scene, 0, time.Millisecond, time.Minute, time.Hour),
				})
				clock := pick(scene, [2]geo.Time{1.7e12, 500}, [2]geo.Time{-700, 1}, [2]geo.Time{-5e11, 1e9}, [2]geo.Time{geo.MinTime, 1 << 43})
				s := newScript(m, pick(scene, 1, 7, 60, 600), clock[0], clock[1])
				for range 16 {
					s.send(1 + s.IntN(200))
					for range s.IntN(5) {
						s.disturb()
					}
					s.ask()
				}
			})
		}
	}
}

// These have enough rows for many parts, slots and cells, and for all workers.
func TestAnswersAreTheOraclesOnLargeSegments(t *testing.T) {
	for name, shape := range map[string]struct {
		scene, objects, rows int
		tick                 geo.Time
	}{
		"seven geese over three years": {4, 7, 10_000, 9e6},
		"a crowd":                      {0, 3000, 40_000, 5},
		"a crowd on few positions":     {8, 1500, 20_000, 1},
	} {
		t.Run(name, func(t *testing.T) {
			m := newModel(t, draw.Scenes(1)[shape.scene], Config{Shards: 2, Workers: 3, FragmentRows: 256})
			s := newScript(m, shape.objects, 1.5e12, shape.tick)
			for range 10 {
				s.send(shape.rows / 10)
				s.remove(pick(s.Scene, s.ids...), s.instant())
			}
			s.ask()
			awaitIndexer(t, s.core)
			s.ask()
			succeed(s.core.Flush())
			s.forget(s.ids[0], s.instant(), s.now)
			s.ask()
			s.reopen()
			s.ask()
		})
	}
}

func TestObjectsThatShareADirectoryTagAreToldApart(t *testing.T) {
	m := newModel(t, draw.Scenes(1)[0], Config{})
	s := newScript(m, 0, 0, 100)
	for id := geo.ID(0); len(m.ids) < 12; id++ {
		if track.Key(id)>>48 == 0 {
			m.ids, s.places[id] = append(m.ids, id), m.Point()
		}
	}
	// Some that share it have no row.
	all := slices.Clone(m.ids)
	m.ids = m.ids[:8]
	s.send(600)
	m.ids = all
	succeed(m.core.Flush())
	for range 40 {
		m.ask()
	}
}
