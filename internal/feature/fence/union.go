package fence

// A union is a Log of the events of many sets, which it numbers in one order. Those sets and
// their dictionaries come and go, so its events pin no names. They carry them, in Fence.

import (
	"strings"

	"github.com/mmgrid/mmgrid/geo"
)

// separator is in no name of a collection or a fence.
const separator = "\x00"

// Join has the set's events go to a union too, once that has a reader. It comes before the
// set is used. nameOf returns an object's name.
func (s *Set) Join(union *Log, collection string, nameOf func(geo.ID) string) {
	s.union, s.collection, s.nameOf = union, collection, nameOf
}

// isRead reports whether anybody has subscribed to the set's events.
func (s *Set) isRead() bool { return s.Log.opened.Load() || s.union != nil && s.union.opened.Load() }

// publish logs events, which it may then change.
func (s *Set) publish(events []Event) {
	if s.Log.opened.Load() {
		s.Log.append(events)
	}
	if s.union == nil || !s.union.opened.Load() {
		return
	}
	for i := range events {
		e, name := &events[i], ""
		if e.ID >= geo.FirstNamedID {
			name = s.nameOf(e.ID)
		}
		e.Fence = s.collection + separator + e.Fence + separator + name
	}
	s.union.append(events)
}

// Names returns the names that an event of a union carries. That of a numbered object is empty.
func (e *Event) Names() (collection, fence, object string) {
	collection, rest, _ := strings.Cut(e.Fence, separator)
	fence, object, _ = strings.Cut(rest, separator)
	return collection, fence, object
}

// textBytes returns the memory of the texts that events of a union carry.
func textBytes(events []Event) (bytes int64) {
	for i := range events {
		bytes += int64(len(events[i].Fence))
	}
	return bytes
}
