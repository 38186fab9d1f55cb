package grid

// A snapshot is copy-on-write, so that it holds no writer up for long. From its start
// until it has been taken from a shard, the first change of each object there saves
// the object as it was, and marks its record. What is not marked is still as it was.

import (
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
)

// savedObjects is what a shard has saved, in chunks, since a growing array would leave
// several times its size in garbage.
type savedObjects [][]fixed.Object

const savedChunk = 64

// BeginSnapshot fixes the moment of a snapshot. The caller has locked every shard, and
// must call [Shard.TakeSnapshot] on each before the next begins.
func (c *Core) BeginSnapshot() {
	saved := make([]savedObjects, len(c.shards))
	for i := range c.shards {
		c.shards[i].snapshot = &saved[i]
	}
}

func (s *Shard) save(r object.Ref) {
	if r.IsSaved() {
		return
	}
	if n := len(*s.snapshot); n == 0 || len((*s.snapshot)[n-1]) == savedChunk {
		*s.snapshot = append(*s.snapshot, make([]fixed.Object, 0, savedChunk))
	}
	last := &(*s.snapshot)[len(*s.snapshot)-1]
	*last = append(*last, objectOf(r))
	r.ToggleSaved()
}

// TakeSnapshot appends the shard's objects, absent ones too, as they were at the
// snapshot's moment.
func (s *Shard) TakeSnapshot(dst []fixed.Object) []fixed.Object {
	for _, chunk := range *s.snapshot {
		dst = append(dst, chunk...)
	}
	*s.snapshot, s.snapshot = nil, nil
	for r := range s.records() {
		if r.IsSaved() {
			r.ToggleSaved()
		} else {
			dst = append(dst, objectOf(r))
		}
	}
	return dst
}
