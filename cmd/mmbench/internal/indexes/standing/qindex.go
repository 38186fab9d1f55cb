package standing

import (
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

var (
	safeKind = index.Parameter{
		Name: "safe", Usage: "the safe region: 0 for none, 1 for SafeDist, 2 for SafeSphere, 3 for SafeRect", Default: safeRect, Max: safeRect, Whole: true,
	}
	renew = index.Parameter{Name: "renew", Usage: "1 gives an object that has left its safe region a new one", Max: 1, Whole: true}
)

// QIndex describes the Q-index, which [NewQIndex] makes.
var QIndex = index.Kind{
	Name: "q-index", Summary: "an R*-tree of standing queries, with safe regions", Experiment: "standing",
	Parameters: []index.Parameter{safeKind, renew, pages.Size},
}

type queryNode = rtree.Node[fixed.Rect, int32]

type qIndex struct {
	index.Memory
	config index.Config
	tree   *rtree.Tree[fixed.Rect, int32]
	scale  rtree.Scale
	kind   int
	renews bool

	numbers index.Table[int32]
	objects []watched
	reads   int64 // of the file of reports

	// Scratch space.
	found     []int32
	obstacles []fixed.Rect
	stairs    [2][]stair
}

// A watched is an object: its safe region, and the queries that hold it, ascending.
type watched struct {
	region  region
	away    bool // it was outside its region at the last report
	queries []int32
}

// NewQIndex returns the Q-index of some queries.
func NewQIndex(c index.Config, queries []geo.Box) Monitor {
	x := &qIndex{config: c, scale: rtree.ScaleOf(c.Bounds), kind: safeKind.IntIn(c), renews: renew.IntIn(c) == 1}
	x.numbers = index.NewTable[int32](&x.Memory, c.Objects)
	x.tree = rtree.New(rtree.OnDisk[int32](c, pages.NewBuffer(0), rowBytes))
	for i, rect := range rectsOf(queries) {
		x.tree.Insert(rect, int32(i))
	}
	x.tree.Buffer.Done()
	return x
}

func (x *qIndex) Pages() (reads, writes int64) {
	reads, writes = x.tree.Buffer.Pages()
	return reads + x.reads, writes
}

func (x *qIndex) Step(reports []geo.Report, answers *Answers) error {
	sent := 0
	for i := range reports {
		id, p := reports[i].ID, index.Pos(reports[i].Point)
		number, isNew := x.numbers.At(id)
		if isNew {
			*number, x.objects = int32(len(x.objects)), append(x.objects, watched{})
		}
		o := &x.objects[*number]
		// An object that comes back to its region reports once more, as its answers change back.
		wasAway := o.away
		if o.away = isNew || !x.isSafe(&o.region, p); !o.away && !wasAway {
			continue
		}
		sent++
		x.probe(id, o, p, answers)
		if isNew || o.away && x.renews {
			o.region, o.away = x.regionOf(p), false
		}
	}
	x.reads += filePages(x.config, sent)
	x.tree.Buffer.Done()
	return nil
}

// probe finds the queries that hold an object, and changes the answers by the difference.
func (x *qIndex) probe(id geo.ID, o *watched, p fixed.Pos, answers *Answers) {
	x.found = x.found[:0]
	rtree.Search(x.tree, rtree.Point(p), func(leaf *queryNode) {
		for i, box := range leaf.Boxes {
			if index.Inside(box, p) == 1 {
				x.found = append(x.found, leaf.Values[i])
			}
		}
	})
	slices.Sort(x.found)
	for was, is := o.queries, x.found; len(was)+len(is) > 0; {
		switch {
		case len(is) == 0 || len(was) > 0 && was[0] < is[0]:
			answers.Remove(int(was[0]), id)
			was = was[1:]
		case len(was) == 0 || is[0] < was[0]:
			answers.Add(int(is[0]), id)
			is = is[1:]
		default:
			was, is = was[1:], is[1:]
		}
	}
	o.queries = append(o.queries[:0], x.found...)
}
