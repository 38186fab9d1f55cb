package history

import (
	"context"
	"errors"
	"math"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/run"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// ErrClosed is returned by what is called after Close.
var ErrClosed = errors.New("the index of the past is closed")

// Config sets up a [Core]. Only Space is required.
type Config struct {
	Space *fixed.Space
	// Shards is the number of writers that can append at once.
	Shards int
	// Barrier, if set, says that the caller has a lock for each shard, and holds it round each
	// Append and Forget. Barrier takes and releases each in turn. So whoever holds one must not
	// wait for sealing or Close. If it is nil, the core has locks of its own.
	Barrier func()
	// Workers is how many goroutines share a sealing or a large query. The
	// default is GOMAXPROCS.
	Workers int
	// Budget is the bytes that unsealed rows and the building of segments may
	// take. A larger one makes longer segments, which store a report in less.
	Budget int64
	// Retention, if set, keeps rows that arrived far apart out of one segment,
	// so that [Core.Retain] can drop each soon after its time.
	Retention time.Duration
	// Small is for one of many cores, most of which get few rows. It then holds little beyond
	// those rows, at the cost of one early sealing each time that many come.
	Small bool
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
	// A run has at least this many logs, however few the shards, if each then has enough rows.
	// One object's rows are found by a search of its log, and a log is sorted at once.
	leastLogs, leastLogRows = 256, 1024
	// A query scans the rows that are not yet in a piece of the index: half of these, on average.
	pieceRows = 16 << 10
	// Sealing fewer rows than this would only make work for merging.
	leastSealRows = 1 << 20
	// A small run has only a log for each shard, and is sealed at this many rows.
	smallRunRows = 16 << 10
	// Beyond this many goroutines, the serial steps of a build take most of its time.
	mostBuilders = 16
)

// limits are the sizes that follow from a Config, in rows.
type limits struct {
	logs, fragment, piece int
	leastSeal, mostSeal   int
}

func (cfg *Config) limits() limits {
	budget := int64(defaultBudget)
	if cfg.Budget > 0 {
		budget = min(cfg.Budget, budget)
	}
	l := limits{mostSeal: max(int(budget/sealBytesPerRow), 4096)}
	l.leastSeal = min(leastSealRows, l.mostSeal)
	for l.logs = cfg.Shards; 2*l.logs <= min(leastLogs, l.mostSeal/leastLogRows); {
		l.logs *= 2
	}
	l.fragment, l.piece = min(max(l.mostSeal/(8*l.logs), 16), run.MaxFragmentRows), pieceRows
	if cfg.FragmentRows > 0 {
		l.fragment, l.piece = min(cfg.FragmentRows, run.MaxFragmentRows), min(16*cfg.FragmentRows, pieceRows)
	}
	if cfg.SealRows > 0 {
		l.leastSeal, l.mostSeal = cfg.SealRows, cfg.SealRows
	}
	return l
}

// arrivalSpan returns how far apart the rows of a segment may have arrived.
func (c *Core) arrivalSpan() geo.Time {
	if retention := time.Duration(c.retention.Load()); retention > 0 {
		return geo.Time(retention.Milliseconds() / 8)
	}
	return 4 * geo.MaxTime
}

// SetRetention changes [Config.Retention], for the rows that arrive from now on.
func (c *Core) SetRetention(retention time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.retention.Swap(int64(retention)) != int64(retention) && c.current.Load() != nil {
		c.freeze()
	}
}

// A Core is the index of the past, over fixed-point rows. All its methods
// are safe for concurrent use.
//
// Its locks are taken in the order rewriting, a shard's, mu. Queries take none.
type Core struct {
	// Each Append reads these, which seldom change.
	cfg       Config
	limits    limits
	runConfig run.Config
	locks     []shardLock               // nil if the caller has them
	active    atomic.Pointer[activeRun] // nil once closed
	_         [64]byte

	backpressure      backpressure
	_                 [64]byte
	byPlace, byObject indexer

	current       atomic.Pointer[contents] // nil once closed
	residentBytes atomic.Int64             // of images in memory
	summaryBytes  atomic.Int64

	retention  atomic.Int64
	spareImage spareImage

	// mu guards the replacing of current and active, and these.
	mu                sync.Mutex
	serial, runSerial uint64      // the last ones given to a segment and to a run
	cuts              []*Cut      // waiting for their rows to be sealed, oldest first
	held              []*contents // earlier versions that queries may still hold

	// sealer belongs to the sealing task, and rewriter to the holder of rewriting. Only
	// that holder may remove segments from the list.
	sealer    sealer
	rewriter  *rewriter
	rewriting semaphore

	sealing, merging parallel.Task
	idle             *time.Timer // the sealing task's; runs while it keeps working memory
	isIdle           atomic.Bool // that timer has fired
	closing          chan struct{}
	closeOnce        sync.Once
}

// NewCore returns an empty core. It must be closed.
func NewCore(cfg Config) *Core {
	cfg.Shards = max(cfg.Shards, 1)
	if cfg.Workers <= 0 {
		cfg.Workers = runtime.GOMAXPROCS(0)
	}
	c := &Core{
		cfg:       cfg,
		limits:    cfg.limits(),
		sealer:    newSealer(&cfg),
		rewriter:  newRewriter(&cfg),
		rewriting: make(semaphore, 1),
		closing:   make(chan struct{}),
	}
	c.runConfig = run.Config{
		Bounds: cfg.Space.All(), Shards: cfg.Shards, Logs: c.limits.logs, FragmentRows: c.limits.fragment, PieceRows: c.limits.piece,
		Workers: cfg.Workers, Pool: run.NewPool(c.limits.mostSeal),
		WantedByPlace: c.byPlace.want, WantedByObject: c.byObject.want,
	}
	if cfg.Barrier == nil {
		c.locks = make([]shardLock, cfg.Shards)
	}
	c.backpressure.init()
	c.backpressure.allow(math.MaxInt)
	c.current.Store(newContents(&versionEdit{wholeFrom: geo.MinTime}, 0))
	c.retention.Store(int64(cfg.Retention))
	c.startRun(0)
	c.sealing.Init(c.sealAll)
	c.merging.Init(c.merger())
	c.startIndexer(&c.byPlace, c.limits.piece, c.indexByPlace)
	c.startIndexer(&c.byObject, 2*c.limits.piece, c.indexByObject)
	return c
}

// Close stops the background work and frees all memory, some of it only when
// the queries that are running have ended. Unsealed rows are not sealed.
func (c *Core) Close() {
	c.closeOnce.Do(func() {
		close(c.closing)
		c.backpressure.stop()
		for _, task := range []*parallel.Task{&c.sealing, &c.merging, &c.byPlace.task, &c.byObject.task} {
			task.Stop()
		}
		if c.idle != nil {
			c.idle.Stop()
		}
		c.rewriting.Lock()
		defer c.rewriting.Unlock()
		c.mu.Lock()
		last, cuts := c.current.Swap(nil), c.cuts
		c.handOver(last, &contents{number: last.number + 1})
		c.cuts, c.held = nil, nil
		c.active.Store(nil)
		c.mu.Unlock()
		c.barrier()
		for _, cut := range cuts {
			close(cut.done)
		}
		last.retire()
		c.sealer.Free()
		c.spareImage.shrink()
		c.runConfig.Pool.Close()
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
