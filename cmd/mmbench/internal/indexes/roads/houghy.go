package roads

import (
	"math"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/bplus"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

var (
	observers = index.Parameter{Name: "observers", Usage: "observation points on a road", Default: 8, Min: 1, Max: 64, Whole: true}
	strips    = index.Parameter{Name: "interval-trees", Usage: "1 keeps an interval tree between observation points, for wide queries", Max: 1, Whole: true}
)

// HoughY is the dual index of the times at which objects pass observation points.
var HoughY = Method{
	Kind: kind("hough-y", "B+-trees of the times at which objects pass some observation points", observers, strips, slowest, generation),
	open: func(l *lane) lineIndex {
		count, perPage := observers.IntIn(l.config), pages.Capacity(l.config, motionBytes)
		y := &houghY{spacing: l.Length / float64(count), least: slowest.In(l.config), slow: newHoughX(l)}
		for range count {
			y.passings = append(y.passings, [2]*bplus.Tree[Motion]{bplus.New[Motion](perPage, perPage, l.buffer), bplus.New[Motion](perPage, perPage, l.buffer)})
			if strips.IntIn(l.config) == 1 {
				y.strips = append(y.strips, newBoxTree(l))
			}
		}
		return y
	},
}

type houghY struct {
	spacing     float64
	least, most float64                  // the speeds in the B+-trees
	passings    [][2]*bplus.Tree[Motion] // by observation point and direction
	strips      []boxTree                // of stays between a point and the next
	slow        *houghX
}

// sortable maps times to keys in the same order.
func sortable(t float64) uint64 {
	if t < 0 {
		return ^math.Float64bits(t)
	}
	return math.Float64bits(t) | 1<<63
}

func (y *houghY) point(observer int) float64 { return float64(float64(observer) * y.spacing) }

func (y *houghY) key(m Motion, observer int) bplus.Key {
	return bplus.Key{Place: sortable(m.passes(y.point(observer))), ID: m.ID}
}

func during(from, to float64) fixed.Rect { return around(geo.Point{X: from}, geo.Point{X: to}) }

// eachStay visits the strips that an object has not left for good.
func (y *houghY) eachStay(m Motion, visit func(boxTree, fixed.Rect, Motion)) {
	for i, strip := range y.strips {
		if enter, leave := m.stay(y.point(i), y.point(i+1)); leave >= m.Since {
			visit(strip, during(enter, leave), m)
		}
	}
}

func (y *houghY) insert(m Motion) {
	if math.Abs(m.Speed) < y.least {
		y.slow.insert(m)
		return
	}
	y.most = max(y.most, math.Abs(m.Speed))
	for i, trees := range y.passings {
		trees[m.direction()].Insert(y.key(m, i), m)
	}
	y.eachStay(m, boxTree.add)
}

func (y *houghY) remove(m Motion) {
	if math.Abs(m.Speed) < y.least {
		y.slow.remove(m)
		return
	}
	for i, trees := range y.passings {
		trees[m.direction()].Remove(y.key(m, i))
	}
	y.eachStay(m, boxTree.take)
}

func (y *houghY) advance() { y.slow.advance() }

func (y *houghY) search(q query, found *answer) {
	y.slow.search(q, found)
	first, end := int(math.Ceil(q.low/y.spacing)), min(int(q.high/y.spacing), len(y.strips))
	if first >= end {
		y.approximate(q.low, q.high, q, found)
		return
	}
	for _, strip := range y.strips[first:end] {
		strip.filter(during(q.from, q.to), q, found)
	}
	y.approximate(q.low, y.point(first), q, found)
	y.approximate(y.point(end), q.high, q, found)
}

// approximate answers a query from low to high. It scans, at the nearest observation point,
// the times at which an object of any speed would have to pass it.
func (y *houghY) approximate(low, high float64, q query, found *answer) {
	const rounding = 0.01 // metres; keeps the key of an object on the edge in range
	observer := min(int((low+high)/2/y.spacing+0.5), len(y.passings)-1)
	near, far := low-rounding-y.point(observer), high+rounding-y.point(observer)
	most := max(y.most, y.least)
	for _, tree := range y.passings[observer] {
		cursor := tree.Cursor()
		cursor.Scan(sortable(q.from-max(far/y.least, far/most)), sortable(q.to-min(near/y.least, near/most)), func(_ []bplus.Key, motions []Motion) {
			found.filter(motions, q)
		})
		near, far = -far, -near // as seen in the other direction
	}
}
