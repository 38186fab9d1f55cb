package standing

import (
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

var (
	refreshEvery = index.Parameter{Name: "refresh", Usage: "seconds of reports after which the tree is refreshed", Default: 30, Min: 0.001, Max: 1e9}
	rebuildEvery = index.Parameter{Name: "rebuild", Usage: "every so many refreshes are a rebuild", Default: 4, Min: 1, Max: 1e6, Whole: true}
	clustered    = index.Parameter{Name: "clustered", Usage: "1 keeps the table of positions in the order of the leaves", Default: 1, Max: 1, Whole: true}
)

// VCI is the velocity-constrained index. [NewVCI] makes it a [Monitor].
var VCI = index.Kind{
	Name: "vci", Summary: "an R-tree that is left stale, and queries grown by the top speed", Answers: index.Range, OnRequest: true,
	Parameters: []index.Parameter{refreshEvery, rebuildEvery, clustered, pages.Size},
	Open:       func(c index.Config) (index.Index, error) { return newVCI(c), nil },
}

type vciNode = rtree.Node[fixed.Rect, int32]

type vci struct {
	index.Memory
	config  index.Config
	scale   rtree.Scale
	buffer  *pages.Buffer
	queries []fixed.Rect

	tree      *rtree.Tree[fixed.Rect, int32] // of places in rows
	speeds    []float64                      // the top speed under each node, by its number
	now, made geo.Time                       // of the newest report: now, and at the last refresh
	refreshes int

	places  index.Table[int32]
	rows    []row // the table of positions; those from indexed on are not in the tree
	indexed int
	file    []pages.Page
	perPage int
	found   []geo.ID
}

type row struct {
	id         geo.ID
	pos, stale fixed.Pos // the true position, and that in the tree
	speed      float32   // metres a millisecond
	leaf       int32
}

func newVCI(c index.Config) *vci {
	x := &vci{config: c, scale: rtree.ScaleOf(c.Bounds), buffer: pages.NewBuffer(0), perPage: pages.Capacity(c, rowBytes), now: geo.MinTime}
	x.places, x.file = index.NewTable[int32](&x.Memory, c.Objects), make([]pages.Page, filePages(c, c.Objects))
	x.rebuild()
	return x
}

// NewVCI returns the monitor that asks a VCI all queries at each step.
func NewVCI(c index.Config, queries []geo.Box) Monitor {
	x := newVCI(c)
	x.queries = rectsOf(queries)
	return x
}

func (x *vci) Pages() (reads, writes int64) { return x.buffer.Pages() }

// age returns the milliseconds for which an object may have moved since its place in the tree.
// That place was already about one interval between reports old.
func (x *vci) age() float64 {
	return float64(x.now-x.made) + float64(x.config.Silence/time.Millisecond)/2 + 1
}

func (x *vci) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		report := &batch[i]
		place, isNew := x.places.At(report.ID)
		if isNew {
			*place, x.rows = int32(len(x.rows)), append(x.rows, row{id: report.ID, speed: float32(report.Velocity.Speed / 1000)})
		}
		r := &x.rows[*place]
		if r.pos, x.now = index.Pos(report.Point), max(x.now, report.Time); int(*place) < x.indexed {
			x.checkSpeed(r)
		}
	}
	switch {
	case len(x.rows) > x.indexed*5/4:
		x.rebuild()
	case float64(x.now-x.made) < 1000*refreshEvery.In(x.config):
	case x.refreshes+1 >= rebuildEvery.IntIn(x.config):
		x.rebuild()
	default:
		x.made, x.refreshes = x.now, x.refreshes+1
		x.refresh(x.tree.Root)
		x.buffer.Done()
	}
	return nil
}

// Flush takes new objects into the tree.
func (x *vci) Flush() error {
	if len(x.rows) > x.indexed {
		x.rebuild()
	}
	return nil
}

// checkSpeed raises the top speed of an object that has outrun it, and of the nodes above.
func (x *vci) checkSpeed(r *row) {
	const margin = 1.001 // for rounding
	across, along := x.scale.Sides(rtree.Point(r.pos).Union(rtree.Point(r.stale)))
	if needed := margin * max(across, along) / x.age(); needed > float64(r.speed) {
		r.speed = float32(margin * needed)
		for n := x.tree.Node(r.leaf); n != nil && x.speeds[n.Number] < float64(r.speed); n = n.Parent {
			x.speeds[n.Number] = float64(r.speed)
			x.tree.Write(n)
		}
	}
}

// rebuild packs a new tree.
func (x *vci) rebuild() {
	boxes, places := make([]fixed.Rect, len(x.rows)), make([]int32, len(x.rows))
	for i := range x.rows {
		boxes[i], places[i] = rtree.Point(x.rows[i].pos), int32(i)
	}
	x.tree = rtree.New(rtree.OnDisk[int32](x.config, x.buffer, pages.PointBytes))
	rtree.Pack(x.tree, boxes, places, x.tree.LeafSize)
	if clustered.IntIn(x.config) == 1 {
		x.cluster()
	}
	x.speeds, x.indexed, x.made, x.refreshes = make([]float64, x.tree.Numbers()), len(x.rows), x.now, 0
	x.refresh(x.tree.Root)
	x.buffer.Done()
}

// cluster puts the rows in the order of the leaves.
func (x *vci) cluster() {
	rows := make([]row, 0, len(x.rows))
	x.tree.Walk(x.tree.Root, func(fixed.Rect) bool { return true }, func(leaf *vciNode) bool {
		for i, old := range leaf.Values {
			place, _ := x.places.At(x.rows[old].id)
			*place, leaf.Values[i] = int32(len(rows)), int32(len(rows))
			x.buffer.Write(&x.file[len(rows)/x.perPage])
			rows = append(rows, x.rows[old])
		}
		return true
	})
	x.rows = rows
}

// refresh copies the true positions into the leaves under a node, and tightens its bounds.
func (x *vci) refresh(n *vciNode) {
	x.tree.Write(n)
	var top float64
	for i := range n.Boxes {
		if n.IsLeaf() {
			r := x.fetch(n.Values[i])
			n.Boxes[i], r.stale, r.leaf, top = rtree.Point(r.pos), r.pos, n.Number, max(top, float64(r.speed))
		} else {
			child := n.Children[i]
			x.refresh(child)
			n.Boxes[i], top = child.Bounds, max(top, x.speeds[child.Number])
		}
	}
	n.Bounds, x.speeds[n.Number] = rtree.Hull(n.Boxes), top
}

func (x *vci) fetch(place int32) *row {
	x.buffer.Read(&x.file[int(place)/x.perPage])
	return &x.rows[place]
}

// search appends the objects under a node that are in a query, which it grows by as far as they can have gone.
func (x *vci) search(dst []geo.ID, n *vciNode, query fixed.Rect) []geo.ID {
	x.tree.Read(n)
	reach := x.speeds[n.Number] * x.age()
	grown := x.scale.Widen(query, reach)
	for i, box := range n.Boxes {
		switch {
		case !rtree.Meets(box, grown):
		case !n.IsLeaf():
			dst = x.search(dst, n.Children[i], query)
		// A leaf holds IDs too, so an object that cannot have left the query needs no fetch.
		case query.Covers(x.scale.Widen(box, reach)) || query.Contains(x.fetch(n.Values[i]).pos):
			dst = append(dst, x.rows[n.Values[i]].id)
		}
	}
	return dst
}

func (x *vci) ask(dst []geo.ID, query fixed.Rect) []geo.ID {
	for place := x.indexed; place < len(x.rows); place++ {
		if r := x.fetch(int32(place)); query.Contains(r.pos) {
			dst = append(dst, r.id)
		}
	}
	return x.search(dst, x.tree.Root, query)
}

func (x *vci) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	defer x.buffer.Done()
	return x.ask(dst, index.Rect(box)), nil
}

func (x *vci) Step(reports []geo.Report, answers *Answers) error {
	defer x.buffer.Done()
	err := x.Update(0, reports)
	*answers = Answers{}
	for query, rect := range x.queries {
		x.found = x.ask(x.found[:0], rect)
		for _, id := range x.found {
			answers.Add(query, id)
		}
	}
	return err
}
