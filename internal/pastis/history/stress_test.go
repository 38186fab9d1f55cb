package history

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
)

// reportOf returns what an object reports in a round, so that any row can be checked.
func reportOf(id geo.ID, round int64) fixed.Row {
	n := uint32(round)
	return fixed.Row{ID: id, Time: geo.Time(round), Pos: fixed.At(uint32(id)*1000+n*n%997, n*7919%100_000), Vel: fixed.VelOf(uint16(n%900), uint16(id))}
}

// A fleet is objects that each report in rounds 0, 1, 2 and so on, while their
// oldest reports are forgotten.
type fleet struct {
	core *Core
	// An object's rounds below written have been appended. Those below forgotten
	// are erased, and those below doomed may be.
	written, doomed, forgotten [24]atomic.Int64
}

func (h *fleet) write(shard int, from, to int64) {
	for round := from; round < to; round++ {
		for id := range geo.ID(len(h.written)) {
			if sharding.Of(id, h.core.cfg.Shards) == shard {
				h.core.Append(shard, []fixed.Row{reportOf(id, round)}, 0)
				h.written[id].Store(round + 1)
			}
		}
	}
}

// forget erases an object's oldest report, unless that is its newest.
func (h *fleet) forget(id geo.ID) error {
	round := h.doomed[id].Load()
	if round+1 >= h.written[id].Load() {
		return nil
	}
	h.doomed[id].Store(round + 1)
	defer h.forgotten[id].Store(round + 1)
	return h.core.Forget(id, geo.Time(round), geo.Time(round))
}

func (h *fleet) check(id geo.ID) error {
	written, forgotten := h.written[id].Load(), h.forgotten[id].Load()
	if written == 0 {
		return nil
	}
	rows := allRows(h.core, geo.MinTime, geo.MaxTime, &query.Filter{IDs: []geo.ID{id}})
	if len(rows) == 0 || int64(rows[0].Time) < forgotten || int64(rows[0].Time) > h.doomed[id].Load() || int64(rows[len(rows)-1].Time) < written-1 {
		return fmt.Errorf("object %d should have rounds %d up to %d, and has %v", id, forgotten, written, rows)
	}
	for i, r := range rows {
		if want := reportOf(id, int64(rows[0].Time)+int64(i)); r != want {
			return fmt.Errorf("row %d of a track is %v, not %v", i, r, want)
		}
	}
	now := must(h.core.At(nil, geo.MinTime, geo.MaxTime, &query.Filter{}))
	now = slices.DeleteFunc(now, func(r fixed.Row) bool { return r.ID != id })
	if len(now) != 1 || int64(now[0].Time) < written-1 || now[0] != reportOf(id, int64(now[0].Time)) {
		return fmt.Errorf("object %d is at %v after %d rounds", id, now, written)
	}
	return nil
}

func TestEachRowIsSeenOnceAndWholeWhileHistoryIsRewritten(t *testing.T) {
	m := newModel(t, draw.Scenes(1)[0], Config{Shards: 3, Workers: 2, FragmentRows: 16, SealRows: 150})
	h := &fleet{core: m.core}
	object := func() geo.ID { return rand.N(geo.ID(len(h.written))) }
	var (
		writers, others sync.WaitGroup
		done            atomic.Bool
	)
	check := func() error { return h.check(object()) }
	tasks := []func() error{
		check, check, check,
		func() error { return h.forget(object()) },
		func() error { m.spill(); return nil },
		func() error { m.core.Stats(); return m.core.Compact() },
	}
	turns := make([]atomic.Int64, len(tasks))
	for i, do := range tasks {
		others.Go(func() {
			for ; !done.Load() && !t.Failed(); runtime.Gosched() {
				if err := do(); err != nil {
					t.Error(err)
				}
				turns[i].Add(1)
			}
		})
	}
	stop := func() { done.Store(true); others.Wait() }
	defer stop()
	// Writing goes in stages, or it could be over before a task had a turn.
	for round := int64(0); round < 500; round += 50 {
		for shard := range m.cfg.Shards {
			writers.Go(func() { h.write(shard, round, round+50) })
		}
		for i := range turns {
			await.Until(t, fmt.Sprint("task ", i, " has had a turn"), func() bool { return turns[i].Swap(0) > 0 || t.Failed() })
		}
		writers.Wait()
	}
	stop()
	for id := range geo.ID(len(h.written)) {
		if err := h.check(id); err != nil {
			t.Error(err)
		}
	}
}

// The query is paused at its first row, while every run and segment
// that it has yet to read is replaced and its memory is wanted for other rows.
func TestAPausedQueryKeepsWhatItReads(t *testing.T) {
	await.Watchdog(t, "no writer waits for a paused query")
	m := newModel(t, draw.Scenes(2)[0], Config{Shards: 2, FragmentRows: 50, SealRows: 1000})
	s := newScript(m, 400, 0, 100)
	s.send(300)
	succeed(m.core.Flush())
	m.spill()
	s.send(280)
	end := s.now + 1

	paused := false
	pause := sync.OnceFunc(func() {
		paused = true
		for round := range int64(5000) {
			put(m.core, 0, reportOf(geo.ID(round%50), int64(end)+1+round))
		}
		succeed(m.core.Compact())
		m.spill()
		m.core.Close()
	})
	f := &query.Filter{Keep: func(geo.ID) bool { pause(); return true }}
	m.sameNearest("Nearest", m.world.During(geo.MinTime, end), 1000, func(r *fixed.Ruler, b *knn.TopK) error {
		return m.core.Nearest(geo.MinTime, end, f, r, b)
	})
	if !paused {
		t.Error("the query was never paused")
	}
}

func TestAForgetDuringARewriteIsNotLost(t *testing.T) {
	m := newModel(t, draw.Scenes(1)[0], Config{Workers: 1})
	put(m.core, 0, reportOf(1, 0), reportOf(1, 1), reportOf(2, 0), reportOf(2, 1))
	forget := sync.OnceFunc(func() { succeed(m.core.Forget(2, 1, 1)) })
	succeed(m.core.Retain(1, func(geo.ID) bool { forget(); return true }))
	same(t, "rows", allRows(m.core, geo.MinTime, geo.MaxTime, &query.Filter{}), []fixed.Row{reportOf(1, 1)})
}

func TestCloseEndsWritersAndQueriesAndFreesAll(t *testing.T) {
	await.Watchdog(t, "Close ends every call")
	for range 20 {
		c := NewCore(Config{Space: fixed.Earth, Shards: 2, FragmentRows: 32, SealRows: 64})
		var users sync.WaitGroup
		for id := range geo.ID(4) {
			users.Go(func() {
				for round := int64(0); c.Err() == nil; round++ {
					put(c, 0, reportOf(id, round))
				}
			})
		}
		for _, do := range []func() error{c.Compact, func() error { _, err := c.Count(0, 1000, &query.Filter{}); return err }} {
			users.Go(func() {
				err := do()
				for ; err == nil; err = do() {
					runtime.Gosched()
				}
				if !errors.Is(err, ErrClosed) {
					t.Error(err)
				}
			})
		}
		await.Until(t, "the writers are busy", func() bool { return c.Stats().Rows >= 500 })
		c.Close()
		users.Wait()
		if c.Memory() != 0 {
			t.Fatalf("%d bytes are left", c.Memory())
		}
	}
}
