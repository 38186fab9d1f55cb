package tpr

import (
	"math"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/moving"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
)

var threshold = index.Parameter{Name: "threshold", Usage: "metres that are the unit of an object's window", Default: 5, Min: 0.01, Max: 1e7}

// QUTrade is TP-QU-Trade.
var QUTrade = index.Kind{
	Name:       "tp-qu-trade",
	Summary:    "a TPR*-tree on disk of moving windows that updates grow and queries shrink",
	Answers:    index.Future,
	OnRequest:  true,
	Parameters: parameters(threshold),
	Open: func(c index.Config) (index.Index, error) {
		scale := rtree.ScaleOf(c.Bounds)
		x := &quTrade{Buffer: pages.Open(c), unitX: threshold.In(c) * scale.X, unitY: threshold.In(c) * scale.Y}
		x.Search, x.tree = x.search, onDisk(c, x.Buffer, boxBytes)
		x.objects = index.NewTable[windowed](&x.Memory, c.Objects)
		return x.Opened(x)
	},
}

// The aggressive preset: half the side of a window, in thresholds.
const firstHalf, growHalf, mostHalf, leastHalf = 1, 20, 200, 0.1

// A grown window holds this multiple of its object's speed, in any direction.
const speedHeadroom = 1.25

type quTrade struct {
	index.Memory
	*pages.Buffer
	moving.Search
	tree         *tree // whose values have no path
	unitX, unitY float64
	objects      index.Table[windowed]
	inVain       []geo.ID
}

type windowed struct {
	state  fixed.State
	path   motion.Path
	window box // holds the path from its time on
	half   float64
}

func (x *quTrade) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		id := batch[i].ID
		o, added := x.objects.At(id)
		_, o.path = advance(&o.state, added, &batch[i])
		x.tree.now = max(x.tree.now, o.path.Time)
		switch exact := boxOf(&o.path); {
		case added:
			o.half, o.window = firstHalf, x.around(&o.path, firstHalf)
			x.tree.Insert(o.window, value{id: id})
			x.Done()
		case !o.window.holds(&exact, exact.time, 0):
			o.half = min(o.half+growHalf, mostHalf)
			window := x.around(&o.path, o.half)
			speed := math.Hypot(o.path.VX/x.unitX, o.path.VY/x.unitY) * speedHeadroom
			window.x.slow, window.x.fast = -speed*x.unitX, speed*x.unitX
			window.y.slow, window.y.fast = -speed*x.unitY, speed*x.unitY
			x.reindex(id, o, window)
		}
	}
	return nil
}

// around returns the window that moves with a path.
func (x *quTrade) around(p *motion.Path, half float64) box {
	b := boxOf(p)
	return box{b.time, b.x.widened(half * x.unitX), b.y.widened(half * x.unitY)}
}

func (x *quTrade) reindex(id geo.ID, o *windowed, window box) {
	if t := x.tree; window != o.window {
		t.Delete(t.find(t.Root, &o.window, id))
		o.window = window
		t.Insert(window, value{id: id})
		x.Done()
	}
}

func (x *quTrade) search(_ int, dst []geo.ID, q *moving.Query) []geo.ID {
	p := x.tree.probe(q)
	x.inVain = x.inVain[:0]
	x.tree.visit(x.tree.Root, &p, func(leaf *node) {
		for i := range leaf.Boxes {
			if !p.meets(&leaf.Boxes[i]) {
				continue
			}
			id := leaf.Values[i].id
			if o, _ := x.objects.At(id); q.Passes(&o.path) {
				dst = append(dst, id)
			} else {
				x.inVain = append(x.inVain, id)
			}
		}
	})
	x.Done()
	for _, id := range x.inVain {
		o, _ := x.objects.At(id)
		o.half = leastHalf
		x.reindex(id, o, x.around(&o.path, leastHalf))
	}
	return dst
}
