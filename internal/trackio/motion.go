package trackio

import (
	"cmp"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
)

// A trial is some rows as the layout reads them, in the order of time. It shows whether
// the reading makes sense as a whole.
type trial struct {
	space geo.Space
	rows  []trialRow
	// tick is how finely the times are written, in seconds.
	tick float64
}

type trialRow struct {
	geo.Report
	name  string
	cells []string
}

func (c *chooser) try(w *worker, sample [][]string) *trial {
	l := *c.l
	l.rowShape, l.strict, l.namedRows = rowShape{sep: ',', width: len(l.header)}, false, 0
	l.kept, l.tags, l.text = nil, nil, absent
	w.use(&l)
	t := &trial{space: c.Space, tick: 1}
	for _, cells := range sample {
		w.chunk = w.chunk[:0]
		for _, cell := range cells {
			w.chunk = append(delimited.AppendCell(w.chunk, []byte(cell)), ',')
		}
		if w.parse(1); len(w.Reports) > 0 && (w.Reports[0].Point != geo.Point{} || c.Space.IsPlane()) {
			t.rows = append(t.rows, trialRow{w.Reports[0], w.Name(0), cells})
		}
	}
	slices.SortStableFunc(t.rows, func(a, b trialRow) int { return cmp.Compare(a.Time, b.Time) })
	for _, tick := range []geo.Time{60, 24 * 3600} {
		if !t.isOneInstant() && !slices.ContainsFunc(t.rows, func(r trialRow) bool { return r.Time%(1000*tick) != 0 }) {
			t.tick = float64(tick)
		}
	}
	return t
}

func (t *trial) isOneInstant() bool {
	return len(t.rows) == 0 || t.rows[0].Time == t.rows[len(t.rows)-1].Time
}

// A motion sums up the steps of objects.
type motion struct {
	objects, largest int // and the most rows of one
	// switches counts the rows that follow another object's.
	switches int

	steps    int
	distance float64
	// A jump is a step that nothing could make, and a zigzag a jump that the next one undoes.
	jumps, zigzags int
}

// motion returns the motion of the objects that a column would name, or of one for all rows if it is absent.
func (t *trial) motion(column int) (m motion) {
	type object struct {
		rows          int
		last, earlier *trialRow
		jumped        float64 // by the last step, or 0
	}
	objects := map[string]*object{}
	var previous *object
	for i := range t.rows {
		r, name := &t.rows[i], ""
		if column != absent && column < len(r.cells) {
			name = r.cells[column]
		}
		o := objects[name]
		if o == nil {
			o = new(object)
			objects[name] = o
		}
		if previous != nil && o != previous {
			m.switches++
		}
		jumped := 0.0
		if o.last != nil {
			distance := t.space.Distance(o.last.Point, r.Point)
			m.steps, m.distance = m.steps+1, m.distance+distance
			if t.isJump(distance, r.Time-o.last.Time) {
				m.jumps, jumped = m.jumps+1, distance
			}
			if jumped > 0 && o.jumped > 0 && t.space.Distance(o.earlier.Point, r.Point) < max(jumped, o.jumped) {
				m.zigzags++
			}
		}
		o.rows, o.earlier, o.last, o.jumped, previous = o.rows+1, o.last, r, jumped, o
		m.largest = max(m.largest, o.rows)
	}
	m.objects = len(objects)
	return m
}

// fastest is a speed in m/s that an airliner in a jet stream stays below.
const fastest = 400

func (t *trial) isJump(distance float64, millis geo.Time) bool {
	if t.space.IsPlane() {
		return millis == 0 && distance > 0
	}
	return distance > fastest*max(float64(millis)/1000, t.tick)
}

// explains reports whether objects that move as m are clearly what was taken for those of all.
func (m motion) explains(all motion) bool {
	rows := all.steps + all.objects
	takeTurns := m.switches >= m.objects && 5*m.switches >= rows
	switch {
	case m.objects <= all.objects || 3*m.steps < rows || 10*m.jumps > all.jumps:
		return false
	case takeTurns && all.jumps > 0 && 4*m.distance <= all.distance:
		return true
	case takeTurns && rows >= 4 && m.distance > 0 && 10*m.distance <= all.distance:
		return true
	}
	// They come one after another, with a jump at each change. A few bad fixes would too.
	return 2*all.jumps >= m.switches && (m.switches < m.objects || 10*m.largest <= 8*rows)
}

// explain returns the column by which the objects move least, if that is far less than by the
// current one. Of near equals it is the one with the fewest objects.
func (t *trial) explain(current int, candidates []int) int {
	all, best := t.motion(current), absent
	var least motion
	for _, column := range candidates {
		m := t.motion(column)
		if !m.explains(all) {
			continue
		}
		mean, leastMean := m.distance/float64(m.steps), least.distance/float64(max(least.steps, 1))
		if best == absent || 2*mean < leastMean || mean <= 2*leastMean && m.objects < least.objects {
			best, least = column, m
		}
	}
	return best
}

// isErratic reports whether the objects jump to and fro more than a few bad fixes would make them.
func (m motion) isErratic() bool { return m.zigzags >= 2 && 4*m.zigzags >= m.steps }

// fairTrack is how many rows can show that they are one track.
const fairTrack = 20

// isOneTrack reports whether the rows are clearly a measured track: each is near the one
// before, and reached later at a pace that varies. Objects set out in a line are not.
func (t *trial) isOneTrack() bool {
	var near, far, last float64
	changes := 0
	for i := 1; i < len(t.rows); i++ {
		a, b := &t.rows[i-1], &t.rows[i]
		step := t.space.Distance(a.Point, b.Point)
		if a.Time == b.Time || t.isJump(step, b.Time-a.Time) {
			return false
		}
		if math.Abs(step-last) > last/50 {
			changes++
		}
		near, far, last = near+step, far+t.space.Distance(b.Point, t.rows[(i+len(t.rows)/2)%len(t.rows)].Point), step
	}
	return len(t.rows) >= fairTrack && 4*near < far && 2*changes > len(t.rows)
}
