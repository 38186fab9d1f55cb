package history

import (
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/pastis/run"
)

// Runs are indexed until this many pieces' worth of rows have come without a query.
const unaskedPieces = 128

// demand decides when runs are indexed: in the background, and only while queries of
// them keep coming. Ingest that nobody asks about pays nothing.
type demand struct {
	asked toggle // raised by queries, and lowered by the indexer
	// credit is how many more rows are indexed if no query comes. pending is the rows that
	// the indexer has yet to deal with; it is 0 while there is no credit.
	credit, pending atomic.Int64
	wake            chan struct{}
}

// wanted is called by each query that an index would serve.
func (c *Core) wanted() {
	if d := &c.demand; d.asked.raise() && d.credit.Load() <= 0 {
		d.credit.Store(1)
		d.pending.Add(int64(c.runConfig.PieceRows))
		wake(d.wake)
	}
}

// noteUnindexed takes account of new rows, and gets the indexer to work on a piece of them.
func (c *Core) noteUnindexed(rows int) {
	if d := &c.demand; (d.credit.Load() > 0 || d.asked.up.Load()) && d.pending.Add(int64(rows)) >= int64(c.runConfig.PieceRows) {
		wake(d.wake)
		c.backpressure.makeWay()
	}
}

func (c *Core) indexLoop() {
	d := &c.demand
	for {
		select {
		case <-c.closing:
			return
		case <-d.wake:
		}
		rows := d.pending.Load()
		if rows < int64(c.runConfig.PieceRows) {
			continue
		}
		if d.credit.Add(-rows); d.asked.lower() {
			d.credit.Store(int64(unaskedPieces * c.runConfig.PieceRows))
		}
		c.indexRuns()
		d.pending.Add(-rows)
	}
}

// indexRuns brings the index of each run up to date.
func (c *Core) indexRuns() {
	v, err := c.acquire()
	if err != nil {
		return
	}
	defer v.release()
	yield := c.yielder()
	for i := range v.runs {
		s := &v.runs[i]
		publish := func(index *run.Index) error { return c.publishIndex(s.serial, index) }
		_ = s.run().CatchUp(publish, func() { _ = yield(0) }) // It fails only if the run is gone.
	}
}

// publishIndex returns ErrClosed if the run is gone.
func (c *Core) publishIndex(serial uint64, index *run.Index) error {
	failure := ErrClosed
	_ = c.publish(func(edit *versionEdit) {
		if i := indexOf(edit.runs, serial); i >= 0 {
			s := edit.runs[i].revise()
			s.reader, failure = s.run().With(index), nil
		}
	})
	return failure
}
