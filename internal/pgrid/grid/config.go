package grid

import "github.com/mmgrid/mmgrid/internal/model/fixed"

// A Config is what the engine tells the index of the present.
type Config struct {
	Space *fixed.Space
	// Shards is the number of shards, at least 1.
	Shards int
	// Nodes are the memory nodes, which each get an equal range of the shards. By
	// default memory comes from any.
	Nodes []int
	// CellSize is a distance, which is rounded to a power of two steps. With 0 the
	// grid picks it from the data.
	CellSize float64
	// KeepAbsent remembers a removed object until it is dropped, so that a late
	// report does not bring it back.
	KeepAbsent bool
	// KeepArrivals remembers when each object was last heard of. Otherwise that reads as 0.
	KeepArrivals bool
	// Room, if set, returns how many more bytes may be held. Predictions do without
	// their index while that would not fit.
	Room func() int64
	// AlwaysRebuild makes a small test exercise what only a large fleet would: every
	// prediction uses its index, and the grid is rebuilt again and again.
	AlwaysRebuild bool
}
