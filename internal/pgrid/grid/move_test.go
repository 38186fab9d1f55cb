package grid

import (
	"fmt"
	"iter"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// The objects of a stage. Whatever the schedule, the first two are in its window
// throughout and the third never is, though it takes slots in the same cells.
const (
	resident geo.ID = iota
	hopper
	outsider
)

// A stage is a row of four cells on which one writer and one reader take turns, a
// step of the protocol at a time.
type stage struct {
	t      *testing.T
	core   *Core
	window query.Filter
	time   geo.Time
	yield  func(struct{}) bool // of the thread that is running
}

func newStage(t *testing.T) *stage {
	space, err := fixed.NewSpace(geo.Plane(geo.Box{Max: geo.Point{X: 1 << 31, Y: 1 << 31}}))
	must(t, err)
	area, err := shape.Prepare(space, geo.Box{Max: geo.Point{X: 63, Y: 7}})
	must(t, err)
	s := &stage{t: t, window: query.Filter{Area: area}}
	s.core = NewCore(Config{Space: space, Shards: 1, CellSize: 16})
	t.Cleanup(s.core.Close)
	s.put(resident, 2)
	s.put(hopper, 0)
	s.put(outsider, 0)
	return s
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// apply takes rows into a grid of one shard.
func apply(t testing.TB, c *Core, rows ...fixed.Row) {
	s := c.Shard(0)
	must(t, s.Lock())
	defer s.Unlock()
	if len(rows) == 1 {
		s.ApplyOne(&rows[0], s.Expect(rows[0].ID), 0, nil)
	} else {
		s.Apply(rows, 0, nil)
	}
}

func (s *stage) put(id geo.ID, cell int) {
	s.time++
	pos := fixed.At(uint32(16*cell)+uint32(s.time%4), 1)
	if id == outsider {
		pos = fixed.At(pos.X(), 15)
	}
	apply(s.t, s.core, []fixed.Row{{ID: id, Time: s.time, Pos: pos}}...)
}

func (s *stage) count(region geo.Region) int {
	area, err := shape.Prepare(s.core.space, region)
	must(s.t, err)
	n, err := s.core.Count(&query.Filter{Area: area}, geo.MinTime)
	must(s.t, err)
	return n
}

// thread returns a function that runs body for at most so many steps, and reports
// whether it has any left.
func (s *stage) thread(body func()) func(steps int) bool {
	s.core.pause = func(step) {
		if yield := s.yield; yield != nil {
			yield(struct{}{})
			s.yield = yield
		}
	}
	next, _ := iter.Pull(func(yield func(struct{}) bool) {
		s.yield = yield
		body()
	})
	alive := true
	return func(steps int) bool {
		for ; steps > 0 && alive; steps-- {
			_, alive = next()
		}
		s.yield = nil
		return alive
	}
}

const toTheEnd = 1 << 30

// queries return an error unless they find the resident and the hopper, once each.
var queries = map[string]func(*stage) error{
	"IDs": func(s *stage) error {
		ids, err := s.core.IDs(nil, &s.window, geo.MinTime)
		return wantBoth(ids, err)
	},
	"Positions": func(s *stage) error {
		var found []geo.ID
		err := s.core.Positions(&s.window, geo.MinTime, func(ids []geo.ID, at []fixed.Pos) {
			for i, id := range ids {
				if at[i].Y() == 1 && (id == hopper || at[i].X()/16 == 2) {
					found = append(found, id)
				} else {
					s.t.Errorf("object %d was never at %d, %d", id, at[i].X(), at[i].Y())
				}
			}
		})
		return wantBoth(found, err)
	},
	"Count": func(s *stage) error {
		n, err := s.core.Count(&s.window, geo.MinTime)
		if err == nil && n != 2 {
			err = fmt.Errorf("counted %d", n)
		}
		return err
	},
	"Nearest": func(s *stage) error {
		near, err := s.core.Nearest(nil, geo.Point{X: 20, Y: 1}, 3, &s.window, geo.MinTime, nil)
		var ids []geo.ID
		for _, n := range near {
			ids = append(ids, n.ID)
		}
		return wantBoth(ids, err)
	},
}

func wantBoth(ids []geo.ID, err error) error {
	if slices.Sort(ids); err == nil && !slices.Equal(ids, []geo.ID{resident, hopper}) {
		return fmt.Errorf("found %v", ids)
	}
	return err
}

// The writer stops at each step of a move, the reader starts and stops at each of
// its own, and the writer goes on for any number of steps, through further moves
// that would reuse the slot. The reader then ends with the writer still paused,
// which shows too that it waits for no writer.
func TestAPausedMoveAndAPausedQueryMissAndRepeatNothing(t *testing.T) {
	const stepsPerMove, moves = 4, 4
	for name, ask := range queries {
		s := newStage(t)
		for _, route := range [][3]int{{0, 3, 0}, {3, 0, 3}, {3, 1, 0}, {0, 1, 3}} {
			for early := range stepsPerMove + 2 {
				for read, more := 0, true; more; read++ {
					for late := range moves*stepsPerMove + 2 {
						s.put(hopper, route[0])
						s.put(outsider, 2)
						var err error
						reader := s.thread(func() { err = ask(s) })
						writer := s.thread(func() {
							s.put(hopper, route[1])
							s.put(outsider, route[0])
							s.put(hopper, route[2])
							s.put(outsider, route[1])
						})
						writer(early)
						more = reader(read)
						writer(late)
						reader(toTheEnd)
						writer(toTheEnd)
						if err != nil {
							t.Fatalf("%s, route %v, after %d steps of the writer, %d of the reader and %d of the writer: %v",
								name, route, early, read, late, err)
						}
					}
				}
			}
		}
	}
}

// Two readers overlap, so that slots are stable and freed in the middle of each.
func TestRandomSchedulesMissAndRepeatNothing(t *testing.T) {
	for name, ask := range queries {
		s, random, done, answers := newStage(t), seeded.Rand(1, 2), false, 0
		threads := []func(int) bool{s.thread(func() {
			for !done {
				s.put(hopper+geo.ID(random.IntN(2)), random.IntN(4))
			}
		})}
		for range 2 {
			threads = append(threads, s.thread(func() {
				for !done {
					if err := ask(s); err != nil {
						t.Errorf("%s: %v", name, err)
						done = true
					}
					answers++
				}
			}))
		}
		for turn := 0; turn < 30_000 && !done; turn++ {
			i := random.IntN(len(threads))
			threads[i](1 + random.IntN([]int{24, 4, 4}[i]))
		}
		if !done && answers < 100 {
			t.Errorf("%s was answered only %d times", name, answers)
		}
		done = true
		for _, thread := range threads {
			thread(toTheEnd)
		}
	}
}

func TestAQueryPausedAcrossARetuningMissesAndRepeatsNothing(t *testing.T) {
	await.Watchdog(t, "a retuning ends once the query has left")
	for name, ask := range queries {
		for read, more := 1, true; more; read++ {
			s := newStage(t)
			var err error
			reader := s.thread(func() { err = ask(s) })
			more = reader(read)

			old, pause := s.core.present.newest(), s.core.pause
			s.core.pause = func(at step) { // The rebuilder's moves go straight through.
				if at >= afterEnter {
					pause(at)
				}
			}
			halved := s.core.firstSpec()
			halved.dense.Size.X--
			halved.blocks = []fixed.Pos{0}
			rebuilt := make(chan struct{})
			go func() {
				s.core.present.rebuild(s.core.newLayout(old, halved))
				close(rebuilt)
			}()
			s.core.present.await(func() bool {
				shard := s.core.Shard(0)
				shard.mu.Lock()
				defer shard.mu.Unlock()
				return shard.layouts[presentIndex] != old && shard.migrations[presentIndex].table == nil
			})
			s.put(hopper, 3)
			// These start among two layouts, of which only the new has the hopper there.
			must(t, ask(s))
			if n := s.count(geo.Box{Min: geo.Point{X: 48}, Max: geo.Point{X: 63, Y: 7}}); n != 1 {
				t.Errorf("the hopper's new cell has %d objects", n)
			}
			reader(toTheEnd)
			<-rebuilt
			if err != nil {
				t.Fatalf("%s after %d steps: %v", name, read, err)
			}
		}
	}
}

func TestVersionsPileUpOnlyWhileAnOlderQueryRuns(t *testing.T) {
	s := newStage(t)
	hop := func() {
		for i := range 1000 {
			s.put(hopper, i%4)
		}
	}
	hop()
	steady := s.core.Memory()
	if hop(); s.core.Memory() != steady {
		t.Errorf("with no query, memory went from %d to %d bytes", steady, s.core.Memory())
	}
	reader := s.thread(func() { must(t, queries["IDs"](s)) })
	reader(1)
	hop()
	piled := s.core.Memory()
	reader(toTheEnd)
	must(t, s.core.Review())
	if hop(); piled <= steady || s.core.Memory() != piled {
		t.Errorf("%d bytes at first, %d under a query, %d after it", steady, piled, s.core.Memory())
	}
}

// The hopper is in the window untagged, leaves it, and is tagged, all while a
// reader is between its position and its tags.
func TestPlaceAndTagsAreReadAsOfOneInstant(t *testing.T) {
	s, left := newStage(t), false
	s.window.Keep = func(id geo.ID) bool {
		if id == hopper && !left {
			s.put(hopper, 9)
			left = true
		}
		return id == hopper
	}
	if ids, err := s.core.IDs(nil, &s.window, geo.MinTime); len(ids) > 0 || err != nil || !left {
		t.Errorf("found %v: %v", ids, err)
	}
}
