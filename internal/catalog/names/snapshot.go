package names

// A snapshot is copy-on-write. Entries never change and IDs only rise, so the names of its
// moment are those below that moment's next ID that are still there, and those freed since.

import "github.com/mmgrid/mmgrid/geo"

// A Snapshot is the names at one moment. A dictionary has one at a time.
type Snapshot struct {
	// Next is the ID that was to be issued next.
	Next geo.ID

	dictionary  *Dictionary
	directories []*directory // still to be read
	freed       []*entry     // guarded by the dictionary's mu
}

// BeginSnapshot fixes the moment of a snapshot, which the caller must read to its end.
// It waits for a name that Issued has been told of.
func (d *Dictionary) BeginSnapshot() *Snapshot {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.snapshot = &Snapshot{Next: d.Next(), dictionary: d, directories: d.byID.sorted()}
	return d.snapshot
}

// save keeps an entry that is about to leave byID. The caller holds mu.
func (d *Dictionary) save(e *entry) {
	if s := d.snapshot; s != nil && e.id < s.Next {
		s.freed = append(s.freed, e)
	}
}

// Read visits a few thousand more names, and reports whether it must be called again.
// It may visit a name twice.
func (s *Snapshot) Read(visit func(id geo.ID, text string)) (more bool) {
	if len(s.directories) > 0 {
		s.directories[0].walk(func(e *entry) {
			if e.id < s.Next {
				visit(e.id, e.text)
			}
		})
		s.directories = s.directories[1:]
		return true
	}
	d := s.dictionary
	d.mu.Lock()
	d.snapshot = nil
	d.mu.Unlock()
	n := min(len(s.freed), directorySize)
	for _, e := range s.freed[:n] {
		visit(e.id, e.text)
	}
	s.freed = s.freed[n:]
	return len(s.freed) > 0
}
