package engine_test

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"sync"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

func numberedFences(n int, region func(i int) geo.Region) []engine.Fence {
	fences := make([]engine.Fence, n)
	for i := range fences {
		fences[i] = engine.Fence{Name: fmt.Sprint(i), Region: region(i)}
	}
	return fences
}

// smallBox holds the point x,0.
func smallBox(x float64) geo.Region {
	return geo.Box{Min: geo.Point{X: x - 0.001, Y: -0.001}, Max: geo.Point{X: x + 0.001, Y: 0.001}}
}

func TestFencesAreCountedTrulyAndFreed(t *testing.T) {
	for name, fences := range map[string][]engine.Fence{
		"boxes":   numberedFences(10_000, func(i int) geo.Region { return smallBox(float64(i) / 100) }),
		"circles": numberedFences(10_000, func(i int) geo.Region { return geo.Circle{Center: geo.Point{X: float64(i) / 100}, Radius: 1e3} }),
		"small":   numberedFences(3000, func(i int) geo.Region { return star(12, float64(i)/100, 1) }),
		"smooth":  numberedFences(100, func(i int) geo.Region { return star(1000, float64(i), 1) }),
		"spiky":   numberedFences(30, func(i int) geo.Region { return star(1000, float64(i), 0.01) }),
	} {
		t.Run(name, func(t *testing.T) {
			e := open(t, engine.Options{NoHistory: true})
			counted, heap := e.Stats().Memory, liveHeap()
			check(t, e.SetFences(fences...))
			grown := liveHeap() - heap
			wantCounted(t, e.Stats().Memory-counted, grown)
			for _, f := range fences {
				_, err := e.DropFence(f.Name)
				check(t, err)
			}
			if left := liveHeap() - heap; left > grown/20 || e.Stats().Memory != counted {
				t.Errorf("after dropping all, %d of %d bytes are left and %d are counted", left, grown, e.Stats().Memory-counted)
			}
			check(t, e.SetFences(fences...))
			check(t, e.Close())
			if left := liveHeap() - heap; left > grown/20 {
				t.Errorf("after Close, %d of %d bytes are left", left, grown)
			}
			runtime.KeepAlive(e)
			runtime.KeepAlive(fences)
		})
	}
}

func TestAFenceThatKeepsMovingLeavesNoGarbage(t *testing.T) {
	e := open(t, engine.Options{NoHistory: true})
	check(t, e.SetFences(engine.Fence{Name: "fixed", Region: star(6, 0, 1)}))
	before := e.Stats().Memory
	for i := range 5000 {
		check(t, e.SetFences(engine.Fence{Name: "moving", Region: star(6, float64(i)/30, 1)}))
	}
	if grown := e.Stats().Memory - before; grown > 32<<10 {
		t.Errorf("one fence takes %d bytes", grown)
	}
}

func TestCancelledFencesAreSetWhollyOrNotAtAll(t *testing.T) {
	// The first is made in place, and the second in a new table.
	for _, n := range []int{3, 1500} {
		options := engine.Options{Dir: t.TempDir()}
		e := open(t, options)
		check(t, e.UpdateBatch([]geo.Report{report(1, 0, 1, 0), report(2, 0, 2, 0)}))
		check(t, e.SetFences(numberedFences(2*n, func(int) geo.Region { return smallBox(1) })...))
		s := subscribe(t, e, engine.SubscribeOptions{})
		before, err := e.Fences()
		check(t, err)
		moved := numberedFences(n, func(int) geo.Region { return smallBox(2) })
		for looks := int64(1); ; looks += looks/4 + 1 {
			if err = e.SetFencesContext(newFuse(t, looks), moved...); err == nil {
				break
			}
			after, _ := e.Fences()
			if events := pendingEvents(t, s); !errors.Is(err, context.Canceled) || len(events) > 0 || !reflect.DeepEqual(before, after) {
				t.Fatalf("cancelled at look %d: %v, %d events, or other fences than before", looks, err, len(events))
			}
		}
		check(t, e.Update(report(2, 1, 1, 0))) // It leaves n fences and enters the other n.
		if events := pendingEvents(t, s); len(events) != 4*n {
			t.Errorf("%d events of %d moved fences", len(events), n)
		}
		after, _ := e.Fences()
		check(t, e.Close())
		if stored, _ := open(t, options).Fences(); !reflect.DeepEqual(stored, after) {
			t.Error("the store has other fences")
		}
	}
}

func TestAChangeOfFencesWithMoreEventsThanAreKeptGivesThemAll(t *testing.T) {
	const objects, fences = 10_000, 30
	e := open(t, engine.Options{NoHistory: true})
	check(t, e.UpdateBatch(fleet(objects, 0)))
	s := subscribe(t, e, engine.SubscribeOptions{})
	all := numberedFences(fences, func(int) geo.Region { return e.Space().Bounds() })
	check(t, e.SetFences(all...))
	if events := pendingEvents(t, s); events[len(events)-1].Seq != objects*fences {
		t.Errorf("the last event is %+v", events[len(events)-1])
	}
}

// A gate is a context that calls a function at each look at its error.
type gate struct {
	context.Context
	look func()
}

func (g gate) Err() error {
	g.look()
	return nil
}

func TestUpdatesGoOnWhileManyFencesAreIndexed(t *testing.T) {
	const n = 2000
	e := open(t, engine.Options{Workers: 1})
	var looks, moved int
	var updates sync.WaitGroup
	defer updates.Wait()
	// Checking, indexing and listing each look once for each fence.
	ctx := gate{t.Context(), func() {
		if looks++; looks%(n/2) == 0 && looks < 3*n {
			moved++
			updates.Go(func() { _ = e.Update(report(geo.ID(moved), 0, 0, 0)) })
			eventually(t, "an update amid SetFences", func() bool { count, _ := e.Now().Count(); return count == moved })
		}
	}}
	check(t, e.SetFencesContext(ctx, numberedFences(n, func(i int) geo.Region { return smallBox(float64(i) / 100) })...))
	if moved < 5 {
		t.Errorf("the context was looked at only %d times", looks)
	}
}

func TestConcurrentChangesOfFencesLoseNone(t *testing.T) {
	e := open(t, engine.Options{})
	subscribe(t, e, engine.SubscribeOptions{})
	const large = 1500
	// At each look at its context, the large change invites a small one and yields to it.
	invited, small := make(chan struct{}), 0
	ctx := gate{t.Context(), func() {
		select {
		case invited <- struct{}{}:
		default:
		}
		runtime.Gosched()
	}}
	var other sync.WaitGroup
	other.Go(func() {
		for range invited {
			small++
			err := errors.Join(e.SetFences(engine.Fence{Name: fmt.Sprint("small", small), Region: smallBox(9)}),
				e.Update(report(1, geo.Time(small), float64(small%10), 0)))
			if err != nil {
				t.Error(err)
			}
		}
	})
	err := e.SetFencesContext(ctx, numberedFences(large, func(int) geo.Region { return smallBox(1) })...)
	close(invited)
	other.Wait()
	check(t, err)
	if fences, _ := e.Fences(); len(fences) != small+large {
		t.Errorf("%d of %d fences are left", len(fences), small+large)
	}
}

func TestCloseStopsSettingFences(t *testing.T) {
	e := open(t, engine.Options{Workers: 1})
	looks := 0
	ctx := gate{t.Context(), func() {
		if looks++; looks == 10 {
			check(t, e.Close())
		}
	}}
	if err := e.SetFencesContext(ctx, engine.Fence{Name: "star", Region: star(20_000, 0, 0.5)}); !errors.Is(err, engine.ErrClosed) || looks > 15 {
		t.Errorf("got %v after %d looks at the context", err, looks)
	}
}
