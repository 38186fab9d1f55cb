package grid

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// Velocities have no index, which every update would have to keep. But records are read in
// the order of their tables some ten times as fast as they are looked up.

// VelocityShare estimates the share of the objects whose reported velocity passes a test.
// Tables are in the order of a hash, so their first slots are a random sample.
func (c *Core) VelocityShare(passes func(fixed.Vel) bool) float64 {
	const enoughMatches, enoughObjects = 12, 3000
	var matches, objects float64
	_ = c.read(&query.Filter{}, func(*scan) { // The query will fail too.
		for i := 0; i < len(c.shards) && matches < enoughMatches && objects < enoughObjects; i++ {
			for _, vel := range c.shards[i].objects.Table().Velocities() {
				if objects++; passes(vel) {
					matches++
				}
				if matches == enoughMatches || objects == enoughObjects {
					return
				}
			}
		}
	})
	return (matches + 0.25) / (objects + 0.25)
}

// ListByVelocity returns distinct objects in dst, among them all whose velocity passes a test
// throughout the call. It gives up if it finds more than limit, or if stopped is true.
func (c *Core) ListByVelocity(dst []geo.ID, passes func(fixed.Vel) bool, limit int, stopped func() bool) (_ []geo.ID, ok bool) {
	dst, ok = dst[:0], true
	err := c.read(&query.Filter{}, func(*scan) {
		for i := 0; i < len(c.shards) && ok; i++ {
			for id, vel := range c.shards[i].objects.Table().Velocities() {
				if passes(vel) {
					dst = append(dst, id)
				}
			}
			ok = len(dst) <= limit && !stopped()
		}
	})
	if !ok || err != nil {
		return dst[:0], false
	}
	slices.Sort(dst) // An object that left and came back may have been met twice.
	return slices.Compact(dst), true
}
