package engine_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// A ledger replays events, and so knows who is in which fence and who has been.
type ledger struct {
	seq    uint64
	since  map[membership]geo.Time
	visits []ledgerVisit
}

// A ledgerVisit is when an object entered, and when it was first outside again or 0.
type ledgerVisit struct {
	membership
	entered, left geo.Time
}

func (l *ledger) replay(event engine.Event) error {
	member := membership{event.Fence, event.ID}
	since, inside := l.since[member]
	if l.seq++; event.Seq != l.seq || event.Kind == engine.Gap || inside != (event.Kind == engine.Exit) {
		return fmt.Errorf("%+v came as number %d, and being inside was %v", event, l.seq, inside)
	}
	if event.Kind == engine.Enter {
		l.since[member] = event.Time
	} else if inside {
		l.visits = append(l.visits, ledgerVisit{member, since, event.Time})
		delete(l.since, member)
	}
	return nil
}

// replayDuring replays the events of writers that run at once.
func replayDuring(t *testing.T, e *engine.Engine, writers ...func(*rand.Rand) error) *ledger {
	await.Watchdog(t, "writers and a patient subscriber do not wait for each other")
	l := &ledger{since: map[membership]geo.Time{}}
	s := subscribe(t, e, engine.SubscribeOptions{Patience: time.Hour})
	ctx, cancel := context.WithCancel(t.Context())
	errs := make([]error, len(writers))
	go func() {
		defer cancel()
		var running sync.WaitGroup
		for i, write := range writers {
			running.Go(func() { errs[i] = write(seeded.Rand(66, uint64(i))) })
		}
		running.Wait()
	}()
	for event, err := range s.Events(ctx) {
		if !errors.Is(err, context.Canceled) {
			check(t, errors.Join(err, l.replay(event)))
		}
	}
	check(t, errors.Join(errs...))
	return l
}

func randomFence(r *rand.Rand, number int) engine.Fence {
	f := squareFence(strconv.Itoa(number), 3*r.Float64(), 3*r.Float64())
	switch corner := f.Region.(geo.Box).Min; number % 3 {
	case 1:
		f.Region = geo.Circle{Center: corner, Radius: 80_000}
	case 2:
		f.Region = geo.Polygon{{Outline: geo.Ring{corner, {X: corner.X + 2, Y: corner.Y}, {X: corner.X, Y: corner.Y + 2}}}}
	}
	return f
}

// drive returns a writer that moves some objects in rounds 1 and on.
func drive(e *engine.Engine, first geo.ID, objects, rounds int) func(*rand.Rand) error {
	return func(r *rand.Rand) (err error) {
		batch := make([]geo.Report, objects)
		for round := 1; round <= rounds && err == nil; round++ {
			for i := range batch {
				batch[i] = report(first+geo.ID(i), geo.Time(round), 4*r.Float64(), 4*r.Float64())
			}
			err = errors.Join(e.Update(batch[0]), e.UpdateBatch(batch[1:]))
		}
		return err
	}
}

func TestEventsOfConcurrentChangesAddUpToTheFinalMembership(t *testing.T) {
	const objects, rounds = 600, 25
	e := open(t, engine.Options{Workers: 3})
	meddle := func(r *rand.Rand) (err error) {
		for i := 0; i < 1000 && err == nil; i++ {
			switch id, f := geo.ID(r.IntN(objects)), randomFence(r, r.IntN(8)); r.IntN(24) {
			case 0:
				_, err = e.DropFence(f.Name)
			case 1:
				f.Tags = []string{"on"}
				fallthrough
			case 2, 3:
				err = e.SetFences(f)
			case 4, 5:
				err = e.Remove(id, geo.Time(r.IntN(2*rounds)))
			case 6:
				err = e.Forget(id, geo.Time(r.IntN(rounds)), rounds)
			case 7, 8, 9, 10:
				err = e.Untag(id, "on")
			default:
				err = e.Tag(id, "on")
			}
		}
		return err
	}
	// The writers share their objects, so many reports are late or simultaneous.
	l := replayDuring(t, e, meddle, meddle, drive(e, 0, objects, rounds), drive(e, 0, objects, rounds))
	fences, err := e.Fences()
	check(t, err)
	for _, f := range fences {
		var members []geo.ID
		for member := range l.since {
			if member.fence == f.Name {
				members = append(members, member.id)
				delete(l.since, member)
			}
		}
		wantIDs(t, e.Now().In(f.Region).Tagged(f.Tags...), members...)
	}
	if len(l.since) > 0 || l.seq < objects {
		t.Errorf("after %d events, dropped fences still have the members %v", l.seq, l.since)
	}
}

func TestEventsOfOrderedReportsEqualVisits(t *testing.T) {
	const objects, rounds = 550, 20
	e := open(t, engine.Options{Workers: 3})
	var zones []geo.Region
	for r := seeded.Rand(67, 0); len(zones) < 12; {
		f := randomFence(r, len(zones))
		zones = append(zones, f.Region)
		check(t, e.SetFences(f))
	}
	l := replayDuring(t, e, drive(e, 0, objects, rounds), drive(e, objects, objects, rounds), drive(e, 2*objects, 2, rounds))
	got, want := map[ledgerVisit]bool{}, map[ledgerVisit]bool{}
	for member, since := range l.since {
		l.visits = append(l.visits, ledgerVisit{member, since, 0})
	}
	for _, visit := range l.visits {
		got[visit] = true
	}
	for v, err := range e.During(0, rounds).Visits(zones, 0) {
		check(t, err)
		visit := ledgerVisit{membership{strconv.Itoa(v.Zone), v.ID}, v.First, 0}
		if v.Left {
			visit.left = v.Last + 1
		}
		want[visit] = true
	}
	if !maps.Equal(got, want) || len(want) < objects {
		t.Errorf("the events make %d visits, which are not the %d of Visits", len(got), len(want))
	}
}

func TestMembersAskedForAfterSubscribingAndTheEventsLeaveNobodyOut(t *testing.T) {
	batch, f := make([]geo.Report, 3000), squareFence("all", 0, 0)
	for i := range batch {
		batch[i] = report(geo.ID(i), 0, 0.5, 0.5)
	}
	for range 4 {
		e := open(t, engine.Options{NoHistory: true, Workers: 1})
		check(t, e.SetFences(f))
		written := make(chan error, 1)
		go func() { written <- e.UpdateBatch(batch) }()
		eventually(t, "the batch has begun", func() bool {
			n, err := e.Now().Of(0).Count()
			check(t, err)
			return n > 0
		})
		s := subscribe(t, e, engine.SubscribeOptions{})
		members, err := e.Now().In(f.Region).IDs(nil)
		check(t, errors.Join(err, <-written))
		for _, event := range pendingEvents(t, s) {
			members = append(members, event.ID)
		}
		slices.Sort(members)
		if n := len(slices.Compact(members)); n != len(batch) {
			t.Fatalf("%d of %d members are known", n, len(batch))
		}
	}
}

// flood causes more events than an engine keeps, and returns how many.
func flood(e *engine.Engine) (events uint64, err error) {
	const fences, steps = 300, 1000
	for i := 0; i < fences && err == nil; i++ {
		err = e.SetFences(squareFence(strconv.Itoa(i), 0, 0))
	}
	for i := 0; i < steps && err == nil; i++ {
		err = e.Update(report(1, geo.Time(i), float64(i%2*5), 0))
	}
	return fences * steps, err
}

func TestADropIsCountedAndSignalled(t *testing.T) {
	e := open(t, engine.Options{})
	s := subscribe(t, e, engine.SubscribeOptions{})
	total, err := flood(e)
	check(t, err)
	missed, counted := total-engine.KeptEvents, s.Dropped()
	events := pendingEvents(t, s)
	if want := (engine.Event{Seq: missed, Kind: engine.Gap, Missed: missed}); events[0] != want || events[1].Seq != missed+1 ||
		len(events) != engine.KeptEvents+1 || counted != missed || s.Dropped() != missed {
		t.Errorf("got %+v and %d more, with %d and then %d dropped; want %+v", events[0], len(events)-1, counted, s.Dropped(), want)
	}
	resumed := subscribe(t, e, engine.SubscribeOptions{From: total - 1})
	if got := pendingEvents(t, resumed); resumed.From() != total-1 || !slices.Equal(got, events[len(events)-2:]) {
		t.Errorf("from %d, got %v", resumed.From(), got)
	}
}

func TestAPatientSubscriberMissesNothingAndMayCallTheEngine(t *testing.T) {
	await.Watchdog(t, "a write from the subscriber's loop does not wait for that loop")
	e := open(t, engine.Options{})
	s := subscribe(t, e, engine.SubscribeOptions{Patience: time.Hour})
	flooded := make(chan error, 1)
	go func() {
		_, err := flood(e)
		flooded <- err
	}()
	// Fall so far behind that the writer waits, and then write from the loop.
	eventually(t, "the writer is far ahead", func() bool { return subscribe(t, e, engine.SubscribeOptions{}).From() > engine.KeptEvents/4+1 })
	var last uint64
	for event, err := range s.Events(t.Context()) {
		if last++; err != nil || event.Seq != last {
			t.Fatalf("got %+v, %v as event %d", event, err, last)
		}
		if last == 1 {
			check(t, e.Update(report(2, 0, 9, 9)))
			wantRefusals(t, map[string]error{"being read already": errorOf(s.Events(t.Context()))})
		}
		if event.Time == 999 {
			s.Close()
		}
	}
	if err := <-flooded; err != nil || s.Dropped() > 0 || last <= engine.KeptEvents {
		t.Errorf("got %d events and dropped %d: %v", last, s.Dropped(), err)
	}
}
