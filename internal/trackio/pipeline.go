package trackio

// Chunks are parsed in parallel and delivered in order, by a ticket lock.
// Every worker runs the same loop: take the next chunk, parse it, wait for the
// chunk before to be delivered, deliver its own. A chunk so stays in one core's
// cache from the read to the sink, and memory is a chunk for each worker.
//
//  1. Chunks are cut and numbered under cutting, so numbers follow file order.
//  2. Chunk n is delivered only while turn is n, and then turn moves on. That
//     makes deliveries exclusive and ordered, and guards the summary.
//  3. A worker that has taken a number always takes its turn, even after a
//     failure, so none waits for ever.
//  4. A failure to read travels with its number, so all rows before it are
//     delivered and none after it.
//  5. A pause comes while a worker is reading under cutting, and has no number
//     yet. The pause acts for that worker: it cuts what has come, and numbers it.

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/format"
)

// parallelism has one worker more than cores, to parse while another waits for
// the sink. Beyond eight, the sink is what takes the time.
func parallelism() int { return min(runtime.GOMAXPROCS(0)+1, 8) }

type pipeline struct {
	*session
	t *table
	l *layout

	cutting sync.Mutex
	cutter  *delimited.Cutter
	blocks  format.BlockReader // instead, for a typed file
	taken   int
	stopped atomic.Bool

	mu    sync.Mutex
	moved sync.Cond
	turn  int

	// Guarded by the turn.
	err       error
	anomalies anomalies
	seen      rowDigest // as far as the early rows go
}

// deliver parses rows and hands them to the sink.
func (s *session) deliver(t *table, l *layout, rows io.Reader, workers int) error {
	p := &pipeline{session: s, t: t, l: l, cutter: delimited.NewCutter(rows, t.sep, t.line)}
	p.moved.L = &p.mu
	if t.schema.Typed != nil {
		p.blocks = t.openBlocks(l)
		defer func() { t.Skipped += p.blocks.Close() }()
	}
	defer s.whenPaused(p.flush)()
	var group sync.WaitGroup
	for range workers - 1 {
		group.Go(p.work)
	}
	p.work()
	group.Wait()
	p.anomalies.report(t.Summary, l)
	if p.err == nil && t.early != nil && p.seen.rows < t.early.rows {
		return readError(t.File, t.early.revised())
	}
	return p.err
}

func (p *pipeline) work() {
	w := newWorker()
	defer w.release()
	w.use(p.l)
	for {
		number, line, err := p.take(w)
		if errors.Is(err, io.EOF) {
			return
		}
		if err == nil && p.blocks != nil {
			w.parseBlock()
		} else if err == nil {
			w.parse(line)
		}
		p.inTurn(number, func() error {
			if err != nil {
				return p.t.failure(line, err)
			}
			return p.deliverChunk(w)
		})
	}
}

// take reads the next chunk into w. It returns io.EOF, and takes no number, at the end.
func (p *pipeline) take(w *worker) (number int, line int64, err error) {
	p.cutting.Lock()
	defer p.cutting.Unlock()
	if p.stopped.Load() {
		return 0, 0, io.EOF
	}
	if p.blocks != nil {
		const rowSize = 16 // as text, at least; a page may stand for any number of rows
		if err = p.blocks.Next(&w.typed.block); err == nil {
			err = p.chargeTranscript(rowSize * int64(w.typed.block.Rows))
		}
	} else {
		w.chunk, line, err = p.cutter.Next(w.chunk)
	}
	if err != nil {
		p.stopped.Store(true)
	}
	if !errors.Is(err, io.EOF) {
		number = p.taken
		p.taken++
	}
	return number, line, err
}

// flush delivers the whole rows that have come before a pause. When it returns,
// all earlier chunks have been delivered too, and so the sink is free.
func (p *pipeline) flush() error {
	w := newWorker()
	defer w.release()
	w.use(p.l)
	var line int64
	w.chunk, line = p.cutter.Arrived(w.chunk)
	w.parse(line)
	p.taken++
	p.inTurn(p.taken-1, func() error { return p.deliverChunk(w) })
	return p.err
}

func (p *pipeline) inTurn(number int, do func() error) {
	p.mu.Lock()
	for p.turn != number {
		p.moved.Wait()
	}
	p.mu.Unlock()
	if p.err == nil {
		if p.err = do(); p.err != nil {
			p.stopped.Store(true)
		}
	}
	p.mu.Lock()
	p.turn++
	p.mu.Unlock()
	p.moved.Broadcast()
	// Delivery is the one serial step, so the next goes ahead of this worker's parsing.
	runtime.Gosched()
}

// deliverChunk gives a parsed chunk to the sink and accounts for it.
func (p *pipeline) deliverChunk(w *worker) error {
	if err := cmp.Or(p.ctx.Err(), p.anomalies.add(w, p.t.File)); err != nil {
		return err
	}
	if p.l.tagsStay {
		p.tagWatch.check(&w.Batch, p.t.Summary, p.tagColumns)
	}
	p.t.Skipped += w.skipped
	rows, unread := len(w.Reports), len(w.faults)
	b, err := p.pastEarly(&w.Batch)
	if err != nil {
		return err
	}
	if p.filter == nil {
		if err := p.sinkRows(b); err != nil {
			return fmt.Errorf("%s: %w", p.t.File, err)
		}
		p.t.Reports += int64(rows)
		return cmp.Or(p.account(p.t.Summary, w.faults, len(w.faults)-unread), w.failure(p.t.File))
	}
	// The rows count as read until the filter or the sink refuses them.
	p.t.Reports += int64(rows - (len(w.faults) - unread))
	summary, lines, faults := p.t.Summary, slices.Clone(w.lines[rows-len(b.Reports):]), slices.Clone(w.faults)
	s, known := p.session, len(faults)
	refused := func(i int, err error) { faults = append(faults, refusal(lines[i], err)) }
	err = p.filter.hold(b, refused, func(kept *write.Batch) error {
		if err := cmp.Or(s.ctx.Err(), s.sinkRows(kept)); err != nil {
			return fmt.Errorf("%s: %w", summary.File, err)
		}
		return s.account(summary, faults, len(faults)-known)
	})
	if err == nil && (w.fatal != nil || s.Strict && known > 0) {
		err = p.filter.flush()
	}
	return cmp.Or(err, w.failure(p.t.File))
}

// account adds a chunk's bad rows to its file's summary, which has counted some of them as reports.
func (s *session) account(summary *Summary, faults []fault, counted int) error {
	summary.Reports -= int64(counted)
	slices.SortStableFunc(faults, func(a, b fault) int { return cmp.Compare(a.line, b.line) })
	for _, f := range faults {
		summary.reject(f, s.NamedRows)
		if s.Strict {
			return RowError{summary.File, f.line, f.text}
		}
	}
	return nil
}

// pastEarly returns b without the rows that were delivered early, and rejects
// those of them that the sink refused then.
func (p *pipeline) pastEarly(b *write.Batch) (*write.Batch, error) {
	e, before := p.t.early, p.seen.rows
	if e == nil || before == e.rows {
		return b, nil
	}
	old, err := e.skip(b, &p.seen)
	if err != nil {
		return nil, readError(p.t.File, err)
	}
	for i := range old {
		if err := e.refused[before+int64(i)]; err != nil {
			b.Reject(i, err)
		}
	}
	return rowsFrom(b, old, func(i int, err error) { b.Reject(old+i, err) }), nil
}
