package mmgrid

import (
	"cmp"
	"errors"
	"os"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

// Kind is the engine.
var Kind = index.Kind{
	Name:        "engine",
	Summary:     "mmgrid, through its public API",
	Answers:     index.Range | index.Positions | index.Nearest | index.History | index.Future,
	Parallel:    true,
	Gridded:     true,
	OwnsThreads: true,
	Open:        func(c index.Config) (index.Index, error) { return Open(c) },
}

// An Index is an engine with the methods of package index.
type Index struct {
	Engine    *engine.Engine
	Dir       string // of its store, if it has one
	flush     func() error
	neighbors []scratch // by thread
}

type scratch struct {
	found []engine.Neighbor
	_     [64]byte // keeps threads off each other's cache lines
}

// Open opens an empty engine.
func Open(c index.Config) (_ *Index, err error) {
	x := &Index{neighbors: make([]scratch, c.Threads)}
	if c.Dir != "" {
		if x.Dir, err = os.MkdirTemp(c.Dir, "mmbench-"); err != nil {
			return nil, err
		}
	}
	options := engine.Options{
		Dir: x.Dir, NoHistory: !c.History, Workers: cmp.Or(c.Workers, c.Threads), CellSize: c.CellSize, MemoryLimit: c.MemoryLimit,
	}
	*tuning.Of(&options) = tuning.Settings{Unpinned: c.Unpinned, Shards: c.Shards, SlotLength: c.SlotLength, Drain: &x.flush}
	if x.Engine, err = engine.Open(options); err != nil {
		return nil, errors.Join(err, os.RemoveAll(x.Dir))
	}
	return x, nil
}

// Close closes the engine and removes its store.
func (x *Index) Close() error { return errors.Join(x.Engine.Close(), os.RemoveAll(x.Dir)) }

// Flush waits for the engine's background work, and for the disk.
func (x *Index) Flush() error { return errors.Join(x.flush(), x.Engine.Sync()) }

// Update takes a batch of one report as a user would, by the single call.
func (x *Index) Update(_ int, batch []geo.Report) error {
	if len(batch) == 1 {
		return x.Engine.Update(batch[0])
	}
	return x.Engine.UpdateBatch(batch)
}

// Range implements [index.RangeQuerier].
func (x *Index) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	return x.Engine.Now().In(box).IDs(dst)
}

// Positions implements [index.PositionsQuerier].
func (x *Index) Positions(_ int, dst []index.Position, box geo.Box) ([]index.Position, error) {
	return x.Engine.Now().In(box).Positions(dst)
}

// Nearest implements [index.NearestQuerier].
func (x *Index) Nearest(thread int, dst []geo.ID, p geo.Point, k int) (_ []geo.ID, err error) {
	s := &x.neighbors[thread]
	s.found, err = x.Engine.Now().Nearest(s.found[:0], p, k)
	for i := range s.found {
		dst = append(dst, s.found[i].ID)
	}
	return dst, err
}

// Past implements [index.PastQuerier].
func (x *Index) Past(_ int, dst []geo.ID, box geo.Box, from, to geo.Time) ([]geo.ID, error) {
	return x.Engine.During(from, to).In(box).IDs(dst)
}

// At implements [index.AtQuerier].
func (x *Index) At(_ int, dst []geo.ID, box geo.Box, t geo.Time, maxAge time.Duration) ([]geo.ID, error) {
	return x.Engine.At(t).MaxAge(maxAge).In(box).IDs(dst)
}

// Predict implements [index.PredictQuerier].
func (x *Index) Predict(_ int, dst []geo.ID, box geo.Box, t geo.Time) ([]geo.ID, error) {
	return x.Engine.Predict(t).In(box).IDs(dst)
}

// PredictDuring implements [index.PredictDuringQuerier].
func (x *Index) PredictDuring(_ int, dst []geo.ID, box geo.Box, from, to geo.Time) ([]geo.ID, error) {
	return x.Engine.PredictDuring(from, to).In(box).IDs(dst)
}
