package engine

import (
	"fmt"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/catalog/names"
)

// ID returns the ID that a name stands for, and issues one if it has none. A name
// is any text of 1 to 1,024 bytes. A canonical decimal below 2^63, such as "42" but
// not "042", is that number.
//
// An ID is never issued twice, but its name can be freed: updates with the old ID are
// then refused, and ID issues a new one. Apart from [Engine.Erase], that happens only
// while nothing is kept of the object, and in two cases:
//
//   - The object has gone, or its only changes were refused, and since then so have
//     thousands of others, and more than were ever in use at once.
//   - The engine is at [Options.MemoryLimit], and freeing names lets it go on.
//
// Below the limit, an ID can therefore wait for its first report for any time.
func (e *Engine) ID(name string) (geo.ID, error) {
	if e.closed.Load() {
		return 0, e.errClosed()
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
	if e.isCounted {
		defer e.recountIfChanged()
	}
	return e.names.Issue(name), nil
}

// Lookup returns the ID that a name stands for, if it is a number or has been
// issued one.
func (e *Engine) Lookup(name string) (geo.ID, bool) { return e.names.Lookup(name) }

// Name returns the name of an ID as it was typed, or else the ID in decimal. A name
// outlasts its object, as [Engine.ID] says, and lasts as long as an [Event] of it is kept.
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
		return invalid(fmt.Errorf("the name of ID %d %w, as nothing was kept of its object; ask Engine.ID for it again", id, names.ErrFreed))
	}
	return invalid(fmt.Errorf("ID %d was never issued; IDs from 2^63 up stand for names, and come from Engine.ID", id))
}
