package engine_test

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
	"weak"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

func collection(t testing.TB, e *engine.Engine, name string) *engine.Engine {
	t.Helper()
	c, err := e.Collection(name)
	check(t, err)
	return c
}

func wantCollections(t *testing.T, e *engine.Engine, want ...string) {
	t.Helper()
	if got, err := e.Collections(); err != nil || !slices.Equal(got, want) || e.Stats().Collections != len(want) {
		t.Fatalf("the collections are %q, want %q: %v", got, want, err)
	}
}

func drop(t testing.TB, e *engine.Engine, name string) {
	t.Helper()
	if found, err := e.DropCollection(name); !found || err != nil {
		t.Fatalf("dropping %q gave %v, %v", name, found, err)
	}
}

// inStore returns options with a store on a file system in memory.
func inStore(fsys *crashfs.FS, options engine.Options) engine.Options {
	options.Dir, tuning.Of(&options).FS = "store", fsys
	return options
}

func TestOnlyAWriteMakesACollection(t *testing.T) {
	e := open(t, engine.Options{})
	c := collection(t, e, "orders")
	wantIDs(t, c.During(0, 9))
	check(t, errors.Join(c.Remove(1, 0), c.Forget(1, 0, 9), c.Expire(1, time.Hour), c.Untag(1, "a"), c.Compact(), c.Close()))
	if wantCollections(t, e); c.Exists() || collection(t, e, "orders") != c || collection(t, c, "") != e {
		t.Error("it exists, or a name has two collections")
	}
	check(t, c.Update(report(1, 1, 0, 0)))
	if wantCollections(t, c, "orders"); !c.Exists() || c.CollectionName() != "orders" {
		t.Error("it does not exist under its name")
	}
	wantIDs(t, e.Now())

	asked := weak.Make(collection(t, e, "never written"))
	eventually(t, "a collection that was only asked for is freed", func() bool {
		runtime.GC()
		return asked.Value() == nil
	})
	unmade := collection(t, e, "unmade")
	check(t, e.Close())
	for _, c := range []*engine.Engine{c, unmade} {
		_, err := c.Collection("other")
		for _, err := range []error{err, c.Update(report(1, 1, 0, 0)), c.Close(), errorsOf(c.Now())["Count"]} {
			if !errors.Is(err, engine.ErrClosed) || errors.Is(err, engine.ErrDropped) {
				t.Errorf("after Close, %q gives %v", c.CollectionName(), err)
			}
		}
	}
}

func TestBadUsesOfCollectionsAreRefused(t *testing.T) {
	e := open(t, engine.Options{NoHistory: true})
	second := func(_ any, err error) error { return err }
	for i, err := range []error{
		second(e.Collection(strings.Repeat("x", engine.MaxCollectionNameLength+1))), second(e.Collection("a\nb")),
		second(e.Collection("\xff")), second(e.DropCollection("")), e.Configure(engine.CollectionOptions{}),
		collection(t, e, "a").Configure(engine.CollectionOptions{Retention: -1}), e.Expire(1, -1),
	} {
		if !errors.Is(err, engine.ErrInvalid) {
			t.Errorf("call %d gave %v", i, err)
		}
	}
	if wantCollections(t, e); testing.Short() {
		return
	}
	for i := range engine.MaxCollections {
		check(t, collection(t, e, fmt.Sprint(i)).Configure(engine.CollectionOptions{}))
	}
	extra := collection(t, e, "extra")
	if err := extra.Update(report(1, 1, 0, 0)); !errors.Is(err, engine.ErrInvalid) {
		t.Errorf("one collection too many gave %v", err)
	}
	drop(t, e, "0")
	check(t, extra.Update(report(1, 1, 0, 0)))
}

func TestEachCollectionHasItsOwnExpiryAndRetentionWhichTheStoreKeeps(t *testing.T) {
	var clock handClock
	options := inStore(crashfs.New(), engine.Options{Clock: clock.now, ExpireAfter: time.Minute})
	e := open(t, options)
	settings := map[string]engine.CollectionOptions{"drivers": {ExpireAfter: time.Hour}, "brief": {Retention: time.Hour}, "orders": {}}
	for name, own := range settings {
		c := collection(t, e, name)
		check(t, errors.Join(c.UpdateBatch(fleet(10, 0)), c.UpdateBatch(fleet(10, 1)), c.Configure(own)))
	}
	check(t, e.UpdateBatch(fleet(10, 0)))
	clock.advance(2 * time.Minute)
	awaitObjects(t, e, 0)
	check(t, e.Close())

	clock.advance(2 * time.Hour)
	e = open(t, options)
	eventually(t, "retention has left the newest reports", func() bool { return collection(t, e, "brief").Stats().Reports == 10 })
	for name, own := range settings {
		c := collection(t, e, name)
		if stats := c.Stats(); c.Configuration() != own || (stats.Objects == 0) != (name == "drivers") || name != "brief" && stats.Reports != 20 {
			t.Errorf("%s has %+v and %+v", name, c.Configuration(), stats)
		}
	}
	check(t, e.Close())
	if from := collection(t, open(t, options), "brief").Stats().WholeFrom; from != 1 {
		t.Errorf("history is whole from %d", from)
	}
}

func TestDroppingFreesMemoryAndDiskAndEndsAllUse(t *testing.T) {
	fsys := crashfs.New()
	e := open(t, inStore(fsys, engine.Options{}))
	empty, c := e.Stats(), collection(t, e, "big")
	for at := range geo.Time(3) {
		check(t, c.UpdateBatch(fleet(20_000, at)))
	}
	check(t, e.Compact())
	events, err := c.Subscribe(engine.SubscribeOptions{})
	if check(t, err); e.Stats().Disk < 100_000 {
		t.Fatalf("the collection takes only %d bytes", e.Stats().Disk)
	}
	var last error
	for _, last = range c.During(0, 9).Reports() {
		_, _ = e.DropCollection("big")
	}
	_, eventsErr := collectAll(events.Events(t.Context()))
	_, idErr := c.ID("new")
	for i, err := range []error{last, eventsErr, idErr, c.UpdateBatch(fleet(9, 9)), c.Expire(1, 0), c.Compact(), errorsOf(c.Now())["IDs"]} {
		if !errors.Is(err, engine.ErrDropped) || !errors.Is(err, engine.ErrClosed) {
			t.Errorf("call %d gave %v", i, err)
		}
	}
	eventually(t, "its files are gone", func() bool { return e.Stats().Disk < 1000 && fsys.Mapped() == 0 })
	if wantCollections(t, e); e.Stats().Memory != empty.Memory {
		t.Errorf("%d bytes are held, and %d were before", e.Stats().Memory, empty.Memory)
	}
	wantIDs(t, collection(t, e, "big").During(0, 9))
}

func TestCollectionsMayBeDroppedAmidWritesQueriesCheckpointsAndBackups(t *testing.T) {
	await.Watchdog(t, "every call returns")
	fsys := crashfs.New()
	options := inStore(fsys, engine.Options{MemoryLimit: 1 << 20})
	tuning.Of(&options).SealRows, tuning.Of(&options).AlwaysRebuild = 1000, true
	e, names := open(t, options), []string{"a", "b"}
	ctx, stop := context.WithCancel(t.Context())
	var others sync.WaitGroup
	repeat := func(do func(c *engine.Engine, turn int) error) {
		others.Go(func() {
			for turn := 0; ctx.Err() == nil; turn++ {
				c, err := e.Collection(names[turn%2])
				if err = errors.Join(err, do(c, turn)); err != nil && !errors.Is(err, engine.ErrDropped) {
					t.Error(err)
				}
				time.Sleep(time.Millisecond) // The test costs by what is written.
			}
		})
	}
	repeat(func(c *engine.Engine, turn int) error { return c.UpdateBatch(fleet(200, geo.Time(turn))) })
	repeat(func(c *engine.Engine, turn int) error {
		id, err := c.ID(fmt.Sprint("bus-", turn))
		if err != nil {
			return err
		}
		return errors.Join(c.Update(report(id, 0, 1, 1)), c.Expire(id, time.Hour), c.Forget(3, 0, 5))
	})
	repeat(func(c *engine.Engine, _ int) error {
		_, err := collectAll(c.During(0, 99).Reports())
		return errors.Join(err, errorsOf(c.Predict(9))["Nearest"])
	})
	repeat(func(_ *engine.Engine, turn int) error {
		return errors.Join(e.Compact(), e.Backup(fmt.Sprint("copy-", turn)))
	})
	for turn := range 6 {
		eventually(t, "the collection is made again", func() bool {
			found, err := e.DropCollection(names[turn%2])
			return found || err != nil
		})
		check(t, e.Sync())
		check(t, open(t, inStore(fsys.Crash(nil), engine.Options{ReadOnly: true})).Close())
	}
	stop()
	others.Wait()
	check(t, e.Sync())
	crashed := open(t, inStore(fsys.Crash(nil), engine.Options{ReadOnly: true}))
	for _, name := range names {
		if got, want := len(reportsOf(t, collection(t, crashed, name).During(0, 1e9))), len(reportsOf(t, collection(t, e, name).During(0, 1e9))); got != want {
			t.Errorf("%s has %d reports after a crash, and had %d", name, got, want)
		}
	}
	if check(t, e.Close()); fsys.Mapped() != 0 {
		t.Errorf("%d files stayed mapped", fsys.Mapped())
	}
}

func TestCollectionsShareTheMemoryLimit(t *testing.T) {
	const limit = 4 << 20
	e := open(t, engine.Options{MemoryLimit: limit})
	var err error
	made := 0
	for ; err == nil; made++ {
		if err = collection(t, e, fmt.Sprint(made)).UpdateBatch(fleet(500, 0)); e.Stats().Memory > limit*5/4 {
			t.Fatalf("%d collections hold %d bytes", made, e.Stats().Memory)
		}
	}
	if !errors.Is(err, engine.ErrMemoryLimit) || made < 10 || !errors.Is(e.Update(report(1, 0, 0, 0)), engine.ErrMemoryLimit) {
		t.Fatalf("collection %d gave %v", made, err)
	}
	for i := range made / 2 {
		drop(t, e, fmt.Sprint(i))
	}
	check(t, e.Update(report(1, 0, 0, 0)))
}

func TestWithAStoreTheLimitBoundsTheUnsealedRowsOfAllCollections(t *testing.T) {
	if testing.Short() {
		t.Skip("it pushes much data through one caller")
	}
	const limit = 4 << 20
	e := open(t, inStore(crashfs.New(), engine.Options{MemoryLimit: limit}))
	for at := range geo.Time(50) {
		for i := range 40 { // Unsealed, their rows would take 5.6 MB.
			check(t, collection(t, e, fmt.Sprint(i)).UpdateBatch(fleet(100, at)))
		}
	}
	eventually(t, "memory is within the limit", func() bool { return e.Stats().Memory < limit*9/8 })
}

func TestSmallCollectionsTakeNoGoroutineNoFileAndLittleMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("it pushes much data through one caller")
	}
	const collections = 200
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC() // A sync.Pool lets go of its items only at the second cycle.
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	fsys := crashfs.New()
	e := open(t, inStore(fsys, engine.Options{Workers: 8}))
	goroutines := runtime.NumGoroutine()
	for i := range collections {
		c := collection(t, e, fmt.Sprint(i))
		check(t, errors.Join(c.UpdateBatch(fleet(100, 0)), c.Expire(1, time.Hour)))
	}
	check(t, e.Compact())
	eventually(t, "only expiry has a goroutine", func() bool { return runtime.NumGoroutine() <= goroutines+1 })
	files, _ := fsys.List("store")
	before, counted := heap(), e.Stats().Memory/collections
	for i := range collections {
		drop(t, e, fmt.Sprint(i))
	}
	held := (before - heap()) / collections
	if len(files) > 4 || held > 100_000 || held < 1000 || counted < held*2/3 {
		t.Errorf("each holds %d bytes, of which %d are counted, and the store has the files %v", held, counted, files)
	}
	t.Log(held, counted)
}

func TestOneSubscriptionMayCoverAllCollections(t *testing.T) {
	e := open(t, engine.Options{})
	all, err := e.Subscribe(engine.SubscribeOptions{AllCollections: true})
	check(t, err)
	own, err := e.Subscribe(engine.SubscribeOptions{})
	check(t, err)
	for _, name := range []string{"vans", "", "bikes"} {
		c := collection(t, e, name)
		id, err := c.ID("no. 1 of " + name)
		check(t, errors.Join(err, c.SetFences(engine.Fence{Name: "depot", Region: geo.Circle{Radius: 9}}), c.Update(report(id, 0, 0, 0))))
	}
	drop(t, e, "vans")
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for s, want := range map[*engine.Subscription][]string{
		all: {"1 vans/depot/no. 1 of vans", "2 /depot/no. 1 of ", "3 bikes/depot/no. 1 of bikes"}, own: {"1 /depot/no. 1 of "},
	} {
		var got []string
		for event, err := range s.Events(ended) {
			if err == nil {
				got = append(got, fmt.Sprintf("%d %s/%s/%s", event.Seq, event.Collection, event.Fence, event.Name))
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestEachKindOfWriteToACollectionCountsAgainstTheLimit(t *testing.T) {
	const limit = 1 << 20
	long := func(i int) string { return fmt.Sprint(i, strings.Repeat("x", 200)) }
	for kind, write := range map[string]func(c *engine.Engine, i int) error{
		"notes": func(c *engine.Engine, i int) error { return c.AddNotes(engine.Note{ID: geo.ID(i), Text: long(i)}) },
		"tags":  func(c *engine.Engine, i int) error { return c.Tag(geo.ID(i), long(i)) },
		"fences": func(c *engine.Engine, i int) error {
			return c.SetFences(engine.Fence{Name: long(i), Region: geo.Circle{Radius: 9}})
		},
	} {
		e := open(t, engine.Options{MemoryLimit: limit})
		var err error
		for i := 0; err == nil && e.Stats().Memory < 2*limit; i++ {
			err = write(collection(t, e, "c"), i)
		}
		if !errors.Is(err, engine.ErrMemoryLimit) {
			t.Errorf("%s: %d bytes are held, and the last write gave %v", kind, e.Stats().Memory, err)
		}
	}
}
