package history

import (
	"sync"
	"sync/atomic"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

func awaitIndexer(t *testing.T, c *Core) {
	t.Helper()
	await.Until(t, "the indexer has caught up", func() bool {
		return c.byPlace.pending.Load() < c.byPlace.piece && c.byObject.pending.Load() < c.byObject.piece
	})
}

// stalledWriter returns a core whose only writer holds its lock, and has loaded the active
// run just before that was frozen. The sealer is waiting at the barrier until unlock.
func stalledWriter(t *testing.T) (c *Core, frozen *activeRun, unlock func()) {
	var (
		lock    sync.Mutex
		waiting atomic.Bool
	)
	c = newCore(t, Config{Barrier: func() { waiting.Store(true); barrierOn(&lock)() }})
	lock.Lock()
	unlock = sync.OnceFunc(lock.Unlock)
	t.Cleanup(unlock)
	put(c, 0, reportOf(1, 0))
	frozen = c.active.Load()
	c.rotate(frozen)
	await.Until(t, "the sealer is at the barrier", waiting.Load)
	return c, frozen, unlock
}

func TestAnAppendThatARotationOvertakesIsSealed(t *testing.T) {
	c, frozen, unlock := stalledWriter(t)
	frozen.Append(0, []fixed.Row{reportOf(1, 1)}, 0)
	put(c, 0, reportOf(1, 2))
	unlock()
	succeed(c.Flush())
	same(t, "rows", allRows(c, 0, 9, &query.Filter{}), []fixed.Row{reportOf(1, 0), reportOf(1, 1), reportOf(1, 2)})
}

func TestATrackHasNoHoleWhereTwoRunsMeet(t *testing.T) {
	c, frozen, _ := stalledWriter(t)
	put(c, 0, reportOf(2, 0))
	v, col := must(c.acquire()), c.collector()
	defer v.release()
	defer col.done()
	write := sync.OnceFunc(func() {
		frozen.Append(0, []fixed.Row{reportOf(1, 1)}, 0)
		put(c, 0, reportOf(1, 2))
	})
	succeed(col.gather(v.sources, track.Always, func(dst []fixed.Row, s *source) ([]fixed.Row, error) {
		defer write()
		return s.rowsOf(dst, []geo.ID{1}, track.Always)
	}))
	same(t, "rows", col.rows, []fixed.Row{reportOf(1, 0), reportOf(1, 1)})
}

func TestAppendAndCutNeverWaitForTheSealer(t *testing.T) {
	await.Watchdog(t, "Append and Cut return while the sealer is stuck")
	var lock sync.Mutex
	c := newCore(t, Config{FragmentRows: 16, SealRows: 100, Barrier: barrierOn(&lock)})
	lock.Lock()
	putRounds(c, 0, 100)
	cut := c.Cut()
	if !c.backpressure.alert.Load() {
		t.Error("Admit would let more rows in")
	}
	lock.Unlock()
	c.Admit()
	must(cut.Wait()).Release()
	if stats := c.Stats(); stats.Rows != 1000 || stats.Unsealed != 0 {
		t.Errorf("%+v", stats)
	}
}

func TestRunsAreIndexedOnlyWhileQueriesCome(t *testing.T) {
	c := newCore(t, Config{FragmentRows: 16})
	round, rounds := int64(0), int64(c.limits.piece/10+1)
	// Each step of the indexer publishes a version, and nothing else does here.
	steps := func(pieces int) uint64 {
		before := c.current.Load().number
		for range pieces {
			putRounds(c, round, round+rounds)
			round += rounds
			awaitIndexer(t, c)
		}
		return c.current.Load().number - before
	}
	unasked := steps(10)
	must(c.Count(0, 0, &query.Filter{}))
	asked, afterwards := steps(2*unaskedPieces), steps(10)
	if unasked != 0 || asked < unaskedPieces/2 || afterwards != 0 {
		t.Errorf("%d steps before a query, %d after it, and %d long after", unasked, asked, afterwards)
	}
}

func TestASmallHistoryStaysSmallWithManyShards(t *testing.T) {
	c := newCore(t, Config{Shards: 512})
	for id := range geo.ID(2000) {
		put(c, 0, reportOf(id, 0))
	}
	if c.Memory() > 512<<10 {
		t.Errorf("2,000 rows take %d bytes", c.Memory())
	}
}

func TestAVersionKeepsOnlyWhatItHas(t *testing.T) {
	c := newCore(t, Config{ReadOnly: true})
	putRounds(c, 0, 1)
	sealed := must(c.Cut().Wait())
	defer sealed.Release()
	var freed [3]atomic.Bool
	replace := func(i int) {
		succeed(c.Replace(sealed.Segments[0].Serial, "copy", sealed.Segments[0].Image, func() { freed[i].Store(true) }))
	}
	replace(0)
	paused := must(c.acquire())
	c.RestoreWholeFrom(0) // a later version that drops nothing
	succeed(c.Forget(1, 0, 0))
	replace(1)
	replace(2)
	if freed[0].Load() || !freed[1].Load() || freed[2].Load() {
		t.Errorf("freed: the held one %v, a later one %v, the current one %v", freed[0].Load(), freed[1].Load(), freed[2].Load())
	}
	if paused.release(); !freed[0].Load() {
		t.Error("the last holder did not free its segment")
	}
}
