package bottomup

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

var (
	epsilon     = index.Parameter{Name: "epsilon", Usage: "metres by which a leaf may grow in one update", Default: 30, Max: 1e7}
	tableOnDisk = index.Parameter{Name: "table-on-disk", Usage: "1 counts the pages of the table by ID, 0 keeps it in memory", Default: 1, Max: 1, Whole: true}
)

// LBU is the localized bottom-up update.
var LBU = index.Kind{
	Name:       "lbu",
	Summary:    "an R-tree on disk whose updates pad a leaf or move to its sibling",
	Answers:    index.Range | index.Nearest,
	OnRequest:  true,
	Parameters: rtree.Parameters(epsilon, tableOnDisk),
	Open: func(c index.Config) (index.Index, error) {
		t := &localized{scale: rtree.ScaleOf(c.Bounds), epsilon: epsilon.In(c)}
		t.Open(c, tableOnDisk.In(c) == 1)
		t.ParentLinks = true
		return t.Opened(t)
	},
}

type localized struct {
	rtree.Located
	scale   rtree.Scale
	epsilon float64
}

func (t *localized) Update(_ int, batch []geo.Report) error {
	t.Apply(batch, t.leave)
	return nil
}

func (t *localized) leave(leaf *rtree.IDNode, slot int, to fixed.Rect) {
	parent := leaf.Parent
	if parent != nil && t.pad(leaf, to) {
		t.Overwrite(leaf, slot, to)
		return
	}
	if parent == nil || leaf.Len() <= t.LeastLeaf {
		t.Relocate(leaf, slot, to)
		return
	}
	id := leaf.Values[slot]
	t.Delete(leaf, slot)
	for i, b := range parent.Boxes {
		if sibling := parent.Children[i]; b.Covers(to) {
			if t.Read(sibling); sibling.Len() < t.LeafSize { // only its page tells
				t.Append(sibling, to, id)
				return
			}
		}
	}
	t.Insert(to, id)
}

// pad widens a leaf on all sides, if it then holds the position and is inside its parent.
func (t *localized) pad(leaf *rtree.IDNode, to fixed.Rect) bool {
	t.Read(leaf.Parent)
	padded := t.scale.Widen(leaf.Bounds, t.epsilon)
	if !padded.Covers(to) || !leaf.Parent.Bounds.Covers(padded) {
		return false
	}
	t.SetBounds(leaf, padded)
	return true
}
