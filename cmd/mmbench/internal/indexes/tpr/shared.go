package tpr

import (
	"maps"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/moving"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

var pendingPages = index.Parameter{Name: "pending-pages", Usage: "pages of memory for the updates that wait", Default: 50, Min: 1, Max: 1e6, Whole: true}

// Shared is the SeTPR*-tree.
var Shared = index.Kind{
	Name:       "setpr-tree",
	Summary:    "a TPR*-tree on disk whose updates and queries share their passes",
	Answers:    index.Future,
	OnRequest:  true,
	Parameters: parameters(pendingPages),
	Open: func(c index.Config) (index.Index, error) {
		x := &shared{Buffer: pages.Open(c), budget: pendingPages.IntIn(c) * pages.Size.IntIn(c), doomed: map[geo.ID]box{}}
		x.Search, x.main = x.search, onDisk(c, x.Buffer, moving.PathBytes)
		x.emptyRecent()
		x.objects = index.NewTable[sharedObject](&x.Memory, c.Objects)
		return x.Opened(x)
	},
}

// smallNode is the bytes of a node of the tree in memory.
const smallNode = 512

type shared struct {
	index.Memory
	*pages.Buffer
	moving.Search
	main, recent *tree
	// doomed holds the entries of main that await deletion.
	doomed  map[geo.ID]box
	budget  int // bytes for recent and doomed
	merges  int
	objects index.Table[sharedObject]
}

type sharedObject struct {
	state fixed.State
	// merges is that of the index at the object's last report. While they agree, it is in recent.
	merges int
}

func (x *shared) emptyRecent() {
	x.recent = newTree(x.main.geometry, smallNode/moving.PathBytes, smallNode/boxBytes, nil)
}

func (x *shared) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		id := batch[i].ID
		o, added := x.objects.At(id)
		old, path := advance(&o.state, added, &batch[i])
		switch x.main.now = max(x.main.now, path.Time); {
		case added:
		case o.merges == x.merges:
			x.recent.Delete(x.recent.find(x.recent.Root, new(boxOf(&old)), id))
		default:
			x.doomed[id] = boxOf(&old)
		}
		o.merges = x.merges
		x.recent.Insert(boxOf(&path), value{id, path})
		if int(x.recent.Numbers())*smallNode+len(x.doomed)*moving.PathBytes > x.budget {
			x.merge()
		}
	}
	return nil
}

// merge applies all deletions in one descent, and then the insertions one by one, neighbours together.
func (x *shared) merge() {
	deletions := make([]*deletion, 0, len(x.doomed))
	for _, id := range slices.Sorted(maps.Keys(x.doomed)) { // so that a run can be repeated
		deletions = append(deletions, &deletion{box: x.doomed[id], id: id})
	}
	if len(deletions) > 0 {
		x.purge(x.main.Root, deletions)
	}
	x.main.SettleDeferred()
	x.Done()
	x.recent.Walk(x.recent.Root, func(box) bool { return true }, func(leaf *node) bool {
		for i, v := range leaf.Values {
			x.main.Insert(leaf.Boxes[i], v)
			x.Done()
		}
		return true
	})
	x.merges++
	x.emptyRecent()
}

type deletion struct {
	box
	id   geo.ID
	done bool
}

// purge hands each child the deletions that may be below it and are not yet done.
func (x *shared) purge(n *node, deletions []*deletion) {
	if x.main.Read(n); n.IsLeaf() {
		for _, d := range deletions {
			if slot := slices.IndexFunc(n.Values, func(v value) bool { return v.id == d.id }); slot >= 0 {
				x.main.Remove(n, slot)
				x.main.Defer(n)
				delete(x.doomed, d.id)
				d.done = true
			}
		}
		return
	}
	var below []*deletion
	for i, child := range n.Children {
		below = below[:0]
		for _, d := range deletions {
			if !d.done && x.main.mayHold(&n.Boxes[i], &d.box) {
				below = append(below, d)
			}
		}
		if len(below) > 0 {
			x.purge(child, below)
		}
	}
}

func (x *shared) isDoomed(id geo.ID) bool {
	_, doomed := x.doomed[id]
	return doomed
}

func (x *shared) search(_ int, dst []geo.ID, q *moving.Query) []geo.ID {
	defer x.Done()
	start := len(dst)
	dst = x.main.matches(dst, q)
	return x.recent.matches(dst[:start+len(slices.DeleteFunc(dst[start:], x.isDoomed))], q)
}

// A Batcher answers many queries in one pass, which reads no node twice.
type Batcher interface {
	// Batch returns the answer to each query.
	Batch(queries []moving.Query) [][]geo.ID
}

// A member is a query of a batch.
type member struct {
	query  *moving.Query
	probe  probe
	answer []geo.ID
}

func (x *shared) Batch(queries []moving.Query) [][]geo.ID {
	defer x.Done()
	members, answers := make([]*member, len(queries)), make([][]geo.ID, len(queries))
	for i := range queries {
		members[i] = &member{query: &queries[i], probe: x.main.probe(&queries[i])}
	}
	x.share(x.main.Root, members)
	for i, m := range members {
		answers[i] = x.recent.matches(slices.DeleteFunc(m.answer, x.isDoomed), m.query)
	}
	return answers
}

// share reads a node of the main tree for all the queries that meet it.
func (x *shared) share(n *node, members []*member) {
	x.main.Read(n)
	for _, m := range members {
		for i := range n.Values {
			if v := &n.Values[i]; m.query.Passes(&v.path) {
				m.answer = append(m.answer, v.id)
			}
		}
	}
	var below []*member
	for i, child := range n.Children {
		below = below[:0]
		for _, m := range members {
			if m.probe.meets(&n.Boxes[i]) {
				below = append(below, m)
			}
		}
		if len(below) > 0 {
			x.share(child, below)
		}
	}
}
