package tuning

import (
	"time"

	"github.com/mmgrid/mmgrid/internal/storage/vfs"
)

// Settings are the overrides. Each zero value leaves the choice to the engine.
type Settings struct {
	// Unpinned lets the workers run on any CPU.
	Unpinned bool
	// AlwaysRebuild rebuilds the grid of the present again and again, and has every
	// prediction use its index.
	AlwaysRebuild bool
	// Shards is the number of shards, a power of two.
	Shards int
	// SharedRows is the fewest reports of a batch that is worth waking a worker for.
	SharedRows int
	// FragmentRows, SealRows and SlotLength size the parts of history.
	FragmentRows, SealRows int
	SlotLength             time.Duration
	// FS holds the store, and LogSize is the length at which a checkpoint replaces its log.
	FS      vfs.FS
	LogSize int64
	// InlineBytes is how much of a named collection's history needs no file of its own.
	InlineBytes int
	// Flush, if set, is given a function by Open. That function returns when
	// the cell size has been reviewed and all history is sealed.
	Flush *func() error
	// Drain is like Flush, but waits only for a review that was due anyway, and
	// leaves the engine the memory that it seals in.
	Drain *func() error
}

// A Carrier holds Settings for the struct that embeds it, and adds nothing to
// that struct's exported fields and methods.
type Carrier struct {
	carried Settings
}

func (c *Carrier) settings() *Settings { return &c.carried }

// Of returns the settings in a struct that embeds a [Carrier].
func Of(options interface{ settings() *Settings }) *Settings { return options.settings() }
