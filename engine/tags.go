package engine

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/catalog/tags"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// Tag sets words on an object, which need not have reported yet. A tag is any text
// of 1 to 256 bytes, and an object carries at most 256. Tags have no history: a
// query about any time goes by those that an object carries now.
func (e *Engine) Tag(id geo.ID, words ...string) error {
	return e.change(id, func(s *shard, _ clockReading) error {
		defer s.releaseIfUnused(id)
		if err := cmp.Or(invalid(tags.Check(words)), e.checkID(id)); err != nil {
			return err
		}
		return s.tag(id, words)
	})
}

// Untag clears words from an object. Those that it does not carry are ignored.
func (e *Engine) Untag(id geo.ID, words ...string) error {
	return e.erase(id, func(s *shard, _ clockReading) error {
		defer s.releaseIfUnused(id)
		return s.untag(id, words)
	})
}

// Tags returns the words that an object carries, in ascending order.
func (e *Engine) Tags(id geo.ID) ([]string, error) {
	if e.closed.Load() {
		return nil, e.errClosed()
	}
	return slices.Clone(e.tags.Of(id)), nil
}

func (s *shard) tag(id geo.ID, words []string) error {
	before := s.engine.tags.Of(id)
	if tags.HasAll(before, words) {
		return nil
	}
	after := tags.With(before, words)
	if len(after) > tags.MaxPerObject {
		return invalid(fmt.Errorf("object %q would carry %d tags; the limit is %d", s.engine.Name(id), len(after), tags.MaxPerObject))
	}
	s.retag(id, before, after)
	return nil
}

func (s *shard) untag(id geo.ID, words []string) error {
	before := s.engine.tags.Of(id)
	if after := tags.Without(before, words); len(after) < len(before) {
		s.retag(id, before, after)
	}
	return nil
}

func (s *shard) retag(id geo.ID, before, after []string) {
	s.engine.journal.Append(s.index, record.Tags, record.AppendTags(s.payload[:0], id, after))
	s.engine.tags.Set(id, after)
	s.notifyFencesOfTags(id, before, after)
}
