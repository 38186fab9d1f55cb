package datadir

import (
	"cmp"
	"maps"
)

// Sweep deletes obsolete files: those named by no manifest that may survive a crash,
// except the spared segments and the drafts. A file that cannot be removed, as on Windows while it is
// mapped, does no harm and waits for the next sweep.
func (s *Store) Sweep(spared []uint64) {
	named := map[uint64]bool{}
	for _, serial := range spared {
		named[serial] = true
	}
	newest := cmp.Or(s.inDoubt, &s.manifest)
	for _, m := range []*Manifest{&s.manifest, newest} {
		for _, segment := range m.Segments {
			named[segment.Serial] = true
		}
	}
	maps.DeleteFunc(s.segments, func(serial uint64, _ int64) bool { return !named[serial] })
	var total int64
	for _, size := range s.segments {
		total += size
	}
	s.segmentSize.Store(total)

	s.unswept = s.remove(func(k kind, number uint64) bool {
		switch k {
		case segmentKind:
			_, isDraft := s.drafts.sizes[number]
			return !isDraft && !s.HasSegment(number)
		case logKind:
			return number < s.manifest.Checkpoint || number > s.lastLog
		default:
			return number != s.manifest.Checkpoint && number != newest.Checkpoint
		}
	})
}

func (s *Store) remove(unwanted func(kind, uint64) bool) error {
	s.drafts.Lock()
	defer s.drafts.Unlock()
	files, err := s.list()
	for k, numbers := range files {
		for _, number := range numbers {
			if unwanted(k, number) {
				err = cmp.Or(err, s.fs.Remove(s.join(k.name(number))))
			}
		}
	}
	return err
}

// Abandon removes what has been written of a copy that could not be finished.
func (s *Store) Abandon() {
	_ = s.fs.Remove(s.join(tempManifestName))
	_ = s.fs.Remove(s.join(manifestName))
	_ = s.remove(func(kind, uint64) bool { return true })
}

// IsSwept reports whether the last sweep removed all that it meant to.
func (s *Store) IsSwept() bool { return s.unswept == nil }

// SyncRemovals makes the last sweep's deletions stable, or returns why one failed.
func (s *Store) SyncRemovals() error { return cmp.Or(s.unswept, s.fs.SyncDir(s.path)) }
