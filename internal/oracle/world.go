package oracle

import (
	"cmp"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// A World is all that has been reported. Set its fields before its first use.
type World struct {
	// NoHistory makes the removal of an object erase it, tags and all.
	NoHistory bool
	// Compare orders IDs. It compares them as numbers unless replaced.
	Compare func(a, b geo.ID) int

	space   *fixed.Space
	entries map[geo.ID][]entry // by time, then arrival
	tags    map[geo.ID][]string
	values  map[geo.ID][]geo.Change // by time, then arrival; repeats too
}

// An entry is a report as stored, or a tombstone.
type entry struct {
	geo.Report
	tombstone bool
}

// New returns an empty world. It panics if an engine would refuse the space.
func New(space geo.Space) *World {
	s, err := fixed.NewSpace(space)
	if err != nil {
		panic(err)
	}
	return &World{Compare: cmp.Compare[geo.ID], space: s, entries: map[geo.ID][]entry{}, tags: map[geo.ID][]string{},
		values: map[geo.ID][]geo.Change{}}
}

// Update adds reports, skipping those with a position or velocity that cannot be stored.
func (w *World) Update(reports ...geo.Report) {
	for _, r := range reports {
		pos, ok := w.space.Pos(r.Point)
		vel, err := fixed.PackVel(r.Velocity)
		if !ok || err != nil {
			continue
		}
		r.Point, r.Velocity = w.space.Point(pos), vel.Velocity()
		w.entries[r.ID] = slices.DeleteFunc(w.entries[r.ID], func(e entry) bool {
			return e.Time == r.Time && e.Point == r.Point && !e.tombstone
		})
		w.insert(entry{Report: r})
	}
}

func (w *World) insert(e entry) {
	list := w.entries[e.ID]
	w.entries[e.ID] = slices.Insert(list, len(upTo(list, e.Time)), e)
}

// upTo returns the entries that are not after t.
func upTo(list []entry, t geo.Time) []entry {
	for len(list) > 0 && list[len(list)-1].Time > t {
		list = list[:len(list)-1]
	}
	return list
}

// Remove marks a known object as gone from t on.
func (w *World) Remove(id geo.ID, t geo.Time) {
	if len(w.entries[id]) == 0 {
		return
	}
	w.insert(entry{geo.Report{ID: id, Time: t}, true})
	if list := w.entries[id]; w.NoHistory && list[len(list)-1].tombstone {
		w.Erase(id)
	}
}

// Forget erases an object's reports and values from one time to another. The tombstones of
// that interval go too only if no report of the object is left.
func (w *World) Forget(id geo.ID, from, to geo.Time) {
	w.values[id] = slices.DeleteFunc(w.values[id], func(c geo.Change) bool { return c.Time >= from && c.Time <= to })
	within := func(e entry) bool { return e.Time >= from && e.Time <= to }
	left := slices.ContainsFunc(w.entries[id], func(e entry) bool { return !e.tombstone && !within(e) })
	w.entries[id] = slices.DeleteFunc(w.entries[id], func(e entry) bool { return within(e) && (!e.tombstone || !left) })
}

// Erase takes away all that is known of an object.
func (w *World) Erase(id geo.ID) {
	delete(w.entries, id)
	delete(w.tags, id)
	delete(w.values, id)
}

// Tag sets tags on an object.
func (w *World) Tag(id geo.ID, tags ...string) {
	w.Untag(id, tags...)
	w.tags[id] = append(w.tags[id], tags...)
}

// Untag clears tags from an object.
func (w *World) Untag(id geo.ID, tags ...string) {
	w.tags[id] = slices.DeleteFunc(w.tags[id], func(tag string) bool { return slices.Contains(tags, tag) })
}
