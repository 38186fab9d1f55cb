package grid

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// stageSize is the most objects whose cache misses are overlapped. Their lines, and the
// cells' after them, fit in the first-level cache.
const stageSize = 128

// A lookup is a writer's scratch space for group prefetching of records.
type lookup struct {
	tables [stageSize]*object.Table
	hashes [stageSize]object.Hash
	lines  [2 * stageSize]uintptr
}

// prefetch starts loading the records of at most a stage of objects.
func (l *lookup) prefetch(c *Core, ids []geo.ID) {
	for i, id := range ids {
		l.tables[i], l.hashes[i] = c.ShardOf(id).objects.Table(), object.HashOf(id)
		l.lines[2*i], l.lines[2*i+1] = l.tables[i].Home(l.hashes[i])
	}
	simd.Prefetch(l.lines[:2*len(ids)])
	for i := range ids {
		l.lines[2*i], l.lines[2*i+1] = l.tables[i].Guess(l.hashes[i]).Lines()
	}
	simd.Prefetch(l.lines[:2*len(ids)])
	clear(l.tables[:len(ids)])
}
