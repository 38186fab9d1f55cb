package check

import (
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// An Oracle knows where every object is, and has been during the slice in flight.
type Oracle struct {
	memory  index.Memory
	numbers index.Table[int32]

	// By an object's number.
	ids    []geo.ID
	pos    []fixed.Pos
	states []fixed.State // nil unless there will be predictions

	// replaced holds each state that the slice in flight overwrote.
	replaced []former
	// present is how many objects there were before that slice.
	present int

	// The past is too large to keep twice, so it is kept for some places only.
	watched []fixed.Rect
	history []stay
	// flight is the time of the first report in flight, if there is one.
	flight geo.Time
	stable int // rows of history from before the slice in flight
	// standing holds, by object, the place in history of its last report there.
	standing map[int32]int
}

// A stay is a report, which was its object's newest until the time of the next.
type stay struct {
	fixed.Row
	until geo.Time
}

type former struct {
	object int32
	state  fixed.State
}

// New returns an oracle for at most that many objects. It can judge predictions
// only if told to, and the past only inside the watched boxes.
func New(objects int, predictions bool, watched []geo.Box) (*Oracle, error) {
	o := &Oracle{standing: map[int32]int{}}
	o.numbers = index.NewTable[int32](&o.memory, objects)
	o.ids = index.Make[geo.ID](&o.memory, objects)[:0]
	o.pos = index.Make[fixed.Pos](&o.memory, objects)[:0]
	if predictions {
		o.states = index.Make[fixed.State](&o.memory, objects)
	}
	for _, box := range watched {
		o.watched = append(o.watched, index.Rect(box))
	}

	return o, o.memory.Check()
}

// Close frees the oracle.
func (o *Oracle) Close() error { return o.memory.Close() }

// Begin ends the slice in flight and starts the next, which may be empty.
func (o *Oracle) Begin(slice []geo.Report) {
	o.replaced, o.present, o.stable = slices.Grow(o.replaced[:0], len(slice)), len(o.ids), len(o.history)
	if o.flight = geo.MaxTime; len(slice) > 0 {
		o.flight = slice[0].Time
	}
	o.record(slice, true)
}

// Apply takes in a slice during which nothing is asked, and leaves none in flight.
func (o *Oracle) Apply(slice []geo.Report) {
	o.record(slice, false)
	o.Begin(nil)
}

// record uses group prefetching, or it would take longer than the indexes that it judges.
func (o *Oracle) record(slice []geo.Report, inFlight bool) {
	const groupSize = 64
	var lines [groupSize]uintptr
	var objects [groupSize]int32
	for group := range slices.Chunk(slice, groupSize) {
		for i := range group {
			lines[i] = o.numbers.Address(group[i].ID)
		}
		simd.Prefetch(lines[:len(group)])
		for i := range group {
			objects[i] = o.number(group[i].ID)
			lines[i] = index.Address(&o.pos[objects[i]])
		}
		simd.Prefetch(lines[:len(group)])
		for i := range group {
			if inFlight {
				o.replaced = append(o.replaced, former{objects[i], o.state(objects[i])})
			}
			o.move(objects[i], &group[i])
		}
	}
}

// number returns the number of an object. A new one is added as absent.
func (o *Oracle) number(id geo.ID) int32 {
	n, added := o.numbers.At(id)
	if added {
		*n, o.ids, o.pos = int32(len(o.ids)), append(o.ids, id), append(o.pos, fixed.Nowhere)
		if o.states != nil {
			o.states[*n] = index.Absent
		}
	}
	return *n
}

// state returns all that is kept of an object, which is at least its position.
func (o *Oracle) state(object int32) fixed.State {
	if o.states != nil {
		return o.states[object]
	}
	s := index.Absent
	s.Row.Pos = o.pos[object]
	return s
}

func (o *Oracle) move(object int32, r *geo.Report) {
	if within(o.watched, o.pos[object]) {
		o.history[o.standing[object]].until = r.Time
	}
	o.pos[object] = index.Pos(r.Point)
	if o.states != nil {
		index.Advance(&o.states[object], index.Row(r))
	}
	if within(o.watched, o.pos[object]) {
		o.standing[object], o.history = len(o.history), append(o.history, stay{index.Row(r), geo.MaxTime})
	}
}

func within(rects []fixed.Rect, p fixed.Pos) bool {
	inside := 0
	for _, r := range rects {
		inside |= index.Inside(r, p)
	}
	return inside != 0
}

// HasRepeatUpdates reports whether an object reports twice in the slice in flight.
func (o *Oracle) HasRepeatUpdates() bool {
	seen := make([]bool, len(o.ids))
	for _, f := range o.replaced {
		if seen[f.object] {
			return true
		}
		seen[f.object] = true
	}
	return false
}

// Range returns what is expected of a range query on the present.
func (o *Oracle) Range(box geo.Box) *Expectation {
	rect := index.Rect(box)
	var now []geo.ID
	for i, p := range o.pos {
		if rect.Contains(p) {
			now = append(now, o.ids[i])
		}
	}
	return o.widen(now, func(s *fixed.State) bool { return rect.Contains(s.Row.Pos) })
}

// Positions returns what is expected of a range query that also tells positions.
func (o *Oracle) Positions(box geo.Box) *Expectation {
	rect, e := index.Rect(box), o.Range(box)
	e.points = map[index.Position]bool{}
	allow := func(id geo.ID, p fixed.Pos) {
		if rect.Contains(p) {
			e.points[index.Position{ID: id, Point: fixed.Earth.Point(p)}] = true
		}
	}
	for i, p := range o.pos {
		allow(o.ids[i], p)
	}
	for i := range o.replaced {
		allow(o.ids[o.replaced[i].object], o.replaced[i].state.Row.Pos)
	}
	return e
}

// Predict returns what is expected of a range query on the future.
func (o *Oracle) Predict(box geo.Box, t geo.Time) *Expectation {
	rect := index.Rect(box)
	return o.paths(func(p motion.Path) bool { return rect.Contains(index.Ahead(p, t)) })
}

// PredictDuring returns what is expected of a range query on an interval of the future.
func (o *Oracle) PredictDuring(box geo.Box, from, to geo.Time) *Expectation {
	area, err := shape.Prepare(fixed.Earth, box)
	if err != nil {
		return expect(nil, nil) // No path meets what is no box.
	}
	sweep := motion.Sweep{Space: fixed.Earth, From: from, To: to, Shape: area}
	return o.paths(func(p motion.Path) bool {
		_, _, meets := sweep.First(p)
		return meets
	})
}

// paths returns what is expected of a query for the objects whose paths pass a test.
func (o *Oracle) paths(passes func(motion.Path) bool) *Expectation {
	matches := func(s *fixed.State) bool { return !s.Row.IsTombstone() && passes(motion.Of(fixed.Earth, *s)) }
	var now []geo.ID
	for i, id := range o.ids {
		if matches(&o.states[i]) {
			now = append(now, id)
		}
	}
	return o.widen(now, matches)
}

// widen allows for the slice in flight, given the objects that match after it.
func (o *Oracle) widen(now []geo.ID, matches func(*fixed.State) bool) *Expectation {
	may := slices.Clone(now)
	wavers := make([]bool, len(o.ids))
	for i := range o.replaced {
		if f := &o.replaced[i]; matches(&f.state) {
			may = append(may, o.ids[f.object])
		} else {
			wavers[f.object] = true
		}
	}
	return expect(slices.DeleteFunc(now, func(id geo.ID) bool {
		n, _ := o.numbers.At(id)
		return wavers[*n]
	}), may)
}

// Past returns what is expected of a range query on the past of a watched box.
// Reports in flight from before the time applied had been taken when it began.
func (o *Oracle) Past(box geo.Box, from, to, applied geo.Time) *Expectation {
	rect := index.Rect(box)
	var must, may []geo.ID
	for i, row := range o.history {
		if rect.Contains(row.Pos) && from <= row.Time && row.Time <= to {
			if may = append(may, row.ID); i < o.stable || row.Time < applied {
				must = append(must, row.ID)
			}
		}
	}
	return expect(must, may)
}

// At returns what is expected of a range query on a watched box at an instant,
// of which reports count from a time on.
func (o *Oracle) At(box geo.Box, from, instant geo.Time) *Expectation {
	rect := index.Rect(box)
	var must, may []geo.ID
	for i, s := range o.history {
		if !rect.Contains(s.Pos) || s.Time < from || s.Time > instant {
			continue
		}
		if s.until > instant || s.until >= o.flight {
			may = append(may, s.ID)
		}
		if s.until > instant && i < o.stable {
			must = append(must, s.ID)
		}
	}
	return expect(must, may)
}

// Nearest returns what is expected of a query for the k nearest objects.
func (o *Oracle) Nearest(p geo.Point, k int) *Expectation {
	ruler := fixed.Earth.Ruler(p)
	var spans map[geo.ID]span
	// The k-th distance is at least kth.least and at most kth.most.
	var kth span
	for radius := 2000.0; ; radius *= 4 {
		spans = o.spans(&ruler, radius)
		if kth = kthSpan(spans, k); kth.most+tolerance <= radius || radius > math.Pi*geo.EarthRadius {
			break
		}
	}
	var must, may []geo.ID
	for id, s := range spans {
		if s.most < kth.least-tolerance {
			must = append(must, id)
		}
		if s.least <= kth.most+tolerance {
			may = append(may, id)
		}
	}
	e := expect(must, may)
	e.fewest, e.most, e.spans = min(k, o.present), min(k, len(o.ids)), spans
	return e
}

// spans returns the distances of at least the objects that came within radius.
func (o *Oracle) spans(ruler *fixed.Ruler, radius float64) map[geo.ID]span {
	reach := ruler.AppendReach(nil, radius)
	near := make([]bool, len(o.ids))
	for _, f := range o.replaced {
		near[f.object] = near[f.object] || within(reach, f.state.Row.Pos)
	}
	spans := map[geo.ID]span{}
	for i, p := range o.pos {
		if near[i] || within(reach, p) {
			d := ruler.To(p)
			near[i], spans[o.ids[i]] = true, span{d, d}
		}
	}
	for _, f := range o.replaced {
		if id := o.ids[f.object]; near[f.object] {
			d := math.Inf(1)
			if !f.state.Row.IsTombstone() {
				d = ruler.To(f.state.Row.Pos)
			}
			spans[id] = span{min(spans[id].least, d), max(spans[id].most, d)}
		}
	}
	return spans
}

func kthSpan(spans map[geo.ID]span, k int) span {
	if len(spans) < k {
		return span{math.Inf(1), math.Inf(1)}
	}
	var least, most []float64
	for _, s := range spans {
		least, most = append(least, s.least), append(most, s.most)
	}
	slices.Sort(least)
	slices.Sort(most)
	return span{least[k-1], most[k-1]}
}
