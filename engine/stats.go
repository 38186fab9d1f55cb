package engine

import "github.com/mmgrid/mmgrid/geo"

// Stats describe an engine at about one moment.
type Stats struct {
	// Objects is how many are present.
	Objects int
	// Accepted and Rejected count the reports given to the engine since Open.
	Accepted, Rejected int64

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

	// Memory is the bytes that the engine holds, most of them outside the Go heap.
	Memory int64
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
		s.mu.Unlock()
	}
	stats.Objects, stats.CellSize = e.grid.Len(), e.grid.CellSize()
	store := e.journal.Stats()
	stats.Memory, stats.Disk, stats.TornTail, stats.StoreErr = e.memory(), store.Disk, store.Torn, public(store.Err)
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
