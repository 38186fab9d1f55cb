package engine

import (
	"fmt"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/names"
)

// ID returns the ID that a name stands for, and issues one if it has none. A name
// is any text of 1 to 1,024 bytes. A canonical decimal below 2^63, such as "42" but
// not "042", is that number.
//
// An ID is never issued twice. Once nothing is kept of its object, and thousands of
// other named objects have gone after it, the name is freed: updates with the old
// ID are then refused, and ID issues a new one.
func (e *Engine) ID(name string) (geo.ID, error) {
	if e.closed.Load() {
		return 0, ErrClosed
	}
	if id, ok := e.names.Lookup(name); ok {
		return id, nil
	}
	if err := names.Check(name); err != nil {
		return 0, invalid(err)
	}
	if _, err := e.beginWrite(); err != nil {
		return 0, err
	}
	return e.names.Issue(name), nil
}

// Lookup returns the ID that a name stands for, if it is a number or has been
// issued one.
func (e *Engine) Lookup(name string) (geo.ID, bool) { return e.names.Lookup(name) }

// Name returns the name of an ID as it was typed, or else the ID in decimal.
func (e *Engine) Name(id geo.ID) string { return e.names.Text(id) }

// Compare orders IDs as answers do: numbers by value, then names bytewise. It suits
// [slices.SortFunc].
func (e *Engine) Compare(a, b geo.ID) int { return e.names.Compare(a, b) }

// checkID refuses a named ID that has no name. While the lock of its shard is held,
// an ID that has one keeps it.
func (e *Engine) checkID(id geo.ID) error {
	switch {
	case id < geo.FirstNamedID || e.names.Has(id):
		return nil
	case id < e.names.Next():
		return invalid(fmt.Errorf("the name of ID %d was freed after its object had gone; ask Engine.ID for it again", id))
	}
	return invalid(fmt.Errorf("ID %d was never issued; IDs from 2^63 up stand for names, and come from Engine.ID", id))
}

// leastGone is how many names outlast their objects in any engine.
const leastGone = 8192

// goneNames are a shard's names whose objects have gone, oldest first. They are
// freed late, because programs hold on to IDs: an answer is printed after its object
// has left, and a vehicle that expired overnight reports again. A fleet with fixed
// names never has more gone than it once had present, and so never loses one.
type goneNames struct {
	ids []geo.ID
	// grace is how many more may go before any is freed. A store does not say how
	// large its fleet once was, so those that it had left may all go first.
	grace int
}

// release frees what is kept by ID of an object that the indexes have let go of.
func (s *shard) release(id geo.ID) {
	if len(s.tags.Of(id)) > 0 {
		s.tags.Set(id, nil)
	}
	s.releaseName(id)
}

func (s *shard) releaseName(id geo.ID) {
	if id < geo.FirstNamedID || !s.names.Release(id) {
		return
	}
	s.gone.ids = append(s.gone.ids, id)
	switch {
	case !s.started: // A record that is still to be replayed may use any of them.
	case s.gone.grace > 0:
		s.gone.grace--
	default:
		s.reapNames(max(2*s.grid.Peak(s.index), leastGone/len(s.shards), leastGone/16))
	}
}

// reapNames frees the oldest of the gone names, down to so many.
func (s *shard) reapNames(kept int) {
	for g := &s.gone; len(g.ids) > kept; {
		oldest := g.ids[0]
		g.ids = g.ids[1:]
		if s.grid.Has(oldest) || len(s.tags.Of(oldest)) > 0 || s.notes.Has(oldest) {
			s.names.Keep(oldest)
		} else if !s.names.Reap(oldest) {
			g.ids = append(g.ids, oldest)
			return
		}
	}
}

// free takes objects out of the present and releases them.
func (s *shard) free(ids []geo.ID) error {
	if err := s.grid.Drop(s.index, ids, s.wantedSteps()); err != nil {
		return err
	}
	s.announce() // Fences may ask for the tags.
	for _, id := range ids {
		s.release(id)
	}
	return nil
}
