package engine_test

import (
	"errors"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

// A limited is an engine with a memory limit, and a fleet in one square degree.
type limited struct {
	*engine.Engine
	t    *testing.T
	rand *rand.Rand
	time geo.Time
	west float64
}

func openLimited(t *testing.T, options engine.Options) *limited {
	t.Helper()
	e, err := engine.Open(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = e.Close() })
	return &limited{Engine: e, t: t, rand: rand.New(rand.NewPCG(1, 2))}
}

// report moves the objects from first up to end, and returns the first that was refused.
func (l *limited) report(first, end geo.ID) (geo.ID, error) {
	l.time += 1000
	for ; first < end; first += 500 {
		var batch []geo.Report
		for id := first; id < min(first+500, end); id++ {
			p := geo.Point{X: l.west + l.rand.Float64(), Y: l.rand.Float64()}
			batch = append(batch, geo.Report{ID: id, Time: l.time, Point: p, Velocity: geo.Moving(10, 90)})
		}
		if err := l.UpdateBatch(batch); err != nil {
			return first, err
		}
	}
	return end, nil
}

func (l *limited) mustReport(end geo.ID) {
	l.t.Helper()
	if id, err := l.report(0, end); err != nil {
		l.t.Fatalf("object %d: %v", id, err)
	}
}

// fill adds objects until the engine refuses, and returns the end of their IDs.
func (l *limited) fill(first geo.ID) geo.ID {
	l.t.Helper()
	end, err := l.report(first, first+10_000_000)
	if !errors.Is(err, engine.ErrMemoryLimit) {
		l.t.Fatalf("filling the engine ended with %v", err)
	}
	return end
}

func (l *limited) awaitMemory(most int64) {
	l.t.Helper()
	for deadline := time.Now().Add(time.Minute); l.Stats().Memory > most; time.Sleep(time.Millisecond) {
		if _ = l.Ready(); time.Now().After(deadline) {
			l.t.Fatalf("the engine still holds %d bytes, want at most %d", l.Stats().Memory, most)
		}
	}
}

func TestPredictionNeverStopsIngest(t *testing.T) {
	const limit = 8 << 20
	probe := openLimited(t, engine.Options{NoHistory: true, MemoryLimit: limit, Workers: 2})
	capacity := probe.fill(0)
	for _, percent := range []geo.ID{55, 70} {
		l, objects := openLimited(t, engine.Options{NoHistory: true, MemoryLimit: limit, Workers: 2}), capacity*percent/100
		for range 3 {
			l.mustReport(objects)
			around := geo.Box{Min: geo.Point{X: -1, Y: -1}, Max: geo.Point{X: 2, Y: 2}}
			if n, err := l.Predict(l.time + 60_000).In(around).Count(); n != int(objects) || err != nil {
				t.Fatalf("predicted %d of %d objects: %v", n, objects, err)
			}
		}
		// The index of predictions makes way for a fleet that grows.
		l.mustReport(capacity * 75 / 100)
		l.awaitMemory(limit)
	}
}

func TestRemovedObjectsLeaveRoom(t *testing.T) {
	const limit = 8 << 20
	for _, kept := range []float64{0, 0.6} {
		l := openLimited(t, engine.Options{NoHistory: true, MemoryLimit: limit, Workers: 2})
		end := l.fill(0)
		capacity := int(end)
		for range 3 {
			for id := range end {
				if l.rand.Float64() < kept {
					continue
				}
				if err := l.Remove(id, l.time); err != nil {
					t.Fatal(err)
				}
			}
			if err := l.Ready(); err != nil {
				t.Fatalf("with %d of %d objects left: %v", l.Stats().Objects, capacity, err)
			}
			end = l.fill(end)
			if n := l.Stats().Objects; n < capacity*2/3 { // The index by ID may have doubled.
				t.Fatalf("%d objects fit where %d did", n, capacity)
			}
			l.awaitMemory(limit * 5 / 4)
		}
	}
}

func TestVacantRecordsAreNoRoomForOtherThings(t *testing.T) {
	const limit = 8 << 20
	l := openLimited(t, engine.Options{NoHistory: true, MemoryLimit: limit, Workers: 2})
	for id := range l.fill(0) {
		if err := l.Remove(id, l.time); err != nil {
			t.Fatal(err)
		}
	}
	var err error
	for id := geo.ID(0); err == nil && id < 1_000_000; id++ {
		err = l.Tag(id, "spare")
	}
	if !errors.Is(err, engine.ErrMemoryLimit) {
		t.Fatalf("tagging ended with %v", err)
	}
	l.awaitMemory(limit * 13 / 10)
}

func TestFleetThatMigratesStaysWithinTheLimit(t *testing.T) {
	const limit = 4 << 20
	l := openLimited(t, engine.Options{NoHistory: true, MemoryLimit: limit, Workers: 2, CellSize: 5000})
	for ; l.west < 20; l.west++ {
		// A grid that has never been rebuilt cannot tell its empty pages at once.
		for deadline := time.Now().Add(time.Minute); ; time.Sleep(time.Millisecond) {
			if _, err := l.report(0, 25_000); err == nil {
				break
			} else if time.Now().After(deadline) {
				t.Fatalf("at longitude %v: %v", l.west, err)
			}
		}
	}
	l.awaitMemory(limit)
}

func TestForgottenHistoryLeavesRoom(t *testing.T) {
	l := openLimited(t, engine.Options{MemoryLimit: 2 << 20, Workers: 2})
	var err error
	for round := 0; err == nil && round < 10_000; round++ {
		_, err = l.report(0, 500)
	}
	if !errors.Is(err, engine.ErrMemoryLimit) || !errors.Is(l.Ready(), engine.ErrMemoryLimit) {
		t.Fatalf("filling ended with %v, and Ready says %v", err, l.Ready())
	}
	for id := range geo.ID(500) {
		if err := l.Forget(id, geo.MinTime, l.time-1); err != nil {
			t.Fatal(err)
		}
	}
	for deadline := time.Now().Add(time.Minute); l.Ready() != nil; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("with all history forgotten: %v", l.Ready())
		}
	}
	l.mustReport(500)
}

func TestKeptEventsAreCountedAndMakeWayForWrites(t *testing.T) {
	const limit, objects = 8 << 20, 10_000
	l := openLimited(t, engine.Options{NoHistory: true, MemoryLimit: limit, Workers: 2})
	check(t, l.SetFences(engine.Fence{Name: "west", Region: geo.Box{Max: geo.Point{X: 0.5, Y: 1}}}))
	subscription, err := l.Subscribe(engine.SubscribeOptions{})
	check(t, err)
	defer subscription.Close()
	l.mustReport(objects)
	before, most := l.Stats().Memory, int64(0)
	for range 2 * engine.KeptEvents / (objects / 2) {
		l.mustReport(objects)
		most = max(most, l.Stats().Memory)
	}
	if most < before+2<<20 {
		t.Errorf("memory went from %d to only %d bytes with a full ring of events", before, most)
	}
	l.awaitMemory(limit)
}
