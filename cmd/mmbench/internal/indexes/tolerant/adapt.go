package tolerant

import (
	"cmp"
	"maps"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// reviewSeconds is how often, in the time of the reports, regions are made and dissolved.
const reviewSeconds = 60

// review ends the training or adapts the regions, if it is time to.
func (t *changeTolerant) review(now geo.Time) {
	seconds := elapsed(t.reviewed, now)
	var evicted rtree.IDNode
	switch {
	case !t.trained && seconds >= t.training:
		for _, box := range t.mine(seconds) {
			t.regions.Insert(box, &region{box: box})
		}
		t.trained = true
		evict(&evicted, t.outside)
		t.outside = t.newStore(t.outside.box)
	case t.trained && seconds >= reviewSeconds:
		t.dissolve(&evicted, seconds)
		t.promote(&evicted, now)
		t.unhook(&evicted)
	default:
		return
	}
	t.reviewed = now
	for i, id := range evicted.Values {
		t.insert(id, evicted.Boxes[i])
		t.Done()
	}
	t.Done()
}

func gather(into, from *rtree.IDNode) {
	into.Boxes, into.Values = append(into.Boxes, from.Boxes...), append(into.Values, from.Values...)
}

// evict gathers the objects of a store that is given up.
func evict(into *rtree.IDNode, s *store) {
	rtree.Search(s.alphaTree, s.box, func(leaf *rtree.IDNode) { gather(into, leaf) })
}

// leaves returns those of a tree without reading them. A review goes by counts that are kept in memory.
func leaves[V any](t *rtree.Tree[fixed.Rect, V]) (all []*rtree.Node[fixed.Rect, V]) {
	for number := range t.Numbers() {
		if n := t.Node(number); n != nil && n.IsLeaf() {
			all = append(all, n)
		}
	}
	return all
}

// dissolve removes the regions that objects leave too often.
func (t *changeTolerant) dissolve(evicted *rtree.IDNode, seconds float64) {
	var busy []*region
	for _, leaf := range leaves(t.regions) {
		for _, r := range leaf.Values {
			if float64(r.departures) > t.removeRate*seconds*float64(r.members.Len()+1) {
				busy = append(busy, r)
			}
			r.departures = 0
		}
	}
	for _, r := range busy {
		r.chain.Read(t.Buffer)
		gather(evicted, &r.members)
		r.chain.Resize(t.Buffer, 0, 1)
		t.regions.Delete(rtree.Find(t.regions, t.regions.Root, r.box, func(other *region) bool { return other == r }))
	}
}

// promote makes a region of each leaf of a store that has long been small and well filled.
func (t *changeTolerant) promote(evicted *rtree.IDNode, now geo.Time) {
	stores := []*store{t.outside}
	for _, n := range t.hooked() {
		stores = append(stores, t.stores[n])
	}
	dense := map[*rtree.IDNode]geo.Time{}
	for _, s := range stores {
		for _, leaf := range leaves(s.alphaTree) {
			if 2*leaf.Len() < s.LeafSize || t.areaOf(leaf.Bounds) >= t.area {
				continue
			}
			since, was := t.dense[leaf]
			if !was {
				since = now
			}
			if dense[leaf] = since; elapsed(since, now) <= t.seconds {
				continue
			}
			t.regions.Insert(leaf.Bounds, &region{box: leaf.Bounds})
			gather(evicted, leaf)
			for leaf.Len() > 0 {
				s.Remove(leaf, leaf.Len()-1)
			}
			s.Defer(leaf)
		}
		s.SettleDeferred()
	}
	t.dense = dense
}

// hooked returns the nodes that have a store, in an order that is the same in every run.
func (t *changeTolerant) hooked() []*regionNode {
	return slices.SortedFunc(maps.Keys(t.stores), func(a, b *regionNode) int { return cmp.Compare(t.stores[a].serial, t.stores[b].serial) })
}

// unhook gives up the stores whose nodes have changed, since a search would miss them.
func (t *changeTolerant) unhook(evicted *rtree.IDNode) {
	for _, n := range t.hooked() {
		if s := t.stores[n]; n.Freed() || n.Len() == 0 || n.Bounds != s.box {
			evict(evicted, s)
			delete(t.stores, n)
		}
	}
}
