package engine_test

import (
	"errors"
	"fmt"
	"maps"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
)

// timesLeft returns what [oracle.Presence.Sweep] does.
func timesLeft(t *testing.T, e *engine.Engine) map[geo.ID]time.Duration {
	ids, err := e.Now().IDs(nil)
	check(t, err)
	all := map[geo.ID]time.Duration{}
	for _, id := range ids {
		left, ok, err := e.TTL(id)
		if check(t, err); ok && left == 0 {
			left = -1 // It is about to go.
		}
		all[id] = left
	}
	return all
}

func TestExpiryAgreesWithTheOracleAcrossCrashesAndCheckpoints(t *testing.T) {
	const silence, objects = 16 * time.Millisecond, 60
	for variant, name := range []string{"", "", "orders", "orders"} {
		t.Run(fmt.Sprint(variant), func(t *testing.T) {
			t.Parallel()
			var clock handClock
			rng, fsys, want := seeded.Rand(8, uint64(variant)), crashfs.New(), oracle.Presence{ExpireAfter: silence}
			options := engine.Options{Clock: clock.now, ExpireAfter: silence, NoHistory: variant%2 == 1}
			e := collection(t, open(t, inStore(fsys, options)), name)
			if name != "" {
				check(t, e.Configure(engine.CollectionOptions{ExpireAfter: silence}))
			}
			for turn := range geo.Time(1500) {
				id, now := geo.ID(rng.IntN(objects)), geo.TimeOf(clock.now())
				switch kind := rng.IntN(12); {
				case kind < 5:
					check(t, e.Update(report(id, turn, 1, 1)))
					want.Report(id, now)
				case kind < 9:
					after := time.Duration(rng.IntN(50)) * time.Millisecond
					check(t, e.Expire(id, after))
					want.Expire(id, now, after)
				case kind == 9:
					// The report keeps it from being overdue, which would race with the next change.
					check(t, errors.Join(e.Update(report(id, turn, 1, 1)), e.Persist(id)))
					want.Report(id, now)
					want.Persist(id)
				default:
					check(t, []func() error{
						func() error { return e.Remove(id, turn) }, func() error { return e.Forget(id, 0, turn) }, func() error { return e.Erase(id) },
					}[rng.IntN(3)]())
					want.Remove(id)
				}
				if want.Sweep(now); turn%50 != 49 {
					continue
				}
				if rng.IntN(4) == 0 {
					check(t, e.Compact())
				}
				check(t, e.Sync())
				if clock.advance(time.Duration(rng.IntN(14)) * time.Millisecond); rng.IntN(3) == 0 {
					fsys = fsys.Crash(nil)
					e = collection(t, open(t, inStore(fsys, options)), name)
				}
				left := want.Sweep(geo.TimeOf(clock.now()))
				eventually(t, fmt.Sprint("what is left is ", left), func() bool { return maps.Equal(timesLeft(t, e), left) })
			}
		})
	}
}

func TestPersistLetsASilentObjectExpire(t *testing.T) {
	var clock handClock
	e := open(t, engine.Options{Clock: clock.now, ExpireAfter: time.Millisecond})
	check(t, errors.Join(e.UpdateBatch(fleet(500, 0)), e.Expire(1, time.Hour)))
	clock.advance(time.Minute)
	awaitObjects(t, e, 1)
	wantIDs(t, e.Now(), 1)
	check(t, e.Persist(1))
	awaitObjects(t, e, 0)
}

func TestWhatFellDueWhileTheStoreWasClosedIsNeverSeen(t *testing.T) {
	var clock handClock
	options := inStore(crashfs.New(), engine.Options{Clock: clock.now})
	e := open(t, options)
	check(t, errors.Join(e.UpdateBatch(fleet(3, 0)), e.Expire(1, time.Minute), e.Expire(2, time.Hour), e.Close()))
	clock.advance(time.Minute)
	for _, options.ReadOnly = range []bool{true, false} {
		if got := timesLeft(t, open(t, options)); !maps.Equal(got, map[geo.ID]time.Duration{0: 0, 2: 59 * time.Minute}) {
			t.Errorf("what is left is %v", got)
		}
	}
}

func TestAnObjectThatExpiresLeavesItsFences(t *testing.T) {
	var clock handClock
	e := open(t, engine.Options{Clock: clock.now})
	check(t, errors.Join(e.SetFences(engine.Fence{Name: "depot", Region: geo.Circle{Radius: 9}}), e.Update(report(1, 0, 0, 0))))
	events, err := e.Subscribe(engine.SubscribeOptions{})
	check(t, errors.Join(err, e.Expire(1, time.Millisecond)))
	clock.advance(time.Millisecond)
	awaitObjects(t, e, 0)
	for event, err := range events.Events(t.Context()) {
		if err != nil || event.Kind != engine.Exit || event.ID != 1 {
			t.Errorf("got %+v, %v", event, err)
		}
		break
	}
}
