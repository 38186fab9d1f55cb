package track

import (
	"slices"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/storage/fragment"
)

// TracksOf is [Sorter.Tracks] for rows that lie in some columns, one after another, and
// belong to about that many objects. It is a counting sort by object, so only the distinct
// keys are ordered, and each row moves once.
func (s *Sorter) TracksOf(columns []fragment.Columns, objects int, part Part) []fixed.Row {
	s.objects.Reset(objects)
	s.owners = s.owners[:0]
	for i := range columns {
		s.owners = s.objects.Number(s.owners, columns[i].IDs)
	}
	ids := s.objects.IDs()
	if len(ids) == 0 {
		return nil
	}
	s.found = s.found[:0]
	for number, id := range ids {
		s.found = append(s.found, stretch{key: Key(id), start: uint32(number)})
	}
	s.arrange(part)

	s.next = slices.Grow(s.next[:0], len(ids))[:len(ids)]
	next, owners := s.next, s.owners
	clear(next)
	for _, number := range owners {
		next[number]++
	}
	var rows uint32
	for _, object := range s.arranged {
		next[object.start], rows = rows, rows+next[object.start]
	}
	s.sorted = slices.Grow(s.sorted[:0], int(rows))[:rows]
	sorted := s.sorted
	for i := range columns {
		c := &columns[i]
		n := len(c.IDs)
		times, positions, velocities := c.Times[:n], c.Positions[:n], c.Velocities[:n]
		for j, number := range owners[:n] {
			row := &sorted[next[number]]
			row.ID, row.Time, row.Pos, row.Vel = ids[number], times[j], positions[j], velocities[j]
			next[number]++
		}
		owners = owners[n:]
	}
	for i := 1; i < len(sorted); i++ {
		if sorted[i].Time <= sorted[i-1].Time && sorted[i].ID == sorted[i-1].ID {
			s.spare = slices.Grow(s.spare[:0], len(sorted)/2)[:len(sorted)/2]
			return settle(sorted, s.spare)
		}
	}
	return sorted
}
