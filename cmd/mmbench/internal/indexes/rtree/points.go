package rtree

import (
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// An IDNode is a node of a tree whose values are IDs.
type IDNode = Node[fixed.Rect, geo.ID]

// Points is a tree on disk of one position for each object. An index that embeds
// it lacks only Update.
type Points struct {
	index.Memory
	*Tree[fixed.Rect, geo.ID]
	best index.Best
}

// NewPoints returns the empty tree of a configuration.
func NewPoints(c index.Config) Points {
	return Points{Tree: New(OnDisk[geo.ID](c, pages.Open(c), pages.PointBytes))}
}

// Pages implements [index.PageCounter].
func (t *Points) Pages() (reads, writes int64) { return t.Buffer.Pages() }

// Range implements [index.RangeQuerier].
func (t *Points) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	rect := index.Rect(box)
	Search(t.Tree, rect, func(leaf *IDNode) { dst = AppendInside(dst, leaf, rect) })
	t.Buffer.Done()
	return dst, nil
}

// Nearest implements [index.NearestQuerier].
func (t *Points) Nearest(_ int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	t.best.Reset(p, k)
	t.BestFirst(t.best.Rect, &t.best.Bound, func(leaf *IDNode) { Offer(&t.best, leaf) })
	t.Buffer.Done()
	return t.best.Drain(dst), nil
}

// AppendInside appends the objects of a leaf of points that are in a rectangle.
func AppendInside(dst []geo.ID, leaf *IDNode, r fixed.Rect) []geo.ID {
	found := len(dst)
	dst = slices.Grow(dst, leaf.Len())[:found+leaf.Len()]
	for i, b := range leaf.Boxes {
		dst[found] = leaf.Values[i]
		found += index.Inside(r, b.Min)
	}
	return dst[:found]
}

// Offer offers the objects of a leaf of points as neighbours.
func Offer(best *index.Best, leaf *IDNode) {
	for i, b := range leaf.Boxes {
		if best.Within(b.Min) {
			best.Offer(best.Pos(b.Min), leaf.Values[i])
		}
	}
}

// FindID is [Find] for the entry of an object.
func FindID(t *Tree[fixed.Rect, geo.ID], n *IDNode, b fixed.Rect, id geo.ID) (leaf *IDNode, slot int) {
	return Find(t, n, b, func(other geo.ID) bool { return other == id })
}

// Located is [Points] with a table from each ID to its entry, for updates that start at a leaf.
type Located struct {
	Points
	places index.Table[place]
	file   []pages.Page // the table's buckets, if it is on disk
}

type place struct{ leaf, slot int32 }

// Open makes the tree of a configuration. A table on disk is a hash file that
// shares the tree's buffer, and is written when an object changes leaf.
func (t *Located) Open(c index.Config, tableOnDisk bool) {
	const rowBytes = 12 // an ID and a page number
	t.Points = NewPoints(c)
	t.places = index.NewTable[place](&t.Memory, c.Objects)
	if tableOnDisk {
		t.file = make([]pages.Page, c.Objects/pages.Capacity(c, rowBytes)+1)
	}
	t.Moved = func(id geo.ID, leaf *IDNode, slot int) {
		p, _ := t.places.At(id)
		if t.file != nil && p.leaf != leaf.Number {
			t.Buffer.Write(t.bucket(id))
		}
		*p = place{leaf.Number, int32(slot)}
	}
}

func (t *Located) bucket(id geo.ID) *pages.Page { return &t.file[uint64(id)%uint64(len(t.file))] }

// Locate reads the leaf of an object, which is nil if the object is new.
func (t *Located) Locate(id geo.ID) (leaf *IDNode, slot int) {
	if t.file != nil {
		t.Buffer.Read(t.bucket(id))
	}
	p, added := t.places.At(id)
	if added {
		return nil, 0
	}
	leaf = t.Node(p.leaf)
	t.Read(leaf)
	return leaf, int(p.slot)
}

// Apply inserts the new objects of a batch, overwrites those that stay inside the
// bounds of their leaves, and calls leave for the others.
func (t *Located) Apply(batch []geo.Report, leave func(leaf *IDNode, slot int, to fixed.Rect)) {
	for i := range batch {
		id, to := batch[i].ID, Point(index.Pos(batch[i].Point))
		switch leaf, slot := t.Locate(id); {
		case leaf == nil:
			t.Insert(to, id)
		case covers(leaf.Bounds, to):
			t.Overwrite(leaf, slot, to)
		default:
			leave(leaf, slot, to)
		}
		t.Buffer.Done()
	}
}

// Relocate deletes an entry, and inserts its object at another position from the root.
func (t *Located) Relocate(leaf *IDNode, slot int, to fixed.Rect) {
	id := leaf.Values[slot]
	t.Delete(leaf, slot)
	t.Insert(to, id)
}
