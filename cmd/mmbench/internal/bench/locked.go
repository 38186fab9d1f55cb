package bench

import (
	"sync"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
)

// locked makes an index for one thread fit for a service as a user would: with a
// mutex around it. A parallel index is returned as it is.
func locked(kind index.Kind) index.Kind {
	if kind.Parallel {
		return kind
	}
	inner := kind
	kind.Parallel, kind.Answers = true, kind.Answers&(index.Range|index.Positions|index.Nearest|index.Past)
	kind.Open = func(c index.Config) (index.Index, error) {
		c.Threads = 1
		x, err := openChecked(inner, c)
		return &lockedIndex{x: x}, err
	}
	return kind
}

type lockedIndex struct {
	mu sync.Mutex
	x  querier
}

func (l *lockedIndex) Close() error { return l.x.Close() }

func (l *lockedIndex) Flush() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.x.flush()
}

func (l *lockedIndex) Update(_ int, batch []geo.Report) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.x.Update(0, batch)
}

func (l *lockedIndex) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.x.inBox.Range(0, dst, box)
}

func (l *lockedIndex) Positions(_ int, dst []index.Position, box geo.Box) ([]index.Position, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.x.positions.Positions(0, dst, box)
}

func (l *lockedIndex) Nearest(_ int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.x.nearest.Nearest(0, dst, p, k)
}

func (l *lockedIndex) Past(_ int, dst []geo.ID, box geo.Box, from, to geo.Time) ([]geo.ID, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.x.past.Past(0, dst, box, from, to)
}
