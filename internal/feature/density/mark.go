package density

import (
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

const (
	// RowsPerPart is how many rows are best marked at once: their marks stay in the cache.
	RowsPerPart = 1 << 18
	// maxMarks bounds a Marker's memory, at 64 MB, where one object has very many rows.
	maxMarks = 1 << 22
)

// A Marker is the [track.Marker] that reduces each chunk to its runs of reports in one cell.
// History can then be read as it is stored, with no velocity unpacked and no row sorted.
type Marker struct {
	Counter *Counter
	// A chunk's marks lie together, and [track.Chunk.Mark] is the index of the first.
	marks []mark
}

type mark struct {
	key     Key
	reports uint32
}

// Clear forgets the marks.
func (m *Marker) Clear() { m.marks = m.marks[:0] }

// Wants is always true.
func (*Marker) Wants(fixed.Rect) bool { return true }

// Mark notes the runs of the chunks.
func (m *Marker) Mark(chunks []track.Chunk, shown []uint32, rows []fixed.Row) bool {
	for _, i := range shown {
		chunks[i].Mark = uint32(len(m.marks))
		for !rows[0].IsTombstone() {
			key, n := m.Counter.grid.firstRun(rows)
			m.marks, rows = append(m.marks, mark{key, uint32(n)}), rows[n:]
		}
		rows = rows[1:]
	}
	return len(m.marks) <= maxMarks && m.Counter.total.Err() == nil
}

// AddMarked is [Counter.AddTrack] for a whole track that is given as its marked chunks.
func (m *Marker) AddMarked(chunks []track.Chunk) {
	m.Counter.begin(chunks[0].ID)
	for i := range chunks {
		for next, left := chunks[i].Mark, chunks[i].Reports; left > 0; next++ {
			run := m.marks[next]
			m.Counter.stage(run.key, uint64(run.reports))
			left -= run.reports
		}
	}
}
