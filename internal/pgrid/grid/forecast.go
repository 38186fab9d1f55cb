package grid

// The forecast is a second index of the same objects, by a projection of their
// paths, under the same protocol. It follows a stage of updates rather than each
// one, but before the call returns. A slot holds a rounded place and velocity, so
// a candidate that it cannot decide is checked against the object's record.
//
// It costs as much to keep as the present does, so it exists only while somebody
// predicts and there is room for it. The farther queries get from its time, the more
// they read in vain. When that has cost as much as a rebuild would, it is rebuilt for the
// median of their times, unless its own is already in the midst of them.

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pgrid/cell"
)

const (
	// Fewer objects than this are read sooner than an index is asked.
	leastForecast = 64
	// The times of about this many wasteful queries are remembered.
	recentTimes = 64
	// The forecast is dropped after this many reviews with no query between.
	idleReviews = 3
)

type forecaster struct {
	rebuilder
	asked  atomic.Bool
	times  [recentTimes]atomic.Int64 // a random sample of what recent wasteful queries were about
	wasted atomic.Int64              // pages read in vain since the projection was last judged
	idle   int                       // reviews since the last query

	shed      atomic.Bool  // Shrink wants the memory back
	perObject atomic.Int64 // the bytes that an object took in the last one that was dropped
}

// Forecast appends the states of present objects, among them all whose paths
// meet the window, that the filter's IDs, Keep and Where let through and whose newest
// report is not before since.
//
// If sure is not nil, an object whose path is known to meet the filter's Area
// may be appended there instead, which saves reading its record.
func (c *Core) Forecast(dst []fixed.State, sure *[]geo.ID, w motion.Window, f *query.Filter, since geo.Time) ([]fixed.State, error) {
	if w.West > w.East || w.South > w.North {
		return dst, nil
	}
	if f.IDs != nil || w.IsBoundless() || c.RoughLen() < leastForecast && !c.config.AlwaysRebuild {
		return c.States(dst, anywhere(f), since)
	}
	if !c.forecast.asked.Load() {
		c.forecast.asked.Store(true)
	}
	if c.forecast.newest() == nil {
		if !c.hasRoomForForecast() {
			return c.States(dst, anywhere(f), since)
		}
		for i := range c.forecast.times {
			c.forecast.times[i].Store(int64(middleOf(w)))
		}
		if err := c.forecast.ask(f.Done); err != nil {
			return dst, err
		}
	}
	var accepting query.Area
	if sure != nil && !needsState(f, since) {
		accepting = f.Area
	}
	err := c.read(f, func(s *scan) {
		layouts := *c.forecast.layouts.Load()
		if len(layouts) == 0 {
			s.filter = anywhere(f)
			s.present() // It has just been dropped.
		}
		for _, l := range layouts {
			s.predicted(l, w, accepting)
		}
		s.merge()
		if dst = s.states(dst, s.prune(s.ids), since, nil); accepting != nil {
			*sure = append(*sure, s.sure...)
		}
	})
	return dst, err
}

// anywhere returns a filter without its area, which is about where objects will be and not where they are.
func anywhere(f *query.Filter) *query.Filter {
	wider := *f
	wider.Area = nil
	return &wider
}

// predicted reads the cells of a forecast that may hold a path through the window.
func (s *scan) predicted(l *layout, w motion.Window, accepting query.Area) {
	p, wasted := l.projection, 0
	// How far the query is from the projection's time, and how far from that
	// time an object may get before it costs more than the cells' own rounding.
	gap := max(float64(w.From)-float64(p.time), float64(p.time)-float64(w.To), 0)
	harmless := float64(uint64(1)<<l.Layer(dense).Size().Y) / 2
	s.edge = prefilterTest
	for class := range wild + 1 {
		first, end := class.layers()
		if class >= commonClasses && l.Layer(first).IsEmpty() {
			continue
		}
		before := s.pages
		s.rects = p.aim(s.rects[:0], &s.prefilter, class, w)
		s.prefilter.acceptWithin(accepting)
		for layer := first; layer < end; layer++ {
			s.layer(l.Layer(layer))
		}
		s.flush()
		if class == wild || gap*p.limits[class] > harmless {
			wasted += s.pages - before
		}
	}
	if f := &s.core.forecast; wasted > 0 {
		if f.times[rand.IntN(recentTimes)].Store(int64(middleOf(w))); f.wasted.Add(int64(wasted)) > s.core.rebuildCost() {
			f.wake()
		}
	}
}

func middleOf(w motion.Window) geo.Time { return min(max(w.From/2+w.To/2, geo.MinTime), geo.MaxTime) }

// rebuildCost is in pages read, each of which takes about as long as inserting an object.
func (c *Core) rebuildCost() int64 { return int64(c.RoughLen()) }

// reviewForecast builds the forecast, rebuilds it or drops it, as use demands.
func (c *Core) reviewForecast() {
	f := &c.forecast
	old, present := f.newest(), c.present.newest()
	if f.idle++; f.asked.Swap(false) {
		f.idle = 0
	}
	switch shed := f.shed.Swap(false); {
	case old == nil && f.idle > 0:
	case old != nil && (shed || f.idle >= idleReviews):
		c.dropForecast(old)
	case old == nil || old.spec != present.spec || old.isBloated(c.Len()) || c.isMisaimed(old) || c.config.AlwaysRebuild:
		if old != nil && !c.hasRoomForForecast() {
			c.dropForecast(old)
		}
		if c.hasRoomForForecast() {
			f.rebuild(c.newForecast(f.newest(), present))
			f.wasted.Store(0)
		}
	}
}

// recent returns the remembered times, ascending.
func (f *forecaster) recent() (times [recentTimes]geo.Time) {
	for i := range times {
		times[i] = geo.Time(f.times[i].Load())
	}
	slices.Sort(times[:])
	return times
}

// isMisaimed reports whether queries have read enough in vain to pay for a rebuild, and
// another time or other speed limits would save much of that.
func (c *Core) isMisaimed(l *layout) bool {
	f := &c.forecast
	if f.wasted.Load() <= c.rebuildCost() {
		return false
	}
	f.wasted.Store(0)
	times := f.recent()
	old, next := l.projection, c.newProjection(times[recentTimes/2], l.Layer(dense).Size())
	const outer = recentTimes / 5
	return old.time < times[outer] || old.time > times[recentTimes-1-outer] || math.Abs(math.Log2(next.limits[1]/old.limits[1])) > 1
}

// newForecast returns an empty forecast that is crowded where the present is. A turn moves
// a projected place far, and the classes share the objects out, so its cells are larger.
func (c *Core) newForecast(old, present *layout) *layout {
	enlarged := func(layer uint8, share float64) cell.Plan {
		const leastShift = 8 // A word's low bytes are no place.
		p := present.Layer(layer).Plan()
		size := cell.Size{X: min(max(p.Size.X+1, leastShift), cell.MaxShift), Y: min(max(p.Size.Y+1, leastShift), cell.MaxShift)}
		return cell.Plan{Size: size, Expected: int(4 * share * float64(p.Expected))}
	}
	p := c.newProjection(c.forecast.recent()[recentTimes/2], enlarged(dense, 0).Size)
	var plans []cell.Plan
	for _, share := range p.shares {
		plans = append(plans, enlarged(dense, share), enlarged(sparse, share))
	}
	for range wild + 1 - commonClasses {
		plans = append(plans, enlarged(sparse, 0))
	}
	l := &layout{Grid: cell.New(old.cells(), nil, c.config.Nodes, plans...), spec: present.spec, projection: p}
	for class := range speedClass(commonClasses) {
		first, _ := class.layers()
		for _, block := range present.spec.blocks {
			l.Layer(first).Reserve(l.Layer(first).Arena(0), block)
		}
	}
	return l
}

func (c *Core) dropForecast(l *layout) {
	c.forecast.perObject.Store(l.perObject.Load()*5/4 + 10)
	c.forecast.rebuild(nil)
}
