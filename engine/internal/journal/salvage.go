package journal

import (
	"cmp"
	"slices"

	"github.com/mmgrid/mmgrid/internal/feature/values"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/history"
	"github.com/mmgrid/mmgrid/internal/pastis/segment"
	"github.com/mmgrid/mmgrid/internal/storage/datadir"
	"github.com/mmgrid/mmgrid/internal/storage/fault"
	"github.com/mmgrid/mmgrid/internal/storage/vfs"
	"github.com/mmgrid/mmgrid/internal/storage/wal"
)

// OpenDamaged is like [Open] for reading, but takes a store in any condition.
// The caller goes on with [Journal.Salvage].
func OpenDamaged(fsys vfs.FS, dir string) (*Journal, error) {
	s, err := datadir.OpenSnapshot(fsys, dir)
	if err != nil {
		return nil, err
	}
	if s.Guessed {
		consultHeaders(s)
	}
	j := newJournal(Config{FS: fsys, Dir: dir, ReadOnly: true, Space: s.Manifest.Space, NoHistory: !s.Manifest.History})
	j.files = s
	return j, nil
}

// consultHeaders learns from the segments what a lost manifest said: their space
// and their order.
func consultHeaders(s *datadir.Snapshot) {
	sequence := map[uint64]uint64{}
	for _, m := range s.Segments {
		if opened, err := segment.Open(m.Path, m.Image); err == nil {
			s.Manifest.Space, sequence[m.Serial] = opened.Space, opened.Sequence[1]
		}
	}
	slices.SortStableFunc(s.Segments, func(a, b datadir.Mapping) int { return cmp.Compare(sequence[a.Serial], sequence[b.Serial]) })
}

// Salvage verifies every checksum, and fills an empty state with all that
// passes. It returns how each file fared.
func (j *Journal) Salvage(state State, space *fixed.Space) []datadir.Reading {
	j.setState(state)
	segments, records := []datadir.Reading{j.files.ManifestReading()}, []datadir.Reading{}
	var valueFiles []*values.File
	r := recovery{Journal: j, read: wal.Salvage, salvages: true, restore: func(c *Collection, m *datadir.Mapping) error {
		if holdsValues(m) {
			f := valueFile(m)
			f.Salvages, valueFiles = true, append(valueFiles, f)
			_ = c.contents.Values().RestoreFile(f) // The file keeps its error.
		} else {
			segments = append(segments, c.salvageSegment(m, space))
		}
		return nil
	}}
	if err := r.run(func(reading datadir.Reading) bool {
		records = append(records, reading)
		return true
	}); err != nil {
		segments[0].Err = cmp.Or(segments[0].Err, err)
	}
	for _, f := range valueFiles {
		segments = append(segments, datadir.Reading{Path: f.Path, Size: int64(len(f.Image)), Err: f.Err})
	}
	all := slices.Concat(segments, records)
	// After damage a contradiction is to be expected. Without any, it is the store's fault.
	if r.patched != nil && !slices.ContainsFunc(all, func(r datadir.Reading) bool { return r.Err != nil }) {
		all[0].Err = fault.Damaged(all[0].Path, "a record or a segment of its store does not fit: %v", r.patched)
	}
	return all
}

func (c *Collection) salvageSegment(m *datadir.Mapping, space *fixed.Space) datadir.Reading {
	r := datadir.Reading{Path: m.Path, Size: int64(len(m.Image)), Err: m.Err}
	image := m.Image
	if missing := m.Size - r.Size; missing < 0 {
		image = image[:m.Size]
	}
	opened, err := segment.Open(m.Path, image)
	if err != nil {
		r.Err = cmp.Or(r.Err, err)
		return r
	}
	if r.Err = cmp.Or(r.Err, opened.Verify()); r.Err == nil {
		r.Err = c.restoreMapped(m, 0)
		return r
	}

	rebuilt := history.NewCore(history.Config{Space: space, ReadOnly: true})
	r.Lost = opened.Salvage(func(rows []fixed.Row) { rebuilt.Append(0, rows, opened.Arrival.To) })
	sealed, _ := rebuilt.Cut().Wait() // It fails only after Close.
	rebuilt.Close()
	defer sealed.Release()
	for _, s := range sealed.Segments {
		s = history.SegmentImage{Image: slices.Clone(s.Image), File: m.Path, RangeTombstones: rangeTombstonesOf(m)}
		r.Err = cmp.Or(c.contents.Past().Restore(s, nil), r.Err)
	}
	return r
}
