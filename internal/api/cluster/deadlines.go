package cluster

// An engine counts an object's own expiry on its clock, from the call. A node that is
// catching up replays hours in seconds, and would bring back for a while every object
// that has expired, and then expire some that have reported again. So while it is behind
// it also keeps each deadline in the stream's time:
//
//  1. Before a message is applied, the objects whose deadlines it has passed expire.
//  2. At the first message that is not behind, the others get what is left of their time.

import (
	"container/heap"
	"errors"
	"time"

	"github.com/mmgrid/mmgrid/engine"
)

// An objectKey names an object of a collection.
type objectKey struct {
	collection *engine.Engine
	name       string
}

type deadline struct {
	objectKey
	at    time.Time
	index int // in the heap
}

// deadlines is a min-heap with an entry for each object.
type deadlines struct {
	queue    []*deadline
	byObject map[objectKey]*deadline
}

func (d *deadlines) Len() int           { return len(d.queue) }
func (d *deadlines) Less(i, j int) bool { return d.queue[i].at.Before(d.queue[j].at) }

func (d *deadlines) Swap(i, j int) {
	d.queue[i], d.queue[j] = d.queue[j], d.queue[i]
	d.queue[i].index, d.queue[j].index = i, j
}

func (d *deadlines) Push(x any) {
	entry, _ := x.(*deadline)
	entry.index, d.queue = len(d.queue), append(d.queue, entry)
	d.byObject[entry.objectKey] = entry
}

func (d *deadlines) Pop() any {
	last := d.queue[len(d.queue)-1]
	d.queue = d.queue[:len(d.queue)-1]
	delete(d.byObject, last.objectKey)
	return last
}

// noteExpiry records the expiry that a message gives an object, if the node is behind.
func (f *follower) noteExpiry(m message, collection *engine.Engine, name string, ttl time.Duration) {
	if m.seq >= f.horizon {
		return
	}
	d, key, at := &f.deadlines, objectKey{collection, name}, m.stored.Add(ttl)
	if d.byObject == nil {
		d.byObject = make(map[objectKey]*deadline)
	}
	if entry := d.byObject[key]; entry != nil {
		entry.at = at
		heap.Fix(d, entry.index)
	} else {
		heap.Push(d, &deadline{objectKey: key, at: at})
	}
}

// settleDeadlines is called before a message is applied.
func (f *follower) settleDeadlines(m message) error {
	d := &f.deadlines
	for d.Len() > 0 && (m.seq >= f.horizon || !d.queue[0].at.After(m.stored)) {
		entry, _ := heap.Pop(d).(*deadline)
		if err := f.load(); err != nil {
			return err
		}
		if err := entry.shorten(max(entry.at.Sub(m.stored), 0)); err != nil && !errors.Is(err, engine.ErrDropped) {
			return err
		}
		if d.Len() == 0 {
			*d = deadlines{}
		}
	}
	return nil
}

// shorten sets the time left of the object's expiry, unless that has been cancelled.
func (k objectKey) shorten(left time.Duration) error {
	id, known := k.collection.Lookup(k.name)
	if !known {
		return nil
	}
	if _, expires, err := k.collection.TTL(id); !expires {
		return err
	}
	return k.collection.Expire(id, left)
}
