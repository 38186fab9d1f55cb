package engine

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"time"

	"github.com/mmgrid/mmgrid/engine/internal/journal"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/storage/vfs"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

const (
	maxWorkers      = 1024
	defaultMaxAhead = 10 * time.Minute
)

// Options configure an engine. Every zero value is a good default.
type Options struct {
	// Dir is the directory of the store, in which everything survives a restart.
	// It is made if need be. By default the engine lives in memory only.
	Dir string
	// ReadOnly opens the store as it is at that moment, even beside a writer, and
	// changes nothing in it. It takes NoHistory from the store and ignores Retention.
	ReadOnly bool
	// SyncEvery is the longest that a change waits for stable storage if nobody
	// calls [Engine.Sync]. The default is one second.
	SyncEvery time.Duration

	// Space is where the objects move. The default is the store's, or [geo.Earth].
	Space geo.Space
	// NoHistory keeps only the present, and so what can be predicted from it.
	NoHistory bool

	// Workers is how many cores share a batch, a sealing or a large query. Those that
	// share batches are pinned. The default is all that the process may use; the most is 1,024.
	Workers int
	// CellSize is the height of a cell of the grid, in metres or the plane's unit,
	// which is rounded to a power of two steps. It affects only speed. By default
	// the engine picks it from the data, and again when that changes.
	CellSize float64

	// Clock tells the time, from any goroutine. The default is [time.Now].
	Clock func() time.Time
	// MaxAhead is how far ahead of the clock a report may be dated, so that one
	// wrong date cannot freeze an object. The default is ten minutes.
	MaxAhead time.Duration
	// MaxSpeed refuses, with [ErrTooFast], a report that its object could reach from its
	// newest one only at a greater speed, in m/s or the plane's units a second. Reports count
	// as at least a second apart. An object that really is elsewhere is believed at its third
	// report in a row from there, or after a removal. By default there is no limit.
	MaxSpeed float64
	// ExpireAfter takes an object out of the present, in the background, once
	// nothing of it has arrived for so long by the clock. Its history stays. By
	// default objects never expire.
	ExpireAfter time.Duration
	// Retention drops history, a whole segment at a time, once it arrived so long
	// ago by the clock. A present object keeps its newest report; an absent one is
	// freed with the last of its history, tags too. By default all is kept.
	Retention time.Duration
	// MemoryLimit is the most bytes of memory to hold. With Dir, history beyond it
	// is served from disk; the present always stays in memory. Without Dir, an engine
	// that reaches it refuses to grow, with [ErrMemoryLimit]. By default there is no
	// limit, but with Dir only the newest 256 MiB of sealed history stay in memory.
	MemoryLimit int64

	replica bool // see private.SetReplica
	isNamed bool // these are a named collection's

	overrides //nolint:unused // tuning.Of reaches it by its promoted method
}

type overrides = tuning.Carrier //nolint:unused // as above

// complete checks the options and fills in the defaults, given the number of CPUs.
func (o *Options) complete(cpus int) error {
	switch {
	case o.Workers < 0 || o.Workers > maxWorkers:
		return invalid(fmt.Errorf("option Workers is %d; it must be from 1 to %d, or 0 for one a CPU", o.Workers, maxWorkers))
	case !(o.CellSize >= 0) || math.IsInf(o.CellSize, 1):
		return invalid(fmt.Errorf("option CellSize is %v; it must be a finite distance, or 0 to have it picked", o.CellSize))
	case !(o.MaxSpeed >= 0):
		return invalid(fmt.Errorf("option MaxSpeed is %v; it must be a speed in m/s, or 0 for no limit", o.MaxSpeed))
	case o.MemoryLimit < 0:
		return invalid(fmt.Errorf("option MemoryLimit is %d; it must be a number of bytes, or 0 for no limit", o.MemoryLimit))
	case o.ReadOnly && o.Dir == "":
		return invalid(errors.New("option ReadOnly needs Dir, the store to read"))
	}
	if _, err := fixed.NewSpace(o.Space); err != nil {
		return invalid(err)
	}
	if o.Dir != "" && tuning.Of(o).FS == nil { // The store must stay put if the program changes its directory.
		dir, err := filepath.Abs(o.Dir)
		if err != nil {
			return fmt.Errorf("option Dir: %w", err)
		}
		o.Dir = dir
	}
	o.SyncEvery = cmp.Or(o.SyncEvery, time.Second)
	o.Workers = cmp.Or(o.Workers, min(cpus, maxWorkers))
	o.MaxAhead = cmp.Or(o.MaxAhead, defaultMaxAhead)
	return cmp.Or(checkDuration("option MaxAhead", o.MaxAhead), checkDuration("option ExpireAfter", o.ExpireAfter),
		checkDuration("option Retention", o.Retention), checkDuration("option SyncEvery", o.SyncEvery))
}

// needsArrivals reports whether it can matter when an object was last heard of. A store
// may be opened with an expiry later, and a named collection be given one.
func (o *Options) needsArrivals() bool {
	return o.Dir != "" || o.isNamed || o.ExpireAfter > 0 || o.Retention > 0
}

func (o *Options) journalConfig() journal.Config {
	settings := tuning.Of(o)
	return journal.Config{
		LogMemory: o.MemoryLimit / logShare,
		FS:        cmp.Or[vfs.FS](settings.FS, vfs.OS{}), Dir: o.Dir, ReadOnly: o.ReadOnly,
		Space: o.Space, NoHistory: o.NoHistory, SyncEvery: o.SyncEvery, LogSize: settings.LogSize,
		Replica: o.replica, InlineBytes: settings.InlineBytes,
	}
}

func checkDuration(name string, d time.Duration) error {
	if d < 0 {
		return invalid(fmt.Errorf("%s is %v; it must not be negative", name, d))
	}
	return nil
}
