package tolerant

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

var (
	training   = index.Parameter{Name: "training", Usage: "seconds of reports from which regions are mined", Default: 1800, Min: 0.001, Max: 1e9}
	removeRate = index.Parameter{Name: "remove-rate", Usage: "share of its objects that a region may lose in a second, or be dissolved", Default: 0.02, Max: 1e9}
)

// CT is the change-tolerant R-tree.
var CT = index.Kind{
	Name:       "ct-r-tree",
	Summary:    "an R-tree on disk of the regions in which objects linger",
	Answers:    index.Range | index.Nearest,
	OnRequest:  true,
	Parameters: rtree.Parameters(training, stayDiagonal, stayRate, stayTime, stayArea, queryRate, removeRate, alpha),
	Open:       openCT,
}

type (
	regionNode = rtree.Node[fixed.Rect, *region]
	alphaTree  = rtree.Tree[fixed.Rect, geo.ID]
)

type changeTolerant struct {
	index.Memory
	*pages.Buffer
	miner
	regions *rtree.Tree[fixed.Rect, *region]
	// An object in no region is in the store of the lowest node that covers it, or else outside.
	stores  map[*regionNode]*store
	outside *store
	options rtree.Options[fixed.Rect, geo.ID] // of a store
	made    int                               // stores

	numbers index.Table[int32]
	homes   []home // by number

	training, removeRate float64
	trained              bool
	reviewed             geo.Time // or when training began
	dense                map[*rtree.IDNode]geo.Time
	best                 index.Best
}

// A region is never split, and holds any number of objects.
type region struct {
	box        fixed.Rect
	members    rtree.IDNode
	chain      pages.Chain
	departures int // since the last review
}

// A store is the overflow of a node, for objects inside a box.
type store struct {
	*alphaTree
	box    fixed.Rect
	serial int
}

// A home is where an object's entry is: in a region, or else in a store.
type home struct {
	region *region
	store  *store
	leaf   *rtree.IDNode
	slot   int
}

func openCT(c index.Config) (index.Index, error) {
	t := &changeTolerant{
		Buffer: pages.Open(c), miner: newMiner(c), stores: map[*regionNode]*store{},
		training: training.In(c), removeRate: removeRate.In(c),
	}
	t.regions = rtree.New(rtree.OnDisk[*region](c, t.Buffer, pages.PointBytes+4))
	t.options = rtree.OnDisk[geo.ID](c, t.Buffer, pages.PointBytes)
	t.options.Pad = loosen(alpha.In(c))
	t.outside = t.newStore(fixed.Earth.All())
	t.numbers = index.NewTable[int32](&t.Memory, c.Objects)
	return t.Opened(t)
}

func (t *changeTolerant) home(id geo.ID) *home {
	number, _ := t.numbers.At(id)
	return &t.homes[*number]
}

func (t *changeTolerant) newStore(box fixed.Rect) *store {
	t.made++
	s := &store{rtree.New(t.options), box, t.made}
	s.Moved = func(id geo.ID, leaf *rtree.IDNode, slot int) { *t.home(id) = home{store: s, leaf: leaf, slot: slot} }
	return s
}

func (t *changeTolerant) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		r, to := &batch[i], rtree.Point(index.Pos(batch[i].Point))
		number, added := t.numbers.At(r.ID)
		if added {
			if *number, t.homes = int32(len(t.homes)), append(t.homes, home{}); *number == 0 {
				t.reviewed = r.Time
			}
			t.insert(r.ID, to)
		} else {
			t.move(r.ID, t.homes[*number], to)
		}
		if !t.trained {
			t.observe(int(*number), to, r.Time)
		}
		t.Done()
		t.review(r.Time)
	}
	return nil
}

func (t *changeTolerant) move(id geo.ID, h home, to fixed.Rect) {
	switch r := h.region; {
	case r != nil && r.box.Covers(to):
		t.Write(r.chain[h.slot/t.options.LeafSize])
		r.members.Boxes[h.slot] = to
	case r != nil:
		t.leave(r, h.slot)
		t.insert(id, to)
	case h.leaf.Bounds.Covers(to) && h.store.box.Covers(to):
		h.store.Overwrite(h.leaf, h.slot, to)
	default:
		h.store.Delete(h.leaf, h.slot)
		t.insert(id, to)
	}
}

// insert puts an object in the smallest region that covers it, or else in a store.
func (t *changeTolerant) insert(id geo.ID, at fixed.Rect) {
	var smallest *region
	var lowest *regionNode
	t.descend(t.regions.Root, at, func(n *regionNode) {
		if lowest == nil || n.Level < lowest.Level || n.Level == lowest.Level && rtree.Area(n.Bounds) < rtree.Area(lowest.Bounds) {
			lowest = n
		}
		if i := rtree.SmallestCover(n.Boxes, at); i >= 0 && n.IsLeaf() && (smallest == nil || rtree.Area(n.Boxes[i]) < rtree.Area(smallest.box)) {
			smallest = n.Values[i]
		}
	})
	switch {
	case smallest != nil:
		t.enter(smallest, id, at)
	case lowest == nil:
		t.outside.Insert(at, id)
	default:
		if t.stores[lowest] == nil {
			t.stores[lowest] = t.newStore(lowest.Bounds)
		}
		t.stores[lowest].Insert(at, id)
	}
}

// descend visits the nodes under n, inner ones too, that meet a rectangle.
func (t *changeTolerant) descend(n *regionNode, r fixed.Rect, visit func(*regionNode)) {
	if n.Len() == 0 || !rtree.Meets(n.Bounds, r) {
		return
	}
	t.regions.Read(n)
	visit(n)
	for _, child := range n.Children {
		t.descend(child, r, visit)
	}
}

func (t *changeTolerant) enter(r *region, id geo.ID, at fixed.Rect) {
	m := &r.members
	*t.home(id) = home{region: r, slot: m.Len()}
	m.Boxes, m.Values = append(m.Boxes, at), append(m.Values, id)
	r.chain.Resize(t.Buffer, m.Len(), t.options.LeafSize)
	t.Write(r.chain[len(r.chain)-1])
}

func (t *changeTolerant) leave(r *region, slot int) {
	m, last := &r.members, r.members.Len()-1
	t.Write(r.chain[slot/t.options.LeafSize])
	t.Write(r.chain[last/t.options.LeafSize])
	t.home(m.Values[last]).slot = slot
	m.Boxes[slot], m.Values[slot], m.Boxes, m.Values = m.Boxes[last], m.Values[last], m.Boxes[:last], m.Values[:last]
	r.chain.Resize(t.Buffer, last, t.options.LeafSize)
	r.departures++
}

func (t *changeTolerant) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	rect := index.Rect(box)
	collect := func(leaf *rtree.IDNode) { dst = rtree.AppendInside(dst, leaf, rect) }
	rtree.Search(t.outside.alphaTree, rect, collect)
	t.descend(t.regions.Root, rect, func(n *regionNode) {
		if s := t.stores[n]; s != nil {
			rtree.Search(s.alphaTree, rect, collect)
		}
		for _, r := range n.Values {
			if rtree.Meets(r.box, rect) {
				r.chain.Read(t.Buffer)
				collect(&r.members)
			}
		}
	})
	t.Done()
	return dst, nil
}

func (t *changeTolerant) Nearest(_ int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	best := &t.best
	best.Reset(p, k)
	offer := func(leaf *rtree.IDNode) { rtree.Offer(best, leaf) }
	t.outside.BestFirst(best.Rect, &best.Bound, offer)
	var frontier index.Heap[*regionNode]
	for frontier.Push(0, t.regions.Root); len(frontier) > 0 && frontier[0].Key < best.Bound; {
		n := frontier.Pop().Item
		t.regions.Read(n)
		if s := t.stores[n]; s != nil {
			s.BestFirst(best.Rect, &best.Bound, offer)
		}
		for _, child := range n.Children {
			frontier.Push(best.Rect(child.Bounds), child)
		}
		for _, r := range n.Values {
			if best.Rect(r.box) < best.Bound {
				r.chain.Read(t.Buffer)
				offer(&r.members)
			}
		}
	}
	t.Done()
	return best.Drain(dst), nil
}
