package engine

import (
	"cmp"
	"fmt"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
)

// A clockReading is the time as one call read it.
type clockReading struct {
	arrival geo.Time
	latest  geo.Time // the latest that a report may be dated
}

// beginWrite starts every call that adds something. It holds no lock yet.
func (e *Engine) beginWrite() (clockReading, error) {
	if err := e.writable(); err != nil {
		return clockReading{}, err
	}
	if err := e.makeRoom(); err != nil {
		return clockReading{}, public(err)
	}
	now, err := e.beginErase()
	if err == nil && !e.isMade.Load() {
		err = e.make()
	}
	return now, err
}

// beginErase starts a call that only takes away, and so may come at the memory limit.
func (e *Engine) beginErase() (clockReading, error) {
	if err := e.writable(); err != nil {
		return clockReading{}, err
	}
	if err := e.journal.Admit(); err != nil {
		return clockReading{}, public(err)
	}
	e.awaitSealing()
	return e.readClock(), nil
}

// awaitSealing is history's backpressure. The caller holds no shard's lock.
func (e *Engine) awaitSealing() {
	if e.history != nil {
		e.history.Admit()
	}
}

func (e *Engine) readClock() clockReading {
	now := e.now()
	return clockReading{now, now.Add(e.options.MaxAhead)}
}

func (e *Engine) writable() error {
	switch {
	case e.closed.Load():
		return e.errClosed()
	case e.options.ReadOnly:
		return ErrReadOnly
	}
	return nil
}

// endWrite ends such a call with the subscribers' backpressure. The caller holds no lock.
func (e *Engine) endWrite() {
	if e.isCounted {
		e.recountIfChanged()
	}
	e.fences.Log.Throttle()
	e.host.events.Throttle()
}

// change calls do under the lock of an object's shard.
func (e *Engine) change(id geo.ID, do func(*shard, clockReading) error) error {
	return e.changeAfter(e.beginWrite, id, do)
}

// erase is change for a call that only takes away.
func (e *Engine) erase(id geo.ID, do func(*shard, clockReading) error) error {
	return e.changeAfter(e.beginErase, id, do)
}

func (e *Engine) changeAfter(begin func() (clockReading, error), id geo.ID, do func(*shard, clockReading) error) error {
	now, err := begin()
	if err != nil {
		e.releaseRefused(id)
		return err
	}
	s := e.shardOf(id)
	if err := s.lock(); err != nil {
		return err
	}
	err = do(s, now)
	s.mu.Unlock()
	e.endWrite()
	return public(err)
}

// Update takes in one report. A report older than its object's newest enters
// history and does not move the object back. [Engine.UpdateBatch] is faster.
//
// It refuses, with an error that matches [ErrInvalid], a number that is not finite,
// a position outside the space, a negative speed, a time further ahead of the clock
// than [Options.MaxAhead], a jump beyond [Options.MaxSpeed], and a named ID that
// [Engine.ID] did not issue.
func (e *Engine) Update(report geo.Report) error {
	index := sharding.Of(report.ID, len(e.shards))
	g := e.grid.Shard(index)
	hash := g.Expect(report.ID)
	now := clockReading{latest: geo.Time(e.latest.Load())}
	if !e.isBare || report.Time > now.latest {
		var err error
		e.journal.Expect(index)
		if now, err = e.beginWrite(); err != nil {
			e.releaseRefused(report.ID)
			return err
		}
		e.noteLatest(now)
	}
	var rows [1]fixed.Row
	err := e.space.Pack(&rows[0], &report)
	g.Mutex().Lock()
	if err != nil || report.Time > now.latest || report.ID >= geo.FirstNamedID && !e.names.Has(report.ID) || e.closed.Load() || g.CheckRoom(1) != nil {
		defer g.Unlock()
		return e.shards[index].refuse(&report, now)
	}
	if e.options.MaxSpeed > 0 {
		s := e.shards[index]
		if err := s.checkSpeed(&rows[0], s.newest(report.ID)); err != nil {
			defer g.Unlock()
			s.reject(report.ID)
			return err
		}
	}
	if e.keepsRows || e.fences.Watched() {
		e.shards[index].applyOne(rows[:], hash, now.arrival)
	} else {
		g.ApplyOne(&rows[0], hash, now.arrival, nil)
	}
	stale := g.Applied()%updatesPerReading == 0
	g.Unlock()
	if stale {
		if e.journal.MakeWay(); e.isBare {
			e.noteLatest(e.readClock())
		}
	}
	e.endWrite()
	return nil
}

// updatesPerReading is how many updates of a shard may go by before the clock is read
// again, in case it has been set back.
const updatesPerReading = 64

// noteLatest lets a bare engine's updates skip the clock, if they are dated no later than
// it allowed just now. It stores seldom, since every writer reads that line.
func (e *Engine) noteLatest(now clockReading) {
	const slack = 1000 // milliseconds
	if noted := geo.Time(e.latest.Load()); e.isBare && (now.latest < noted || now.latest-slack > noted) {
		e.latest.Store(int64(now.latest))
	}
}

// refuse returns why a report cannot be applied.
func (s *shard) refuse(report *geo.Report, now clockReading) error {
	if s.engine.closed.Load() {
		return s.engine.errClosed()
	}
	if err := s.engine.admit(new(fixed.Row), report, now); err != nil {
		s.reject(report.ID)
		return err
	}
	return s.grid.CheckRoom(1)
}

func (s *shard) reject(id geo.ID) {
	s.rejected++
	s.releaseIfUnused(id)
}

// admit sets row to the stored form of a report, or says why it is refused.
func (e *Engine) admit(row *fixed.Row, report *geo.Report, now clockReading) error {
	if err := e.space.Pack(row, report); err != nil {
		return invalid(err)
	}
	if row.Time > now.latest || row.ID >= geo.FirstNamedID {
		return cmp.Or(e.checkTime(row.Time, now), e.checkID(row.ID))
	}
	return nil
}

func (e *Engine) checkTime(t geo.Time, now clockReading) error {
	if err := fixed.CheckTime(t); err != nil {
		return invalid(err)
	}
	if t > now.latest {
		return invalid(fmt.Errorf("time %v is more than %v ahead of the clock (%v); is it in milliseconds, and in the right zone?",
			t, e.options.MaxAhead, now.arrival))
	}
	return nil
}

// apply takes rows of the shard's objects into the present, the log and history.
func (s *shard) apply(rows []fixed.Row, arrival geo.Time) error {
	if err := s.grid.CheckRoom(len(rows)); err != nil {
		return err
	}
	s.keep(rows, arrival)
	s.grid.Apply(rows, arrival, s.wantedSteps())
	s.notifyFences()
	return nil
}

// applyOne is apply for one row. The grid comes last: its store to the object's slot
// misses the cache, and a locked instruction after it would wait for that.
func (s *shard) applyOne(rows []fixed.Row, hash object.Hash, arrival geo.Time) {
	s.beginWatch(rows[0].ID)
	s.keep(rows, arrival)
	s.grid.ApplyOne(&rows[0], hash, arrival, s.wantedSteps())
	s.notifyFences()
	s.endWatch(rows[0].Time)
}

// keep gives rows to the log and to history, and tells expiry of them.
func (s *shard) keep(rows []fixed.Row, arrival geo.Time) {
	s.engine.journal.AppendRows(s.index, rows, arrival)
	s.remember(rows, arrival)
}

// remember is keep without the log.
func (s *shard) remember(rows []fixed.Row, arrival geo.Time) {
	if s.engine.history != nil {
		s.engine.history.Append(s.index, rows, arrival)
	}
	s.noteArrival(arrival)
}

// Remove marks the object as gone from t on. The mark takes its place among the
// object's reports by time, then by arrival: while it is the newest entry the
// object is absent, and a later report brings it back. History, tags and values stay.
// Without history the object is freed at once, tags and values too. For an unknown ID, Remove
// does nothing.
func (e *Engine) Remove(id geo.ID, t geo.Time) error {
	return e.erase(id, func(s *shard, now clockReading) error {
		if err := e.checkTime(t, now); err != nil || !s.engine.grid.Has(id) {
			s.releaseIfUnused(id)
			return err
		}
		s.applyTombstone(fixed.Tombstone(id, t), now.arrival)
		return nil
	})
}

func (s *shard) applyTombstone(tombstone fixed.Row, arrival geo.Time) {
	if s.engine.history == nil {
		s.engine.values.Leave([]geo.ID{tombstone.ID})
	}
	s.applyOne([]fixed.Row{tombstone}, object.HashOf(tombstone.ID), arrival)
	s.notReports++
	s.cancelIfAbsent(tombstone.ID)
	if !s.engine.grid.Has(tombstone.ID) {
		_ = s.engine.values.Drop([]geo.ID{tombstone.ID}) // Only their history can fail.
		s.release(tombstone.ID)
	}
}
