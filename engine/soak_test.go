package engine_test

// A service's long life in a few seconds. The clock is that of package synctest, so
// expiry, retention and the store's retries all run by themselves, in simulated time.
// Named objects keep coming and going while the engine is asked, filled to its limit,
// restarted and given a failing disk.

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

const (
	soakRound     = 10 * time.Second
	soakExpiry    = 25 * time.Second
	soakRetention = 2 * time.Minute
	// Each era ends in one of the faults. Writes must be back within soakRecovery rounds of its end.
	soakEra, soakRecovery = 40, 20
	soakBirths            = 150
	// soakNames is about the names in use and the released ones that any engine keeps. A flood
	// may shed them, and coming back to this many is not growth.
	soakNames = 10_000
	// soakMemory is about what those names take, with the slab of records and the forecast that
	// a flood may leave behind.
	soakMemory = 6 << 20
)

var (
	soakTown  = geo.Box{Min: geo.Point{X: 10, Y: 50}, Max: geo.Point{X: 10.5, Y: 50.5}}
	soakFence = geo.Box{Min: geo.Point{X: 10, Y: 50}, Max: geo.Point{X: 10.2, Y: 50.5}}
)

func TestLongServiceStaysFlatAndKeepsTakingWrites(t *testing.T) {
	eras := 9
	if testing.Short() {
		eras = 2
	}
	for name, options := range map[string]engine.Options{
		"history in a store": {Dir: "store", MemoryLimit: 24 << 20},
		"present in a store": {Dir: "store", NoHistory: true},
		"history in memory":  {MemoryLimit: 24 << 20},
		"present in memory":  {MemoryLimit: 24 << 20, NoHistory: true},
	} {
		t.Run(name, func(t *testing.T) {
			rng := seeded.Rand(1, uint64(len(name)))
			synctest.Test(t, func(t *testing.T) {
				s := newSoak(t, rng, options)
				defer func() { check(t, s.Close()) }()
				var levels []level
				for range eras {
					levels = append(levels, s.era())
				}
				wantFlat(t, levels)
			})
		})
	}
}

// A level is how much an engine holds at the calm end of an era.
type level struct{ memory, names, files, goroutines int }

// wantFlat compares the last third of the levels with the one before. The first fills
// all that is kept for a while on purpose.
func wantFlat(t *testing.T, levels []level) {
	t.Logf("%+v", levels)
	third := len(levels) / 3
	for name, of := range map[string]func(level) int{
		"memory": func(l level) int { return max(l.memory, soakMemory) }, "names": func(l level) int { return max(l.names, soakNames) },
		"files": func(l level) int { return l.files }, "goroutines": func(l level) int { return l.goroutines },
	} {
		var before, after int
		for i := range third {
			before, after = max(before, of(levels[third+i])), max(after, of(levels[2*third+i]))
		}
		if after > before*5/4+4 {
			t.Errorf("%s grew from %d to %d", name, before, after)
		}
	}
}

type soak struct {
	*engine.Engine
	*rand.Rand
	t       *testing.T
	options engine.Options
	disk    *crashfs.FS
	events  *engine.Subscription

	world   *oracle.World
	guests  map[geo.ID]*guest // all that the oracle knows
	members map[string]bool   // of the fence, by its events
	names   int               // made up so far
	refused int               // rounds in a row
}

// A guest is a named object that reports for some rounds.
type guest struct {
	name    string
	rounds  int
	last    geo.Time
	present bool
}

func newSoak(t *testing.T, rng *rand.Rand, options engine.Options) *soak {
	s := &soak{t: t, Rand: rng, options: options, disk: crashfs.New(), world: oracle.New(geo.Earth), guests: map[geo.ID]*guest{}, members: map[string]bool{}}
	s.options.Workers, s.options.ExpireAfter, s.options.Retention = 2, soakExpiry, soakRetention
	s.world.NoHistory = options.NoHistory
	s.open()
	check(t, s.SetFences(engine.Fence{Name: "west", Region: soakFence}))
	return s
}

func (s *soak) open() {
	// A worker that spins until some time has passed would stop the simulated clock.
	*tuning.Of(&s.options) = tuning.Settings{FS: s.disk, Unpinned: true, SharedRows: 1 << 30}
	var err error
	s.Engine, err = engine.Open(s.options)
	check(s.t, err)
	s.events, err = s.Subscribe(engine.SubscribeOptions{})
	check(s.t, err)
}

func (s *soak) now() geo.Time { return geo.TimeOf(time.Now()) }

func (s *soak) era() level {
	if s.options.Dir == "" {
		s.flood()
	} else {
		s.failDisk()
	}
	for i := range soakEra {
		if s.round(); s.refused > soakRecovery {
			s.t.Fatalf("writes have been refused for %d rounds: %v", s.refused, s.Ready())
		}
		if s.options.Dir != "" && s.refused == 0 && i%16 == 15 {
			s.restart()
		}
	}
	check(s.t, s.Ready())
	return s.level()
}

// flood fills the engine with objects far from the town, which then fall silent.
func (s *soak) flood() {
	var err error
	for id := geo.ID(0); err == nil && id < 10_000_000; {
		batch := make([]geo.Report, 1000)
		for i := range batch {
			batch[i] = report(id, s.now(), -s.Float64(), s.Float64())
			id++
		}
		err = s.UpdateBatch(batch)
	}
	if !errors.Is(err, engine.ErrMemoryLimit) {
		s.t.Fatalf("the flood ended with %v", err)
	}
}

func (s *soak) failDisk() {
	failing := []string{"create", "write", "sync", "rename", "syncdir", "remove"}[s.IntN(6)]
	s.disk.Intercept(func(op crashfs.Op) error {
		if op.Name == failing {
			return syscall.ENOSPC
		}
		return nil
	})
	for range 2 + s.IntN(10) {
		s.round()
	}
	s.disk.Intercept(nil)
	s.refused = 0
}

func (s *soak) restart() {
	check(s.t, s.Sync())
	if crashed := s.disk.Crash(s.Rand); s.IntN(2) == 0 {
		s.disk = crashed
	}
	check(s.t, s.Close())
	s.open()
}

func (s *soak) level() level {
	files, _ := s.disk.List("store")
	// A flood trims the ring of events, which then doubles again, up to its own limit.
	l := level{memory: int(s.Stats().Memory - s.EventMemory()), files: len(files), goroutines: runtime.NumGoroutine()}
	for n := range s.names {
		if _, known := s.Lookup(soakName(n)); known {
			l.names++
		}
	}
	return l
}

func soakName(n int) string { return fmt.Sprint("visitor-", n) }

func (s *soak) round() {
	if s.refused++; s.write() {
		s.refused = 0
	}
	time.Sleep(soakRound)
	synctest.Wait()
	for id, v := range s.guests {
		silence := time.Duration(s.now()-v.last) * time.Millisecond
		if v.present && silence >= soakExpiry {
			s.world.Remove(id, v.last)
			v.present, v.rounds = false, 0
		}
		if silence > soakRetention/2 {
			s.world.Forget(id, geo.MinTime, geo.MaxTime)
			delete(s.guests, id)
		}
	}
	s.ask()
	s.follow()
}

// taken reports whether a change was made, and fails unless a refusal has a good reason.
func (s *soak) taken(err error) bool {
	s.t.Helper()
	if err != nil && !errors.Is(err, engine.ErrMemoryLimit) && !errors.Is(err, syscall.ENOSPC) {
		s.t.Fatal(err)
	}
	return err == nil
}

func (s *soak) write() bool {
	var batch []geo.Report
	born := map[geo.ID]string{}
	for range soakBirths {
		name := soakName(s.names)
		s.names++
		id, err := s.ID(name)
		if !s.taken(err) {
			return false
		}
		if s.IntN(4) == 0 { // Its only report is dated wrongly.
			if err := s.Update(report(id, s.now().Add(time.Hour), 0, 0)); err == nil {
				s.t.Fatal("a report of the future was taken")
			}
		} else {
			born[id], batch = name, append(batch, s.report(id))
		}
	}
	for _, id := range slices.Sorted(maps.Keys(s.guests)) {
		if v := s.guests[id]; v.rounds > 0 {
			batch = append(batch, s.report(id))
		} else if v.present && s.IntN(3) == 0 {
			s.dismiss(id, v)
		}
	}
	if !s.taken(s.UpdateBatch(batch)) {
		return false
	}
	s.world.Update(batch...)
	for _, r := range batch {
		if name, ok := born[r.ID]; ok {
			s.guests[r.ID] = &guest{name: name, rounds: 1 + s.IntN(15), present: true}
			if s.IntN(5) == 0 && s.taken(s.Tag(r.ID, "bus")) {
				s.world.Tag(r.ID, "bus")
			}
		}
		s.guests[r.ID].rounds--
		s.guests[r.ID].last = r.Time
	}
	return true
}

func (s *soak) report(id geo.ID) geo.Report {
	r := report(id, s.now(), soakTown.Min.X+s.Float64()/2, soakTown.Min.Y+s.Float64()/2)
	r.Velocity = geo.Moving(30*s.Float64(), 360*s.Float64())
	return r
}

// dismiss takes away an object that would otherwise expire.
func (s *soak) dismiss(id geo.ID, v *guest) {
	if s.IntN(10) > 0 {
		if s.taken(s.Remove(id, s.now())) {
			s.world.Remove(id, s.now())
			v.present = false
		}
	} else if s.taken(s.Erase(id)) {
		s.world.Erase(id)
		delete(s.guests, id)
	}
}

func (s *soak) ask() {
	x, y, now := soakTown.Min.X+s.Float64()/4, soakTown.Min.Y+s.Float64()/4, s.now()
	triangle := geo.Polygon{{Outline: geo.Ring{{X: x, Y: y}, {X: x + 0.25, Y: y}, {X: x, Y: y + 0.25}}}}
	wantIDs(s.t, s.Now().In(triangle), s.world.Now(now).In(triangle).IDs()...)
	wantIDs(s.t, s.Now().Tagged("bus"), s.world.Now(now).Tagged("bus").IDs()...)
	if s.IntN(4) == 0 {
		ahead := now.Add(time.Minute)
		wantIDs(s.t, s.Predict(ahead).In(triangle), s.world.Predict(ahead).In(triangle).IDs()...)
	}
	if from := now.Add(-soakRetention / 3); !s.options.NoHistory {
		wantIDs(s.t, s.During(from, now).In(triangle), s.world.During(from, now).In(triangle).IDs()...)
	}
}

// follow checks that the fence's events, by name, add up to its members.
func (s *soak) follow() {
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	missed := false
	for e, err := range s.events.Events(ended) {
		switch {
		case err != nil || missed || e.Kind == engine.Cross:
		case e.Kind == engine.Gap && s.options.Dir == "": // A full engine gives up events to make room.
			missed = true
		case e.Kind == engine.Gap || s.members[e.Name] == (e.Kind == engine.Enter):
			s.t.Fatalf("unexpected event %+v", e)
		case e.Kind == engine.Enter:
			s.members[e.Name] = true
		default:
			delete(s.members, e.Name)
		}
	}
	want := map[string]bool{}
	for _, id := range s.world.Now(s.now()).In(soakFence).IDs() {
		want[s.guests[id].name] = true
	}
	if missed {
		s.members = want
	} else if !maps.Equal(s.members, want) {
		s.t.Fatalf("the events leave %d members of the fence, want %d", len(s.members), len(want))
	}
}
