package bench

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// A small collection has so many objects, each of which has reported twice.
const smallObjects, smallRounds = 100, 2

// smallFleets returns the fleet that is cut into small collections: 1,000 at full size.
func (t *targets) smallFleets() (fleet *workload.Fleet, collections int, err error) {
	if fleet, err = workload.New(t.Sized(workload.Germany().With(1000 * smallObjects))); err != nil {
		return nil, 0, err
	}
	return fleet, max(fleet.Spec().Objects/smallObjects, 1), nil
}

// sortedRound returns a round by ID, so that [spread] gives each object the same collection every time.
func sortedRound(fleet *workload.Fleet, round int) []geo.Report {
	reports := fleet.Round(round)
	slices.SortFunc(reports, func(a, b geo.Report) int { return cmp.Compare(a.ID, b.ID) })
	return reports
}

// spread deals a round of reports out among collections. With 0 the engine itself gets the
// same batches.
func spread(e *engine.Engine, round []geo.Report, collections int) error {
	for i, batch := range slices.Collect(slices.Chunk(round, smallObjects)) {
		var name string
		if collections > 0 {
			name = fmt.Sprint("fleet-", i%collections)
		}
		c, err := e.Collection(name)
		if err == nil {
			err = c.UpdateBatch(batch)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// smallCollections measures what each of many small collections adds to an engine.
func (t *targets) smallCollections() (err error) {
	fleet, collections, err := t.smallFleets()
	if err != nil {
		return err
	}
	e, err := engine.Open(engine.Options{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, e.Close()) }()
	before, goroutines := footprint(), runtime.NumGoroutine()
	for round := range smallRounds {
		if err := spread(e, sortedRound(fleet, round), collections); err != nil {
			return err
		}
	}
	for range 100 { // A grid's review takes a goroutine for a moment.
		if runtime.NumGoroutine() > goroutines {
			time.Sleep(10 * time.Millisecond)
		}
	}
	added := max(runtime.NumGoroutine()-goroutines, 0)
	name := fmt.Sprintf("%s collections of %d objects with history", report.Count(float64(collections)), smallObjects)
	t.Target(report.Target{
		Name: name + ", memory of each", Figure: report.SpreadOf(float64(footprint().minus(before)) / 1000 / float64(collections)),
		Unit: " kB", Limit: 100, AtMost: true, Detail: fmt.Sprintf("the engine counts %d kB", e.Stats().Memory/1000/int64(collections)),
	})
	// A limit of 0 would be none.
	t.Target(report.Target{Name: name + ", goroutines of all", Figure: report.SpreadOf(float64(added)), Limit: 0.5, AtMost: true})
	runtime.KeepAlive(fleet)
	return nil
}

// withEngines calls do with two engines, each with a store of its own if it has a limit.
func (t *targets) withEngines(options engine.Options, do func(both [2]*engine.Engine) error) (err error) {
	var both [2]*engine.Engine
	for i := range both {
		if options.MemoryLimit > 0 {
			if options.Dir, err = os.MkdirTemp(t.Dir, "mmbench"); err != nil {
				return err
			}
			defer os.RemoveAll(options.Dir)
		}
		if both[i], err = engine.Open(options); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, both[i].Close()) }()
	}
	return do(both)
}

// timeRatio times some work on two engines, and records how much longer the second takes.
func (t *targets) timeRatio(work string, names [2]string, limit float64, task func(which int) Task) (err error) {
	tasks := []Task{task(0), task(1)}
	for i := range tasks {
		tasks[i].Name, tasks[i].Threads = names[i], hardwareThreads()
	}
	if t.rows, err = t.Compare(work, tasks...); err == nil {
		t.Target(report.Target{
			Name: work + ", time against " + names[0], Figure: report.Ratio(t.rows[1], t.rows[0]),
			Unit: "x", Limit: limit, AtMost: true, Detail: versus(t.rows[1], t.rows[0]),
		})
	}
	return err
}

// collectionsInAStore compares many small collections with one engine that has all their
// objects, both with a store and a memory limit.
func (t *targets) collectionsInAStore() error {
	const syncs = 20
	fleet, collections, err := t.smallFleets()
	if err != nil {
		return err
	}
	return t.withEngines(engine.Options{MemoryLimit: 1 << 30}, func(both [2]*engine.Engine) error {
		var rounds [2]int
		var next []geo.Report
		prepare := func(which int) func() error {
			return func() error {
				next = sortedRound(fleet, rounds[which])
				rounds[which]++
				return nil
			}
		}
		names, in := [2]string{"one engine", "collections"}, fmt.Sprintf(" in %s collections", report.Count(float64(collections)))
		return errors.Join(
			t.timeRatio("batches of 100 under a limit"+in, names, 2, func(which int) Task {
				return Task{Prepare: prepare(which), Run: func() (int, error) { return len(next), spread(both[which], next, which*collections) }}
			}),
			t.timeRatio("a batch and Sync"+in, names, 1.5, func(which int) Task {
				return Task{Prepare: prepare(which), Run: func() (_ int, err error) {
					for i := 0; i < syncs && err == nil; i++ {
						err = errors.Join(spread(both[which], next[:min(len(next), smallObjects)], which*collections), both[which].Sync())
					}
					return syncs, err
				}}
			}),
			t.timeRatio("Compact after a round"+in, names, 0, func(which int) Task {
				return Task{
					Prepare: func() error { return errors.Join(prepare(which)(), spread(both[which], next, which*collections)) },
					Run:     func() (int, error) { return 1, both[which].Compact() },
				}
			}))
	})
}

// largeCollection compares a named collection with the engine itself, on a whole fleet.
func (t *targets) largeCollection() error {
	const batchSize, queries = 4096, 2000
	fleet, err := workload.New(t.Sized(workload.Germany().With(presentObjects)))
	if err != nil {
		return err
	}
	return t.withEngines(engine.Options{}, func(both [2]*engine.Engine) (err error) {
		if both[1], err = both[1].Collection("fleet"); err != nil {
			return err
		}
		var rounds, found [2]int
		var next []geo.Report
		updates := func(apply func(*engine.Engine) error) func(int) Task {
			return func(which int) Task {
				return Task{Run: func() (int, error) { return len(next), apply(both[which]) }, Prepare: func() error {
					next = fleet.Round(rounds[which])
					rounds[which]++
					return nil
				}}
			}
		}
		names, in := [2]string{"the engine itself", "collection"}, fmt.Sprintf(" in a collection of %s", report.Count(float64(fleet.Spec().Objects)))
		err = errors.Join(
			t.timeRatio("batches with history"+in, names, 1.5, updates(func(e *engine.Engine) (err error) {
				for batch := range slices.Chunk(next, batchSize) {
					err = errors.Join(err, e.UpdateBatch(batch))
				}
				return err
			})),
			t.timeRatio("single updates with history"+in, names, 1.5, updates(func(e *engine.Engine) (err error) {
				for i := 0; i < len(next) && err == nil; i++ {
					err = e.Update(next[i])
				}
				return err
			})),
			t.timeRatio("range queries"+in, names, 1.5, func(which int) Task {
				return Task{Run: func() (_ int, err error) {
					var ids []geo.ID
					for i := 0; i < queries && err == nil; i++ {
						ids, err = both[which].Now().In(geo.Circle{Center: next[i%len(next)].Point, Radius: 1000}).IDs(ids[:0])
						found[which] += len(ids)
					}
					return queries, err
				}}
			}))
		if err == nil && found[0] != found[1] {
			err = fmt.Errorf("%w: the collection found %d objects, and the engine itself %d", check.ErrWrong, found[1], found[0])
		}
		return err
	})
}
