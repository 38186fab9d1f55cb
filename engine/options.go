package engine

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

const (
	maxWorkers      = 1024
	defaultMaxAhead = 10 * time.Minute
)

// Options configure an engine. Every zero value is a good default.
type Options struct {
	// Space is where the objects move. The default is [geo.Earth].
	Space geo.Space
	// NoHistory keeps only the present, and so what can be predicted from it.
	NoHistory bool

	// Workers is the number of shards, each with a worker pinned to a core. The
	// default is one for each CPU that the process may use; the most is 1,024.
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
	// ExpireAfter takes an object out of the present, in the background, once
	// nothing of it has arrived for so long by the clock. Its history stays. By
	// default objects never expire.
	ExpireAfter time.Duration

	overrides
}

type overrides = tuning.Carrier

// complete checks the options and fills in the defaults, given the number of CPUs.
func (o *Options) complete(cpus int) error {
	switch {
	case o.Workers < 0 || o.Workers > maxWorkers:
		return invalid(fmt.Errorf("option Workers is %d; it must be from 1 to %d, or 0 for one a CPU", o.Workers, maxWorkers))
	case !(o.CellSize >= 0) || math.IsInf(o.CellSize, 1):
		return invalid(fmt.Errorf("option CellSize is %v; it must be a finite distance, or 0 to have it picked", o.CellSize))
	}
	o.Workers = cmp.Or(o.Workers, min(cpus, maxWorkers))
	o.MaxAhead = cmp.Or(o.MaxAhead, defaultMaxAhead)
	if o.Clock == nil {
		o.Clock = time.Now
	}
	return cmp.Or(checkDuration("option MaxAhead", o.MaxAhead), checkDuration("option ExpireAfter", o.ExpireAfter))
}

func checkDuration(name string, d time.Duration) error {
	if d < 0 {
		return invalid(fmt.Errorf("%s is %v; it must not be negative", name, d))
	}
	return nil
}
