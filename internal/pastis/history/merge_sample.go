package history

import (
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/segment"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

const (
	// A sample reads at most about this much of each generation.
	sampledObjects, sampledRows = 256, 16 << 10
	// A chunk's header and index entries take as many bytes as this many rows.
	chunkCost = 6
)

// A mergeSample predicts what a merge would save, by hash sampling: it reads the same
// narrow key range from each generation, and counts the chunks that its objects fill.
type mergeSample struct {
	part    track.Part
	objects track.Set
	counts  []int // the rows of each of objects
	buffer  []fixed.Row

	rows int
	// The chunks before and after the merge.
	before, after int
}

func newMergeSample(s stretch) *mergeSample {
	var bits uint
	for _, g := range s.generations {
		bits = max(bits, track.PartBits(g.objects, sampledObjects), track.PartBits(g.rows, sampledRows))
	}
	sample := &mergeSample{part: s.part.Sub(0, bits)}
	sample.objects.Reset(0)
	return sample
}

func (s *mergeSample) add(g *generation) {
	for i := range g.segments {
		// What is damaged adds nothing to the sample, and fails the merge.
		s.buffer, _ = g.segments[i].segment().Rows(s.buffer[:0], s.part, track.Always)
		for rows := range track.Each(s.buffer) {
			object, added := s.objects.Add(rows[0].ID)
			if added {
				s.counts = append(s.counts, 0)
			}
			had := s.counts[object]
			s.counts[object], s.rows = had+len(rows), s.rows+len(rows)
			s.before += segment.ChunksFor(len(rows))
			s.after += segment.ChunksFor(had+len(rows)) - segment.ChunksFor(had)
		}
	}
}

// isWorthMerging reports whether the merge would halve the chunks or, for a thorough
// effort, save a twentieth of the bytes.
func (s *mergeSample) isWorthMerging(e effort) bool {
	saved := s.before - s.after
	if e == thorough {
		return 20*chunkCost*saved > s.rows+chunkCost*s.before
	}
	return saved > 0 && saved >= s.after
}

// isDense reports whether a longer merge would save little more: chunks are nearly full, or
// objects have two.
func (s *mergeSample) isDense() bool { return s.rows >= 14*s.after || s.rows >= 32*len(s.counts) }

// scale returns how many chunks the merge would leave of so many.
func (s *mergeSample) scale(chunks int) int { return chunks * s.after / s.before }
