package engine_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

const hourAhead = geo.Time(time.Hour / time.Millisecond)

// namesKept counts those of the names "trip-0" to "trip-n" that still have an ID.
func namesKept(e *engine.Engine, n int) (kept int) {
	for i := range n {
		if _, ok := e.Lookup(fmt.Sprint("trip-", i)); ok {
			kept++
		}
	}
	return kept
}

// passThrough sends named objects, one at a time, into the fence "gate" and away for good.
func passThrough(t *testing.T, e *engine.Engine, from, to int) {
	t.Helper()
	for i := from; i < to; i++ {
		id := idOf(t, e, fmt.Sprint("trip-", i))
		check(t, e.Update(report(id, geo.Time(i), 0.5, 0.5)))
		check(t, e.Remove(id, geo.Time(i)))
	}
}

func wantNameOfTrip(t *testing.T, e *engine.Engine, event engine.Event) {
	t.Helper()
	if want := fmt.Sprint("trip-", int64(event.Time)); event.Name != want || e.Name(event.ID) != want {
		t.Fatalf("event %d of %s has the name %q, and its ID %q", event.Seq, want, event.Name, e.Name(event.ID))
	}
}

func TestAKeptEventKeepsItsNameAndNoLonger(t *testing.T) {
	const trips = 20_000
	e := open(t, engine.Options{NoHistory: true, Workers: 2})
	check(t, e.SetFences(squareFence("gate", 0, 0)))
	fillLog := func(id geo.ID) {
		reports := make([]geo.Report, engine.KeptEvents)
		for i := range reports {
			reports[i] = report(id, geo.Time(i), 0.5+float64(i%2), 0.5)
		}
		check(t, e.UpdateBatch(reports))
	}
	// The log counts as memory, so it is grown to its full size before that is read.
	subscribe(t, e, engine.SubscribeOptions{})
	fillLog(1)
	slow := subscribe(t, e, engine.SubscribeOptions{})
	passThrough(t, e, 0, trips)
	events := pendingEvents(t, subscribe(t, e, engine.SubscribeOptions{From: slow.From()}))
	if kept := namesKept(e, trips); len(events) != 2*trips || kept > trips/2 {
		t.Fatalf("got %d events, and %d names were not freed", len(events), kept)
	}
	for _, event := range events {
		wantNameOfTrip(t, e, event)
	}

	before := e.Stats().Memory
	for event, err := range slow.Events(context.Background()) {
		check(t, err)
		if event.Kind == engine.Gap {
			break
		}
		if event.Seq == slow.From() { // The log moves past the page that is being read.
			fillLog(2)
		}
		wantNameOfTrip(t, e, event)
	}
	if first, after := events[0].ID, e.Stats().Memory; e.Name(first) == "trip-0" || after > before-trips/2*80 {
		t.Errorf("with its events gone, ID %d is %q, and memory went from %d to %d bytes", first, e.Name(first), before, after)
	}
}

func TestEventsKeepTheirNamesWhileWritersEraseThem(t *testing.T) {
	const writers, trips = 3, 2000
	e := open(t, engine.Options{NoHistory: true, Workers: 2})
	check(t, e.SetFences(squareFence("gate", 0, 0)))
	s := subscribe(t, e, engine.SubscribeOptions{})
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	var running sync.WaitGroup
	defer running.Wait()
	for w := range writers {
		running.Go(func() {
			for i := w; i < writers*trips; i += writers {
				id, err := e.ID(fmt.Sprint("trip-", i))
				if err = errors.Join(err, e.Update(report(id, geo.Time(i), 0.5, 0.5)), e.Erase(id)); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	for event, err := range s.Events(ctx) {
		check(t, err)
		if wantNameOfTrip(t, e, event); event.Seq == 2*writers*trips {
			break
		}
	}
}

func TestANameGoesHoweverItCameToHoldNothing(t *testing.T) {
	refused := func(err error) error {
		if !errors.Is(err, engine.ErrInvalid) {
			return fmt.Errorf("not refused: %w", err)
		}
		return nil
	}
	for way, use := range map[string]func(*engine.Engine, geo.ID) error{
		"refused report": func(e *engine.Engine, id geo.ID) error { return refused(e.Update(report(id, hourAhead, 0, 0))) },
		"refused batch": func(e *engine.Engine, id geo.ID) error {
			return refused(e.UpdateBatch([]geo.Report{report(1, 0, 0, 0), report(id, 0, 0, 91)}))
		},
		"refused note": func(e *engine.Engine, id geo.ID) error { return refused(e.AddNotes(engine.Note{ID: id})) },
		"refused tag":  func(e *engine.Engine, id geo.ID) error { return refused(e.Tag(id, "")) },
		"only removed": func(e *engine.Engine, id geo.ID) error { return e.Remove(id, 0) },
		"last tag":     func(e *engine.Engine, id geo.ID) error { return errors.Join(e.Tag(id, "a"), e.Untag(id, "a")) },
		"last note": func(e *engine.Engine, id geo.ID) error {
			return errors.Join(e.AddNotes(engine.Note{ID: id, Text: "a"}), e.Forget(id, 0, 0))
		},
	} {
		t.Run(way, func(t *testing.T) {
			const trips = 12_000
			var clock handClock
			options := engine.Options{Workers: 2, Clock: clock.now, Dir: t.TempDir()}
			e := open(t, options)
			for i := range trips {
				check(t, use(e, idOf(t, e, fmt.Sprint("trip-", i))))
			}
			check(t, e.Close())
			e = open(t, options)
			for i := range 256 { // Each shard has its turn.
				check(t, use(e, idOf(t, e, fmt.Sprint("other-", i))))
			}
			if kept := namesKept(e, trips); kept > 8192 {
				t.Errorf("%d names are kept", kept)
			}
		})
	}
}

func TestNamesOfChangesRefusedWholeGo(t *testing.T) {
	const trips = 3000
	disk := crashfs.New()
	options := engine.Options{NoHistory: true, Workers: 2, Dir: "store"}
	*tuning.Of(&options) = tuning.Settings{FS: disk}
	e := open(t, options)
	var ids []geo.ID
	for i := range trips {
		ids = append(ids, idOf(t, e, fmt.Sprint("trip-", i)))
	}
	disk.Intercept(func(crashfs.Op) error { return syscall.ENOSPC })
	_ = e.Update(report(1, 0, 0, 0)) // The log has something to write.
	if err := e.Sync(); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("Sync on a full disk gave %v", err)
	}
	for three := range slices.Chunk(ids, 3) {
		for _, err := range []error{
			e.Update(report(three[0], 0, 0, 0)),
			e.UpdateBatch([]geo.Report{report(three[1], 0, 0, 0)}),
			e.AddNotes(engine.Note{ID: three[2], Text: "a"}),
		} {
			if !errors.Is(err, syscall.ENOSPC) {
				t.Fatalf("a change on a full disk gave %v", err)
			}
		}
	}
	disk.Intercept(nil)
	eventually(t, "writes come back", func() bool { return e.Update(report(1, 0, 0, 0)) == nil })
	passThrough(t, e, trips, trips+10_000)
	if kept := namesKept(e, trips); kept > 0 {
		t.Errorf("%d names are kept", kept)
	}
}

func TestLookingUpGoneNamesHardlyKeepsMore(t *testing.T) {
	e := open(t, engine.Options{NoHistory: true, Workers: 2})
	for trips := 0; trips < 30_000; trips += 6000 {
		passThrough(t, e, trips, trips+6000)
		if kept := namesKept(e, trips+6000); kept > 8192*5/4 {
			t.Fatalf("%d names are kept", kept)
		}
	}
}

func TestRestartsDoNotKeepGoneNames(t *testing.T) {
	const weeks, trips = 8, 3000
	var clock handClock
	options := engine.Options{Workers: 2, Clock: clock.now, Dir: t.TempDir(), Retention: 7 * 24 * time.Hour}
	for week := range weeks {
		e := open(t, options)
		clock.advance(options.Retention + time.Hour)
		check(t, e.Compact()) // Last week's objects go.
		passThrough(t, e, week*trips, (week+1)*trips)
		check(t, e.Compact())
		check(t, e.Close())
	}
	if kept := namesKept(open(t, options), weeks*trips); kept > 4*trips {
		t.Errorf("%d names are kept of a fleet of %d", kept, trips)
	}
}

func TestIDsIssuedUpFrontOutlastChurnARefusalAndARestart(t *testing.T) {
	var clock handClock
	options := engine.Options{NoHistory: true, Workers: 2, Clock: clock.now, Dir: t.TempDir()}
	e := open(t, options)
	reports := namedFleet(t, e, 10_000)
	passThrough(t, e, 0, 30_000)
	var early []geo.Report
	for _, r := range reports {
		early = append(early, report(r.ID, hourAhead, 0, 0))
	}
	if err := e.UpdateBatch(early); !errors.Is(err, engine.ErrInvalid) {
		t.Fatalf("reports dated ahead gave %v", err)
	}
	check(t, e.Close())
	e = open(t, options)
	passThrough(t, e, 30_000, 31_000)
	check(t, e.UpdateBatch(reports))
}

func TestUnusedNamesDoNotHoldAnEngineAtItsLimit(t *testing.T) {
	const limit, trips = 3 << 20, 40_000
	for way, use := range map[string]func(*testing.T, *engine.Engine, int){
		"never sent":     func(t *testing.T, e *engine.Engine, i int) { idOf(t, e, fmt.Sprint("trip-", i)) },
		"kept by events": func(t *testing.T, e *engine.Engine, i int) { passThrough(t, e, i, i+1) },
	} {
		t.Run(way, func(t *testing.T) {
			e := open(t, engine.Options{NoHistory: true, Workers: 2, MemoryLimit: limit})
			check(t, e.SetFences(squareFence("gate", 0, 0)))
			s := subscribe(t, e, engine.SubscribeOptions{})
			resident := idOf(t, e, "resident")
			check(t, e.Update(report(resident, 0, 5, 5)))
			for i := range trips {
				use(t, e, i)
			}
			check(t, e.Update(report(resident, 1, 5, 5)))
			if used := e.Stats().Memory; used > limit+limit/8 {
				t.Errorf("it holds %d bytes", used)
			}
			for _, event := range pendingEvents(t, s) {
				if event.Kind != engine.Gap {
					wantNameOfTrip(t, e, event)
				}
			}
		})
	}
}
