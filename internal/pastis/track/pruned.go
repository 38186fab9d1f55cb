package track

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

const (
	// maxChunkReports is the longest chunk that a PrunedScan cuts from a track.
	maxChunkReports = 32
	// markedRows is about how many rows a Marker is shown at once.
	markedRows = 256
)

// A Chunk stands for consecutive reports of one object, or for one tombstone.
type Chunk struct {
	ID geo.ID
	// Span is from the first row to the last. If it is empty, the chunk is to be ignored.
	Span
	// Reports is 0 for a tombstone.
	Reports uint32
	// Mark is the Marker's own. It is 0 in a chunk that the Marker was not shown.
	Mark uint32
}

// A Marker is the query's side of a pruned scan. It prunes chunks by bounding box, and
// summarises the others, which it is shown in any order.
type Marker interface {
	// Wants reports whether a position in r can matter.
	Wants(r fixed.Rect) bool
	// Mark is shown the times and positions of chunks[i] for each i of shown, with a
	// tombstone after each chunk, and may overwrite them. It returns false to give up.
	Mark(chunks []Chunk, shown []uint32, rows []fixed.Row) bool
}

// A PrunedScan reduces rows to marked chunks. It is not safe for concurrent use.
type PrunedScan struct {
	Marker Marker
	Chunks []Chunk

	shown  []uint32
	rows   []fixed.Row
	gaveUp bool
}

// Reset empties s and keeps its memory.
func (s *PrunedScan) Reset(m Marker) {
	*s = PrunedScan{Marker: m, Chunks: s.Chunks[:0], shown: s.shown[:0], rows: s.rows[:0]}
}

// Show returns room for the n reports of Chunks[i], which the caller fills before its next call.
func (s *PrunedScan) Show(i uint32, n int) []fixed.Row {
	if len(s.rows) >= markedRows {
		s.Flush()
	}
	start := len(s.rows)
	end := start + n
	s.shown, s.rows = append(s.shown, i), slices.Grow(s.rows, end+1-start)[:end+1]
	s.rows[end].Pos = fixed.Nowhere
	return s.rows[start:end]
}

// Flush passes the pending chunks to the Marker. It returns false once that has given up.
func (s *PrunedScan) Flush() bool {
	s.gaveUp = s.gaveUp || !s.Marker.Mark(s.Chunks, s.shown, s.rows)
	s.shown, s.rows = s.shown[:0], s.rows[:0]
	return !s.gaveUp
}

// Cut appends the chunks of tracks that lie one after another.
func (s *PrunedScan) Cut(rows []fixed.Row) {
	for len(rows) > 0 {
		n := 0
		for n < min(len(rows), maxChunkReports) && rows[n].ID == rows[0].ID && !rows[n].IsTombstone() {
			n++
		}
		last := max(n-1, 0)
		s.Chunks = append(s.Chunks, Chunk{ID: rows[0].ID, Span: Span{rows[0].Time, rows[last].Time}, Reports: uint32(n)})
		if n > 0 {
			copy(s.Show(uint32(len(s.Chunks)-1), n), rows)
		}
		rows = rows[last+1:]
	}
}
