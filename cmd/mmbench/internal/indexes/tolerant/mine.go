package tolerant

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// The paper's T_dist, T_rate, T_time, T_area and r_q.
var (
	stayDiagonal = index.Parameter{Name: "stay-diagonal", Usage: "metres up to which a stay grows at any rate", Default: 25, Max: 1e7}
	stayRate     = index.Parameter{Name: "stay-rate", Usage: "metres a second by which a longer diagonal may grow", Default: 1, Max: 1e4}
	stayTime     = index.Parameter{Name: "stay-time", Usage: "seconds that a stay must exceed", Default: 300, Max: 1e9}
	stayArea     = index.Parameter{Name: "stay-area", Usage: "square metres that a stay must be below", Default: 22_500, Max: 1e14}
	queryRate    = index.Parameter{Name: "query-rate", Usage: "queries a second for which regions are sized", Default: 50, Max: 1e9}
)

// A miner finds the regions in which objects linger.
type miner struct {
	scale                                  rtree.Scale
	diagonal, rate, seconds, area, queries float64
	space                                  float64 // square metres
	trails                                 []trail // by object
	stays                                  []stay
}

// A trail is the box that an object is growing, and its earlier stays.
type trail struct {
	box         fixed.Rect
	since, last geo.Time
	stays       []int
}

// A stay is a node of the update graph. Merged ones form a union-find forest.
type stay struct {
	box     fixed.Rect
	seconds float64
	parent  int
}

func newMiner(c index.Config) miner {
	m := miner{
		scale: rtree.ScaleOf(c.Bounds), diagonal: stayDiagonal.In(c), rate: stayRate.In(c),
		seconds: stayTime.In(c), area: stayArea.In(c), queries: queryRate.In(c),
	}
	m.space = m.areaOf(index.Rect(c.Bounds))
	return m
}

// areaOf returns square metres, and at least one, so that every density is finite.
func (m *miner) areaOf(r fixed.Rect) float64 {
	width, height := m.scale.Sides(r)
	return max(width, 1) * max(height, 1)
}

func elapsed(from, to geo.Time) float64 { return float64(to-from) / 1000 }

// observe is phase 1, for one report. Objects are numbered as they first appear.
func (m *miner) observe(object int, at fixed.Rect, now geo.Time) {
	if object == len(m.trails) {
		m.trails = append(m.trails, trail{box: at, since: now, last: now})
	}
	t := &m.trails[object]
	grown := t.box.Union(at)
	if d := m.scale.Diagonal(grown); d > m.diagonal && d-m.scale.Diagonal(t.box) > m.rate*elapsed(t.last, now) {
		m.close(t)
		grown, t.since = at, now
	}
	t.box, t.last = grown, now
}

func (m *miner) close(t *trail) {
	if seconds := elapsed(t.since, t.last); seconds > m.seconds && m.areaOf(t.box) < m.area {
		t.stays, m.stays = append(t.stays, len(m.stays)), append(m.stays, stay{t.box, seconds, len(m.stays)})
	}
}

// mine ends a training of so many seconds, and returns what it found.
func (m *miner) mine(seconds float64) (boxes []fixed.Rect) {
	for i := range m.trails {
		m.close(&m.trails[i])
		m.mergeByDensity(m.trails[i].stays)
	}
	all := make([]int, len(m.stays))
	for i := range all {
		all[i] = i
	}
	m.mergeByDensity(all)
	m.mergeByTraffic(seconds)
	for i, s := range m.stays {
		if s.parent == i {
			boxes = append(boxes, s.box)
		}
	}
	m.trails, m.stays = nil, nil
	return boxes
}

func (m *miner) root(i int) int {
	for m.stays[i].parent != i {
		m.stays[i].parent = m.stays[m.stays[i].parent].parent
		i = m.stays[i].parent
	}
	return i
}

func (m *miner) join(into, other int) {
	a, b := &m.stays[into], &m.stays[other]
	a.box, a.seconds, b.parent = a.box.Union(b.box), a.seconds+b.seconds, into
}

// denser reports whether two stays would be small enough and denser as one.
func (m *miner) denser(a, b stay) bool {
	joint := m.areaOf(a.box.Union(b.box))
	return joint < m.area && (a.seconds+b.seconds)/joint > max(a.seconds/m.areaOf(a.box), b.seconds/m.areaOf(b.box))
}

// mergeByDensity is phase 2. Each stay takes in earlier ones until none near it would make it denser.
func (m *miner) mergeByDensity(stays []int) {
	if len(stays) < 2 {
		return
	}
	earlier := rtree.New(rtree.InMemory[int]())
	for _, i := range stays {
		for merging := m.stays[i].parent == i; merging; {
			near := m.scale.Widen(m.stays[i].box, math.Sqrt(m.area))
			merging = !earlier.Walk(earlier.Root, func(b fixed.Rect) bool { return rtree.Meets(b, near) }, func(leaf *rtree.Node[fixed.Rect, int]) bool {
				slot := slices.IndexFunc(leaf.Values, func(j int) bool { return m.denser(m.stays[i], m.stays[j]) })
				if slot >= 0 {
					m.join(i, leaf.Values[slot])
					earlier.Delete(leaf, slot)
				}
				return slot < 0
			})
			if !merging {
				earlier.Insert(m.stays[i].box, i)
			}
		}
	}
}

// mergeByTraffic is phase 3. It joins two regions if the moves between them cost
// more than the queries that the added area would draw. The busiest edge goes first.
func (m *miner) mergeByTraffic(seconds float64) {
	for merged := true; merged; {
		moves := map[[2]int]int{}
		for _, t := range m.trails {
			for i := 1; i < len(t.stays); i++ {
				if a, b := m.root(t.stays[i-1]), m.root(t.stays[i]); a != b {
					moves[[2]int{min(a, b), max(a, b)}]++
				}
			}
		}
		merged = false
		for _, edge := range slices.SortedFunc(maps.Keys(moves), func(a, b [2]int) int { return cmp.Or(moves[b]-moves[a], a[0]-b[0], a[1]-b[1]) }) {
			i, j := m.root(edge[0]), m.root(edge[1])
			a, b := m.stays[i].box, m.stays[j].box
			if added := m.areaOf(a.Union(b)) - m.areaOf(a) - m.areaOf(b); i != j && float64(moves[edge])/seconds > m.queries*added/m.space {
				m.join(i, j)
				merged = true
			}
		}
	}
}
