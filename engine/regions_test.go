package engine_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

// liveHeap returns the bytes of the Go heap that are in use outside pools.
func liveHeap() int64 {
	runtime.GC()
	runtime.GC() // A sync.Pool lets go at the second cycle.
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// wantCounted checks that the engine's figure is within a fifth of the heap's growth.
func wantCounted(t *testing.T, counted, heap int64) {
	t.Helper()
	t.Logf("%d bytes counted and %d on the heap", counted, heap)
	if math.Abs(float64(counted-heap)) > float64(heap)/5 {
		t.Errorf("Stats.Memory grew by %d bytes and the heap by %d", counted, heap)
	}
}

// star returns a polygon about x,0 whose vertices are 1 and inner from there by turns.
func star(vertices int, x, inner float64) geo.Polygon {
	outline := make(geo.Ring, vertices)
	for i := range outline {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(vertices))
		radius := []float64{1, inner}[i%2]
		outline[i] = geo.Point{X: x + radius*cos, Y: radius * sin}
	}
	return geo.Polygon{{Outline: outline}}
}

func TestQueriedPolygonsAreBoundedCountedAndFreed(t *testing.T) {
	const limit = 64 << 20
	e := open(t, engine.Options{NoHistory: true, MemoryLimit: limit})
	check(t, e.Update(report(1, 0, 0, 0)))
	counted, heap := e.Stats().Memory, liveHeap()
	for i := range 300 {
		wantIDs(t, e.Now().In(star(1000, float64(i)/1000, 1)), 1)
	}
	grown := liveHeap() - heap
	wantCounted(t, e.Stats().Memory-counted, grown)
	if grown > limit/12 {
		t.Errorf("the polygons hold %d bytes under a limit of %d", grown, limit)
	}
	check(t, e.Close())
	if left := liveHeap() - heap; left > grown/4 {
		t.Errorf("%d of %d bytes are left after Close", left, grown)
	}
	runtime.KeepAlive(e)
}

// A fuse is a context that is cancelled by the last of so many looks at its error.
type fuse struct {
	context.Context
	cancel func()
	left   atomic.Int64
}

func newFuse(t *testing.T, looks int64) *fuse {
	f := new(fuse)
	f.Context, f.cancel = context.WithCancel(t.Context())
	f.left.Store(looks)
	return f
}

func (f *fuse) Err() error {
	if f.left.Add(-1) == 0 {
		f.cancel()
	}
	return f.Context.Err()
}

func TestIndexingAPolygonStopsWithTheContext(t *testing.T) {
	polygon := star(20_000, 0, 0.5)
	count := func(v engine.View) error { _, err := v.Count(); return err }
	for name, ask := range map[string]func(context.Context, *engine.Engine) error{
		"In first":      func(ctx context.Context, e *engine.Engine) error { return count(e.Now().In(polygon).Context(ctx)) },
		"Context first": func(ctx context.Context, e *engine.Engine) error { return count(e.Now().Context(ctx).In(&polygon)) },
		"PossiblyIn": func(ctx context.Context, e *engine.Engine) error {
			_, err := e.Now().Context(ctx).PossiblyIn(nil, polygon, engine.Uncertainty{}, 0)
			return err
		},
		"Visits": func(ctx context.Context, e *engine.Engine) error {
			for _, err := range e.During(0, 1).Context(ctx).Visits([]geo.Region{polygon}, 0) {
				return err
			}
			return nil
		},
		"SetFences": func(ctx context.Context, e *engine.Engine) error {
			return e.SetFencesContext(ctx, engine.Fence{Name: "star", Region: polygon})
		},
	} {
		t.Run(name, func(t *testing.T) {
			// The engine is empty, so nothing but indexing looks at the context this often.
			e := open(t, engine.Options{})
			before := e.Stats().Memory
			if err := ask(newFuse(t, 30), e); !errors.Is(err, context.Canceled) || errors.Is(err, engine.ErrInvalid) {
				t.Errorf("got %v", err)
			}
			if kept := e.Stats().Memory - before; kept != 0 {
				t.Errorf("%d bytes were kept", kept)
			}
			check(t, ask(t.Context(), e))
		})
	}
}

func TestAViewIndexesItsPolygonOnceAndAsItWasGiven(t *testing.T) {
	e := open(t, engine.Options{NoHistory: true, MemoryLimit: 16 << 20}) // The cache is too small for it.
	check(t, e.UpdateBatch([]geo.Report{report(1, 0, 0.1, 0), report(2, 0, -0.4, 0), report(3, 0, 1.05, 0)}))
	polygon := star(20_000, 0, 0.5)
	v := e.Now().In(polygon).In(star(100, 0.8, 1))
	clear(polygon[0].Outline)
	if _, err := v.Context(newFuse(t, 30)).Count(); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	wantIDs(t, v, 1)
	wantIDs(t, v.Context(newFuse(t, 30)), 1)
}
