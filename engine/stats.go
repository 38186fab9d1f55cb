package engine

import "github.com/mmgrid/mmgrid/geo"

// Stats describe a collection at about one moment. Those of the store, Collections and
// Workers are the whole engine's.
type Stats struct {
	// Objects is how many are present.
	Objects int
	// Accepted and Rejected count the reports given to the engine since Open.
	Accepted, Rejected int64
	// TooFast counts those of the rejected that [Options.MaxSpeed] refused.
	TooFast int64

	// Reports counts the entries of history, and From, To and Bounds hold them all.
	// The tombstones of Remove count too, and so do repeated and forgotten reports until their part
	// of history is next rewritten. Without history all four are zero.
	Reports  int64
	From, To geo.Time
	Bounds   geo.Box
	// Segments counts the sealed parts of history. WholeFrom is the time from which
	// retention has dropped no report: [geo.MinTime] if it has dropped none.
	Segments  int
	WholeFrom geo.Time

	// Disk is about the bytes of the store's files.
	Disk int64
	// TornTail is the bytes of an unfinished write that Open found at the end of the
	// log, and left out. No Sync had covered them.
	TornTail int64
	// StoreErr is why the last write to the store failed, until one makes up for it.
	StoreErr error

	// Memory is the bytes that the collection holds, most of them outside the Go heap. For
	// the engine itself it counts all collections, as MemoryLimit does.
	Memory int64
	// Collections is how many named collections there are.
	Collections int
	// Workers and CellSize are the values in use of those options.
	Workers  int
	CellSize float64
}

// Stats returns the engine's figures, which are all zero after Close.
func (e *Engine) Stats() Stats {
	stats := Stats{Workers: e.options.Workers}
	for _, s := range e.shards {
		if s.lock() != nil {
			return Stats{}
		}
		stats.Accepted += s.grid.Applied() - s.notReports
		stats.Rejected += s.rejected
		stats.TooFast += s.speeds.refused
		s.mu.Unlock()
	}
	stats.Objects, stats.CellSize = e.grid.Len(), e.grid.CellSize()
	store := e.journal.Stats()
	stats.Memory, stats.Disk, stats.TornTail, stats.StoreErr = e.ownMemory(), store.Disk, store.Torn, public(store.Err)
	named := e.host.all()[1:]
	if stats.Collections = len(named); e.name == "" {
		stats.Memory += e.regions.Memory()
		for _, c := range named {
			stats.Memory += c.ownMemory()
		}
	}
	if e.history == nil {
		return stats
	}
	past := e.history.Stats()
	stats.Segments, stats.WholeFrom = past.Segments, past.WholeFrom
	if stats.Reports = past.Rows; past.Rows > 0 {
		stats.From, stats.To = past.From, past.To
		stats.Bounds = geo.Box{Min: e.space.Point(past.Bounds.Min), Max: e.space.Point(past.Bounds.Max)}
	}
	return stats
}
