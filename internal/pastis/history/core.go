package history

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/run"
	"github.com/mmgrid/mmgrid/internal/pastis/segment"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// ErrClosed is returned by what is called after Close.
var ErrClosed = errors.New("the index of the past is closed")

// Config sets up a [Core]. Only Space is required.
type Config struct {
	Space *fixed.Space
	// Shards is the number of writers that can append at once.
	Shards int
	// Workers is how many goroutines share a sealing or a large query. The
	// default is GOMAXPROCS.
	Workers int
	// Budget is the bytes that unsealed rows and the building of segments may
	// take. A larger one makes longer segments, which store a report in less.
	Budget int64
	// Retention, if set, keeps rows that arrived far apart out of one segment,
	// so that [Core.Retain] can drop each soon after its time.
	Retention time.Duration
	// ReadOnly turns background merging off.
	ReadOnly bool
	// Due is called when enough rows wait for a good segment, so that the
	// caller can [Core.Cut] there. If it does not, they are sealed a little later.
	// Changed is called when the list of segments has changed. Neither may block.
	Due, Changed func()
	// Files, if set, lets merging make segments that are larger than the Budget.
	Files Files

	// These override what the core would choose, for tests and experiments.
	FragmentRows, SealRows int
	SlotLength             time.Duration
}

const (
	defaultBudget = 1 << 30
	// The peak memory of a row while it waits and is sealed, counting the rows that arrive
	// meanwhile.
	sealBytesPerRow = 104
	// Queries scan all fragments, so together they hold no more than this,
	// unless that would make each too small to be worth indexing.
	openRows                            = 256 << 10
	leastFragmentRows, mostFragmentRows = 16 << 10, 128 << 10
	// Sealing fewer rows than this would only make work for merging.
	leastSealRows = 1 << 20
	// Beyond this many goroutines, the serial steps of a build take most of its time.
	mostBuilders = 16
)

// limits are the sizes that follow from a Config, in rows.
type limits struct {
	fragment            int
	leastSeal, mostSeal int
	// arrivals is how far apart the rows of a segment may have arrived.
	arrivals geo.Time
}

func (cfg *Config) limits() limits {
	budget := int64(defaultBudget)
	if cfg.Budget > 0 {
		budget = min(cfg.Budget, budget)
	}
	l := limits{mostSeal: max(int(budget/sealBytesPerRow), 4096), arrivals: 4 * geo.MaxTime}
	l.leastSeal = min(leastSealRows, l.mostSeal)
	l.fragment = min(max(openRows/cfg.Shards, leastFragmentRows), mostFragmentRows, max(l.mostSeal/(8*cfg.Shards), 256))
	if cfg.FragmentRows > 0 {
		l.fragment = min(cfg.FragmentRows, segment.MaxRows)
	}
	if cfg.SealRows > 0 {
		l.leastSeal, l.mostSeal = cfg.SealRows, cfg.SealRows
	}
	if cfg.Retention > 0 {
		l.arrivals = geo.Time(cfg.Retention.Milliseconds() / 8)
	}
	return l
}

// A Core is the index of the past, over fixed-point rows. All its methods
// are safe for concurrent use.
//
// Its locks are taken in the order rewriting, a shard's, mu. Queries take none.
type Core struct {
	cfg    Config
	limits limits
	shards []shard

	current      atomic.Pointer[version] // nil once closed
	backpressure backpressure
	// Bytes of fragments and runs, in use or spare, and of images in memory.
	unsealedBytes, residentBytes atomic.Int64

	// mu guards the replacing of current, and these.
	mu      sync.Mutex
	serial  uint64 // the last one given to a run or a segment
	cuts    []*Cut // waiting for their rows to be sealed, oldest first
	sampled track.Set
	sealing bool
	dueSent bool

	spares struct {
		sync.Mutex
		runs []*run.Run
	}

	// sealer belongs to the sealing goroutine, and rewriter to the holder of rewriting. Only
	// that holder may remove segments from the list.
	sealer    *segment.Builder
	rewriter  *rewriter
	rewriting semaphore

	wakeSealer, wakeMerger chan struct{}
	closing                chan struct{}
	closeOnce              sync.Once
	background             sync.WaitGroup
}

// NewCore returns an empty core. It must be closed.
func NewCore(cfg Config) *Core {
	cfg.Shards = max(cfg.Shards, 1)
	if cfg.Workers <= 0 {
		cfg.Workers = runtime.GOMAXPROCS(0)
	}
	c := &Core{
		cfg:        cfg,
		limits:     cfg.limits(),
		shards:     make([]shard, cfg.Shards),
		sealer:     segment.NewBuilder(min(cfg.Workers, mostBuilders)),
		rewriter:   newRewriter(&cfg),
		rewriting:  make(semaphore, 1),
		wakeSealer: make(chan struct{}, 1),
		wakeMerger: make(chan struct{}, 1),
		closing:    make(chan struct{}),
	}
	c.sampled.Reset(0)
	c.backpressure.init()
	c.backpressure.allow(c.backlogLimit())
	c.current.Store(newVersion(nil, nil, nil, geo.MinTime))
	c.background.Go(c.sealLoop)
	if !cfg.ReadOnly {
		c.background.Go(c.mergeLoop)
	}
	return c
}

// Close stops the background work and frees all memory, some of it only when
// the queries that are running have ended. Unsealed rows are not sealed.
func (c *Core) Close() {
	c.closeOnce.Do(func() {
		close(c.closing)
		c.backpressure.stop()
		c.background.Wait()
		c.rewriting.Lock()
		defer c.rewriting.Unlock()
		c.mu.Lock()
		last, cuts := c.current.Swap(nil), c.cuts
		c.cuts = nil
		c.mu.Unlock()
		for _, cut := range cuts {
			close(cut.done)
		}
		last.release()
		c.sealer.Free()
		c.freeSpares()
	})
}

// Err returns ErrClosed once Close has been called, and nil before.
func (c *Core) Err() error {
	select {
	case <-c.closing:
		return ErrClosed
	default:
		return nil
	}
}

// A semaphore of capacity 1 is a mutex that a waiter can give up on.
type semaphore chan struct{}

func (s semaphore) Lock()   { s <- struct{}{} }
func (s semaphore) Unlock() { <-s }

// LockContext is Lock, unless it returns the error of ctx.
func (s semaphore) LockContext(ctx context.Context) error {
	select {
	case s <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func wake(sleeper chan struct{}) {
	select {
	case sleeper <- struct{}{}:
	default:
	}
}
