package tags

// A snapshot is copy-on-write, by parts of the forward index. Until a part has been read,
// the first change of each of its objects saves the set that it had. The reader walks the
// part with no lock and then takes what was saved, which overrules what it saw.

import "github.com/mmgrid/mmgrid/geo"

// A Snapshot is the tags at one moment. An index has one at a time.
type Snapshot struct {
	index *Index
	seen  []carrier // scratch for one part

	// The index's mu guards these.
	read  int // how many parts have been
	saved [tableParts]map[geo.ID]*set
}

type carrier struct {
	id  geo.ID
	set *set
}

// BeginSnapshot fixes the moment of a snapshot, which the caller must read to its end.
func (x *Index) BeginSnapshot() *Snapshot {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.snapshot = &Snapshot{index: x}
	return x.snapshot
}

// save keeps the set of an object that is about to change. The caller holds mu.
func (x *Index) save(id geo.ID, before *set) {
	s := x.snapshot
	if s == nil {
		return
	}
	part, _ := locate(id)
	if _, saved := s.saved[part][id]; saved || part < s.read {
		return
	}
	if s.saved[part] == nil {
		s.saved[part] = map[geo.ID]*set{}
	}
	s.saved[part][id] = before
}

// Read visits some more of the objects that had words, in no order, and reports whether
// it must be called again.
func (s *Snapshot) Read(visit func(id geo.ID, words []string)) (more bool) {
	s.seen = s.seen[:0]
	s.index.objects.parts[s.read].Load().walk(func(id geo.ID, set *set) { s.seen = append(s.seen, carrier{id, set}) })
	saved := s.endPart()
	for _, c := range s.seen {
		if _, changed := saved[c.id]; !changed {
			visit(c.id, c.set.words)
		}
	}
	for id, set := range saved {
		if set != nil {
			visit(id, set.words)
		}
	}
	return s.read < tableParts
}

func (s *Snapshot) endPart() (saved map[geo.ID]*set) {
	s.index.mu.Lock()
	defer s.index.mu.Unlock()
	saved, s.saved[s.read] = s.saved[s.read], nil
	if s.read++; s.read == tableParts {
		s.index.snapshot = nil
	}
	return saved
}
