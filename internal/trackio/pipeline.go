package trackio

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

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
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
	taken   int
	stopped atomic.Bool

	mu    sync.Mutex
	moved sync.Cond
	turn  int

	// Guarded by the turn.
	err   error
	tally tally
}

// deliver parses rows and hands them to the sink.
func (s *session) deliver(t *table, l *layout, rows io.Reader, workers int) error {
	p := &pipeline{session: s, t: t, l: l, cutter: delimited.NewCutter(rows, t.sep, t.line)}
	p.moved.L = &p.mu
	var group sync.WaitGroup
	for range workers - 1 {
		group.Go(p.work)
	}
	p.work()
	group.Wait()
	p.tally.report(&t.Summary, l)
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
		if err == nil {
			w.parse(line)
		}
		p.inTurn(number, func() error {
			if err != nil {
				return p.t.failure(line, err)
			}
			return p.hand(w)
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
	if w.chunk, line, err = p.cutter.Next(w.chunk); err != nil {
		p.stopped.Store(true)
	}
	if !errors.Is(err, io.EOF) {
		number = p.taken
		p.taken++
	}
	return number, line, err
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

// hand gives a parsed chunk to the sink and accounts for it.
func (p *pipeline) hand(w *worker) error {
	if err := cmp.Or(p.ctx.Err(), p.tally.add(&w.tally, p.t.File)); err != nil {
		return err
	}
	rows, unread := len(w.Reports), len(w.faults)
	if rows > 0 {
		if err := p.sink(&w.Batch); err != nil {
			return fmt.Errorf("%s: %w", p.t.File, err)
		}
	}
	p.t.Reports += int64(rows - (len(w.faults) - unread))
	slices.SortStableFunc(w.faults, func(a, b fault) int { return cmp.Compare(a.line, b.line) })
	for _, f := range w.faults {
		p.t.reject(f, p.NamedRows)
		if p.Strict {
			return RowError{p.t.File, f.line, f.text}
		}
	}
	if w.fatal != nil {
		return RowError{p.t.File, w.fatal.line, w.fatal.text}
	}
	return nil
}
