package oracle

import (
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

// A Presence says which objects have not expired. All its times are the clock's.
type Presence struct {
	// ExpireAfter is 0 if objects do not expire in silence.
	ExpireAfter time.Duration

	objects map[geo.ID]lifetime
}

type lifetime struct {
	heard, deadline geo.Time
	hasDeadline     bool
}

// Report notes a report that leaves its object present.
func (p *Presence) Report(id geo.ID, now geo.Time) {
	if p.objects == nil {
		p.objects = map[geo.ID]lifetime{}
	}
	o := p.objects[id]
	o.heard = now
	p.objects[id] = o
}

// Remove notes a change that leaves an object absent.
func (p *Presence) Remove(id geo.ID) { delete(p.objects, id) }

// Expire gives a present object a deadline.
func (p *Presence) Expire(id geo.ID, now geo.Time, after time.Duration) {
	if o, ok := p.objects[id]; ok {
		p.objects[id] = lifetime{o.heard, now.Add(after), true}
	}
}

// Persist cancels an object's deadline.
func (p *Presence) Persist(id geo.ID) {
	if o, ok := p.objects[id]; ok {
		p.objects[id] = lifetime{heard: o.heard}
	}
}

// Sweep expires what is due. It returns the other objects, each with the time left until its
// deadline, or 0 if it has none.
func (p *Presence) Sweep(now geo.Time) map[geo.ID]time.Duration {
	left := map[geo.ID]time.Duration{}
	for id, o := range p.objects {
		switch {
		case o.hasDeadline && o.deadline > now:
			left[id] = time.Duration(o.deadline-now) * time.Millisecond
		case o.hasDeadline || p.ExpireAfter > 0 && o.heard.Add(p.ExpireAfter) <= now:
			delete(p.objects, id)
		default:
			left[id] = 0
		}
	}
	return left
}
