package grid

import (
	"math"

	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// Memory returns the bytes in use, nearly all of them outside the Go heap.
func (c *Core) Memory() int64 {
	n := c.present.bytes() + c.forecast.bytes()
	for i := range c.pools {
		n += c.pools[i].Bytes()
	}
	return n
}

// A Footprint is the memory that a grid cannot give back.
type Footprint struct {
	// Held is what will be left after [Core.Shrink].
	Held int64
	// Needed is the part of that which the objects use. The rest is what removed
	// objects left behind, and only new ones can use.
	Needed int64
}

// Shrink has the grid give back the memory that it can do without, the forecast and
// the pages that objects have left empty, and returns its footprint. It does not
// wait for that, because a query may hold the memory for any length of time.
func (c *Core) Shrink() Footprint {
	if c.forecast.newest() != nil && !c.forecast.shed.Swap(true) {
		c.forecast.wake()
	}
	l := (*c.present.layouts.Load())[0] // During a rebuild, the newer is still filling.
	pages, tight := l.Bytes(), l.tightBytes(c.Len())
	if (pages > tight || l.perObject.Load() == 0) && !l.unwanted.Swap(true) {
		c.present.wake()
	}
	held, room := min(pages, tight), int64(0)
	for i := range c.pools {
		held, room = held+c.pools[i].Bytes()-c.pools[i].ForecastBytes(), room+c.pools[i].Room()
	}
	var live int64
	for i := range c.shards {
		live += int64(c.shards[i].objects.Len())
	}
	return Footprint{held, int64(float64(held) * min(float64(live+1)/float64(room+1), 1))}
}

// lentBlocks returns how many blocks the tables of records have.
func (c *Core) lentBlocks() (n int64) {
	for i := range c.pools {
		n += c.pools[i].Lent()
	}
	return n
}

// repack gives back the memory of the records that a much larger fleet has left behind.
func (c *Core) repack() {
	var pacer parallel.Pacer
	for i := range c.shards {
		if s := &c.shards[i]; c.pools[s.node].IsFragmented() && s.Lock() == nil {
			w := c.newWriter(nil)
			w.retire(s, s.objects.Repack())
			w.finish()
			s.Unlock()
			pacer.Yield(timeSlice)
		}
	}
}

// tightBytes returns the size above which a rebuild would give back a good part of
// the layout. One that no rebuild has filled cannot tell.
func (l *layout) tightBytes(objects int) int64 {
	perObject := l.perObject.Load()
	if perObject == 0 {
		return math.MaxInt64
	}
	return perObject * int64(max(objects, leastMeasured)) * 5 / 4
}

// hasRoomForForecast reports whether one more layout of the forecast fits in memory.
func (c *Core) hasRoomForForecast() bool {
	const usualPerObject = 48
	return c.config.Room == nil || c.config.Room() >= int64(c.RoughLen())*max(c.forecast.perObject.Load(), usualPerObject)
}
