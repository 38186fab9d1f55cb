package moving

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
)

// longestSearched is the most objects among which one is found by reading all.
const longestSearched = 1024

// A List is the objects of a page, in no order. A page of objects at one place cannot
// be split, so a long list keeps a map to find them.
type List[V any] struct {
	IDs    []geo.ID
	Values []V
	slots  map[geo.ID]int
}

// Add appends an object.
func (l *List[V]) Add(id geo.ID, v V) {
	if l.slots != nil {
		l.slots[id] = len(l.IDs)
	}
	l.IDs, l.Values = append(l.IDs, id), append(l.Values, v)
}

// Find returns the slot of an object that is there.
func (l *List[V]) Find(id geo.ID) int {
	if l.slots == nil {
		if len(l.IDs) <= longestSearched {
			return slices.Index(l.IDs, id)
		}
		l.slots = make(map[geo.ID]int, len(l.IDs))
		for slot, id := range l.IDs {
			l.slots[id] = slot
		}
	}
	return l.slots[id]
}

// Remove empties a slot, and moves the last object there.
func (l *List[V]) Remove(slot int) {
	last := len(l.IDs) - 1
	if l.slots != nil {
		l.slots[l.IDs[last]] = slot
		delete(l.slots, l.IDs[slot])
	}
	l.IDs[slot], l.Values[slot] = l.IDs[last], l.Values[last]
	l.IDs, l.Values = l.IDs[:last], l.Values[:last]
}

// MoveTo gives another list the objects that pass a test.
func (l *List[V]) MoveTo(other *List[V], leaves func(*V) bool) {
	for slot := len(l.IDs) - 1; slot >= 0; slot-- {
		if leaves(&l.Values[slot]) {
			other.Add(l.IDs[slot], l.Values[slot])
			l.Remove(slot)
		}
	}
}
