package names

// A pin is a reference count on the mapping from an ID to its text. A name that is freed
// while pinned is retired: Text and Compare know it, and nothing else does, so it takes
// no update and enters no checkpoint. It goes with its last pin.

import "github.com/mmgrid/mmgrid/geo"

// Pin pins the name of each ID once. None may be freed during the call, unless it
// is pinned already.
func (d *Dictionary) Pin(ids []geo.ID) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, id := range ids {
		if e := d.entryOf(id); e != nil {
			e.pins++
		}
	}
}

// Unpin undoes [Dictionary.Pin].
func (d *Dictionary) Unpin(ids []geo.ID) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, id := range ids {
		e := d.entryOf(id)
		if e == nil {
			continue
		}
		if e.pins--; e.pins == 0 && d.retired.get(id) != nil {
			d.retired.clear(id)
			d.retiredBytes.Add(-e.bytes())
		}
	}
}

// RetiredMemory returns the part of [Dictionary.Memory] that only pins hold.
func (d *Dictionary) RetiredMemory() int64 { return d.retiredBytes.Load() + d.retired.bytes.Load() }

// retire keeps a pinned entry that is about to leave byID. The caller holds mu.
func (d *Dictionary) retire(e *entry) {
	if e.pins > 0 {
		d.retired.put(e.id, e)
		d.retiredBytes.Add(e.bytes())
	}
}

// entryOf needs no lock: an entry enters retired before it leaves byID, and this
// looks in the other order.
func (d *Dictionary) entryOf(id geo.ID) *entry {
	if e := d.byID.get(id); e != nil {
		return e
	}
	return d.retired.get(id)
}
