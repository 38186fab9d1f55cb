package engine

import (
	"cmp"
	"fmt"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/storage/record"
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
	return e.beginErase()
}

// beginErase starts a call that only takes away, and so may come at the memory limit.
func (e *Engine) beginErase() (clockReading, error) {
	if err := e.writable(); err != nil {
		return clockReading{}, err
	}
	if err := e.journal.Admit(); err != nil {
		return clockReading{}, public(err)
	}
	now := e.now()
	return clockReading{now, now.Add(e.options.MaxAhead)}, nil
}

func (e *Engine) writable() error {
	switch {
	case e.closed.Load():
		return ErrClosed
	case e.options.ReadOnly:
		return ErrReadOnly
	}
	return nil
}

// endWrite ends such a call with the subscribers' backpressure. The caller holds no lock.
func (e *Engine) endWrite() { e.fences.Log.Throttle() }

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
// than [Options.MaxAhead], and a named ID that [Engine.ID] did not issue.
func (e *Engine) Update(report geo.Report) error {
	e.grid.Expect(report.ID)
	return e.change(report.ID, func(s *shard, now clockReading) error {
		s.rows = append(s.rows[:0], fixed.Row{})
		if err := s.engine.admit(&s.rows[0], &report, now); err != nil {
			s.rejected++
			s.releaseIfUnused(report.ID)
			return err
		}
		s.accepted++
		return s.apply(s.rows, now.arrival)
	})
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
	if err := s.engine.grid.Apply(s.index, rows, arrival, s.wantedSteps()); err != nil {
		return err
	}
	if s.engine.journal.Logs() {
		s.payload = record.AppendRows(s.payload[:0], rows, arrival)
		s.engine.journal.Append(record.Rows, s.payload)
	}
	s.earliest = min(s.earliest, arrival)
	if s.engine.history != nil {
		s.engine.history.Append(s.index, rows, arrival)
	}
	s.notifyFences()
	return nil
}

// Remove marks the object as gone from t on. The mark takes its place among the
// object's reports by time, then by arrival: while it is the newest entry the
// object is absent, and a later report brings it back. History and tags stay.
// Without history the object is freed at once, tags too. For an unknown ID, Remove
// does nothing.
func (e *Engine) Remove(id geo.ID, t geo.Time) error {
	return e.erase(id, func(s *shard, now clockReading) error {
		if err := e.checkTime(t, now); err != nil || !s.engine.grid.Has(id) {
			s.releaseIfUnused(id)
			return err
		}
		return s.applyTombstone(fixed.Tombstone(id, t), now.arrival)
	})
}

func (s *shard) applyTombstone(tombstone fixed.Row, arrival geo.Time) error {
	s.rows = append(s.rows[:0], tombstone)
	if err := s.apply(s.rows, arrival); err != nil {
		return err
	}
	if !s.engine.grid.Has(tombstone.ID) {
		s.release(tombstone.ID)
	}
	return nil
}
