package grid

// The forecast is a second index of the same objects, by a projection of their
// paths, under the same protocol. It follows a stage of updates rather than each
// one, but before the call returns. A slot holds a rounded place and velocity, so
// a candidate that it cannot decide is checked against the object's record.
//
// It costs as much to keep as the present does, so it exists only while somebody
// predicts and there is room for it. The farther queries get from its time, the more
// they read in vain. When that has cost as much as a rebuild would, it is rebuilt.

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
	"github.com/mmgrid/mmgrid/internal/pgrid/object"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
)

const (
	// Fewer objects than this are read sooner than an index is asked.
	leastForecast = 1024
	// Inserting an object takes about as long as reading this many pages.
	pagesPerInsert = 2
	// The forecast is dropped after this many reviews with no query between.
	idleReviews = 3
)

type forecaster struct {
	rebuilder
	asked  atomic.Bool
	time   atomic.Int64 // that a recent query was about
	wasted atomic.Int64 // pages read in vain since the last rebuild
	idle   int          // reviews since the last query

	shed      atomic.Bool  // Shrink wants the memory back
	perObject atomic.Int64 // the bytes that an object took in the last one that was dropped
}

// Forecast appends the states of present objects, among them all whose paths
// meet the window, that the filter's IDs and Keep let through and whose newest
// report is not before since.
//
// If sure is not nil, an object whose path is known to meet the filter's Area
// may be appended there instead, which saves reading its record.
func (c *Core) Forecast(dst []fixed.State, sure *[]geo.ID, w motion.Window, f *query.Filter, since geo.Time) ([]fixed.State, error) {
	if w.West > w.East || w.South > w.North {
		return dst, nil
	}
	anywhere := *f
	anywhere.Area = nil
	if f.IDs != nil || w.IsBoundless() || c.roughLen() < leastForecast && !c.config.AlwaysRebuild {
		return c.States(dst, &anywhere, since)
	}
	if !c.forecast.asked.Load() {
		c.forecast.asked.Store(true)
	}
	if c.forecast.newest() == nil {
		if !c.hasRoomForForecast() {
			return c.States(dst, &anywhere, since)
		}
		c.forecast.time.Store(int64(w.From))
		if err := c.forecast.ask(f.Done); err != nil {
			return dst, err
		}
	}
	var accepting query.Area
	if sure != nil && !needsState(f, since) {
		accepting = f.Area
	}
	err := c.read(&anywhere, func(s *scan) {
		layouts := *c.forecast.layouts.Load()
		if len(layouts) == 0 {
			s.present() // It has just been dropped.
		}
		for _, l := range layouts {
			s.predicted(l, w, accepting)
		}
		s.merge()
		if dst = s.states(dst, s.ids, since, nil); accepting != nil {
			*sure = append(*sure, s.sure...)
		}
	})
	return dst, err
}

// predicted reads the cells of a forecast that may hold a path through the window.
func (s *scan) predicted(l *layout, w motion.Window, accepting query.Area) {
	p, wasted := l.projection, 0
	// How far the query is from the projection's time, and how far from that
	// time an object may get before it costs more than the cells' own rounding.
	gap := max(float64(w.From)-float64(p.time), float64(p.time)-float64(w.To), 0)
	harmless := float64(uint64(1)<<l.size.Y) / 2
	s.edge = prefilterTest
	for layer := range uint8(speedLayers) {
		before := s.pages
		s.rects = p.aim(s.rects[:0], &s.prefilter, layer, w)
		s.prefilter.acceptWithin(accepting)
		s.layer(l.Layer(layer))
		s.flush()
		if layer == wild || gap*p.limits[layer] > harmless {
			wasted += s.pages - before
		}
	}
	if f := &s.core.forecast; wasted > 0 && f.wasted.Add(int64(wasted)) > s.core.rebuildCost() {
		f.time.Store(int64(w.From))
		f.wake()
	}
}

func (c *Core) rebuildCost() int64 { return pagesPerInsert * int64(c.roughLen()) }

// reviewForecast builds the forecast, rebuilds it or drops it, as use demands.
func (c *Core) reviewForecast() {
	f := &c.forecast
	old := f.newest()
	if f.idle++; f.asked.Swap(false) {
		f.idle = 0
	}
	size := c.present.newest().size
	size = cell.Size{X: min(max(size.X, 8), cell.MaxShift), Y: min(max(size.Y, 8), cell.MaxShift)} // A word's low bytes are no place.
	switch shed := f.shed.Swap(false); {
	case old == nil && f.idle > 0:
	case old != nil && (shed || f.idle >= idleReviews):
		c.dropForecast(old)
	case old == nil || old.size != size || old.isBloated(c.Len()) || f.wasted.Load() > c.rebuildCost() || c.config.AlwaysRebuild:
		if old != nil && !c.hasRoomForForecast() {
			c.dropForecast(old)
		}
		if !c.hasRoomForForecast() {
			return
		}
		t := min(max(geo.Time(f.time.Load()), geo.MinTime), geo.MaxTime)
		grid := cell.New(f.newest().cells(), nil, c.config.Nodes, slices.Repeat([]cell.Plan{{Size: size}}, speedLayers)...)
		f.rebuild(&layout{Grid: grid, size: size, projection: newProjection(c.space, t, c.usualSpeed(size))})
		f.wasted.Store(0)
	}
}

// usualSpeed returns a speed, in steps a millisecond, that few objects exceed.
func (c *Core) usualSpeed(size cell.Size) float64 {
	const sampled, headroom = 256, 1.2
	var speeds []float64
	c.sample(sampled, func(r object.Ref) {
		if path := motion.Of(c.space, r.State()); !path.IsStill() {
			speeds = append(speeds, max(math.Abs(path.VX), math.Abs(path.VY)))
		}
	})
	if len(speeds) == 0 {
		return float64(uint64(1)<<size.Y) / 60_000 // A cell a minute, until waste says otherwise.
	}
	slices.Sort(speeds)
	return speeds[len(speeds)*95/100] * headroom
}

func (c *Core) dropForecast(l *layout) {
	c.forecast.perObject.Store(l.perObject.Load()*5/4 + 10)
	c.forecast.rebuild(nil)
}

// reforecast indexes the objects that have changed, by their paths as they are now.
// There is at most a stage of them.
func (w *writer) reforecast() {
	w.moves = w.moves[:0]
	for _, c := range w.changed {
		if !c.shard.objects.Holds(c.ref, c.id) {
			if c.ref = c.shard.objects.Find(c.id); c.ref.Record == nil {
				continue
			}
		}
		m := w.plan(move{shard: c.shard, ref: c.ref, kind: forecastIndex, id: c.id})
		w.lines = append(w.lines, offheap.Address(c.ref.Forecast()))
		if l := c.shard.layouts[forecastIndex]; c.ref.Pos() != fixed.Nowhere {
			layer, word := l.projection.project(motion.Of(w.core.space, c.ref.State()))
			m.layer, m.pos = l.Layer(layer), word
		}
	}
	w.changed = w.changed[:0]
	w.prefetch()
	for i := range w.moves {
		if slot := *w.moves[i].ref.Forecast(); slot != 0 {
			w.lines = append(w.lines, slot.PosAddress())
		}
	}
	w.prefetch()
	n := 0
	for i := range w.moves {
		switch m, slot := &w.moves[i], *w.moves[i].ref.Forecast(); {
		case slot == 0 && m.layer == nil:
		case slot != 0 && m.layer != nil && m.layer.Holds(slot, m.pos):
			slot.Move(m.pos)
		default:
			if m.layer != nil {
				m.link = m.layer.Find(m.pos)
			}
			w.moves[n] = *m
			n++
		}
	}
	w.moves = w.moves[:n]
	w.performPlanned()
}
