package names

import "github.com/mmgrid/mmgrid/geo"

// The states of a name, for second-chance eviction. A name whose object has gone is
// released. If it is looked up before it is evicted, somebody is about to use it, and it
// gets another round. For one ID, the calls of this file that change a name must not overlap.
const (
	inUse = iota
	released
	referenced
)

// Release notes that a name's object has gone. It returns true if the name was in
// use, and the caller is then to call Evict or Keep for it some time.
func (d *Dictionary) Release(id geo.ID) bool {
	e := d.byID.get(id)
	if e == nil {
		return false
	}
	if e.use.CompareAndSwap(inUse, released) {
		d.used.Add(-1)
		return true
	}
	e.use.Store(referenced) // Its object has been back, so its round starts anew.
	return false
}

// Keep takes a released name back into use.
func (d *Dictionary) Keep(id geo.ID) {
	if e := d.byID.get(id); e != nil && e.use.Swap(inUse) != inUse {
		d.used.Add(1)
	}
}

// Evict frees a released name. If the name has been looked up since, it only
// counts as released anew, and Evict returns false.
func (d *Dictionary) Evict(id geo.ID) bool { return d.free(id, false) }

// Free frees a name, whoever may want it.
func (d *Dictionary) Free(id geo.ID) { d.free(id, true) }

func (d *Dictionary) free(id geo.ID, force bool) bool {
	e := d.byID.get(id)
	if e == nil {
		return true
	}
	s := d.stripeOf(e.text)
	s.mu.Lock()
	defer s.mu.Unlock()
	if !force && e.use.Swap(released) == referenced {
		return false
	}
	if s.byText[e.text] == e {
		s.remove(e.text)
		if e.use.Load() == inUse {
			d.used.Add(-1)
		}
		d.mu.Lock()
		defer d.mu.Unlock()
		d.gaps.Store(true)
		d.retire(e)
		d.save(e)
		d.byID.clear(id)
		d.bytes.Add(-e.bytes())
	}
	return true
}

// InUse returns how many names are not released.
func (d *Dictionary) InUse() int { return int(d.used.Load()) }

// Peak returns the most that [Dictionary.RaisePeak] has been given.
func (d *Dictionary) Peak() int { return int(d.peak.Load()) }

// RaisePeak notes that so many names may be in use at once.
func (d *Dictionary) RaisePeak(n int) {
	for old := d.peak.Load(); old < int64(n) && !d.peak.CompareAndSwap(old, int64(n)); {
		old = d.peak.Load()
	}
}

// Select returns, by rising ID, the names that wanted is true for: first those that are
// released and not looked up since, and then the others. It also returns their memory.
func (d *Dictionary) Select(wanted func(geo.ID) bool) (idle, others []geo.ID, bytes int64) {
	d.byID.walk(func(e *entry) {
		if !wanted(e.id) {
			return
		}
		if bytes += e.bytes(); e.use.Load() == released {
			idle = append(idle, e.id)
		} else {
			others = append(others, e.id)
		}
	})
	return idle, others, bytes
}
