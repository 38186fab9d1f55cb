package history

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// A copier wants what reaches east of a line, and marks a chunk with a copy of its rows.
type copier struct {
	west   uint32
	most   int // chunks, after which it gives up
	copies [][]fixed.Row
}

func (c *copier) Wants(r fixed.Rect) bool { return r.Max.X() >= c.west }

func (c *copier) Mark(chunks []track.Chunk, shown []uint32, rows []fixed.Row) bool {
	for _, i := range shown {
		n := slices.IndexFunc(rows, fixed.Row.IsTombstone)
		c.copies, rows = append(c.copies, slices.Clone(rows[:n])), rows[n+1:]
		chunks[i].Mark = uint32(len(c.copies))
	}
	return len(c.copies) <= c.most
}

// standsFor reports whether the chunks, end to end, are the rows.
func (c *copier) standsFor(chunks []track.Chunk, rows []fixed.Row) bool {
	for _, chunk := range chunks {
		n := max(int(chunk.Reports), 1)
		if n > len(rows) || chunk.Span != (track.Span{From: rows[0].Time, To: rows[n-1].Time}) {
			return false
		}
		for i, r := range rows[:n] {
			switch {
			case r.IsTombstone() != (chunk.Reports == 0):
				return false
			case chunk.Mark != 0:
				if shown := c.copies[chunk.Mark-1][i]; shown.Time != r.Time || shown.Pos != r.Pos {
					return false
				}
			case !r.IsTombstone() && r.Pos.X() >= c.west:
				return false
			}
		}
		rows = rows[n:]
	}
	return len(rows) == 0
}

// askPruned compares a pruned scan, in parts of any size, with reading every row.
func (m *model) askPruned(from, to geo.Time) {
	m.t.Helper()
	tracks, want := must(m.core.Tracks(from, to, &query.Filter{})), map[geo.ID][]fixed.Row{}
	c := &copier{most: pick(m.Scene, 3, 1<<30, 1<<30, 1<<30)}
	for part := range tracks.Parts() {
		succeed(tracks.Read(part, func(rows []fixed.Row) bool {
			if want[rows[0].ID] = slices.Clone(rows); m.IntN(len(want)) == 0 {
				c.west = pick(m.Scene, rows...).Pos.X()
			}
			return true
		}))
	}
	settle := func(id geo.ID, right bool) bool {
		if !right {
			m.t.Fatalf("the pruned scan from %d to %d is wrong about %v", from, to, want[id])
		}
		delete(want, id)
		return true
	}
	tracks.partBits = uint(m.IntN(6))
	tracks.parts = 1 << tracks.partBits
	tracks.Coarsen(m.IntN(1000))
	for part := range tracks.Parts() {
		succeed(tracks.ScanPruned(part, c,
			func(chunks []track.Chunk) bool { return settle(chunks[0].ID, c.standsFor(chunks, want[chunks[0].ID])) },
			func(rows []fixed.Row) bool { return settle(rows[0].ID, slices.Equal(rows, want[rows[0].ID])) }))
	}
	if len(want) > 0 {
		m.t.Fatalf("the pruned scan from %d to %d left out %d objects", from, to, len(want))
	}
}
