package history

import (
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/pastis/run"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// Runs are indexed until this many pieces' worth of rows have come without a query.
const unaskedPieces = 128

// An indexer keeps one kind of index of the runs: in the background, and only while the
// queries that it serves keep coming. Ingest that nobody asks about pays nothing.
type indexer struct {
	piece int64  // it works once this many rows have come
	asked toggle // raised by queries, and lowered by the indexer
	// credit is how many more rows are indexed if no query comes.
	credit atomic.Int64
	_      [64]byte // keeps pending off the cache line that each query reads
	// pending is the rows that have come, while there was credit, since it last worked.
	pending atomic.Int64
	task    parallel.Task
	_       [64]byte
}

// startIndexer readies the task that calls extend for each run when x has work.
func (c *Core) startIndexer(x *indexer, piece int, extend func(s *source, pause func())) {
	x.piece = int64(piece)
	x.task.Init(func() { x.work(c, extend) })
}

// want is called by each query that the index would serve.
func (x *indexer) want() {
	if x.asked.raise() && x.credit.Load() <= 0 {
		x.pending.Add(x.piece)
		x.task.Wake()
	}
}

// note takes account of new rows, and reports whether the indexer has work.
func (x *indexer) note(rows int) bool {
	due := (x.credit.Load() > 0 || x.asked.up.Load()) && x.pending.Add(int64(rows)) >= x.piece
	if due {
		x.task.Wake()
	}
	return due
}

func (x *indexer) work(c *Core, extend func(s *source, pause func())) {
	rows := x.pending.Load()
	if rows < x.piece {
		return
	}
	defer x.pending.Add(-rows)
	if x.credit.Add(-rows); x.asked.lower() {
		x.credit.Store(unaskedPieces * x.piece)
	}
	v, err := c.acquire()
	if err != nil {
		return
	}
	defer v.release()
	yield := c.paced()
	for i := range v.runs {
		extend(&v.runs[i], func() { _ = yield(0) })
	}
}

func (c *Core) indexByObject(s *source, pause func()) { s.run().Sign(pause) }

func (c *Core) indexByPlace(s *source, pause func()) {
	s.run().CatchUp(pause, func(index *run.Index) (published bool) {
		_ = c.publish(func(edit *versionEdit) {
			if i := indexOf(edit.runs, s.serial); i >= 0 {
				revised := edit.runs[i].revise()
				revised.reader, published = revised.run().With(index), true
			}
		})
		return published
	})
}
