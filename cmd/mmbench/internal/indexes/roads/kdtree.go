package roads

import (
	"cmp"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
)

// The axes of the dual plane.
const (
	interceptAxis = iota
	speedAxis
)

// A kdTree holds motions as points of the dual plane: position at its origin, and speed.
type kdTree struct {
	disk
	origin float64
	root   *kdNode
	// bounds hold every point that has been inserted.
	bounds dualBox
}

type dualBox struct{ low, high [2]float64 }

// A kdNode is a leaf with a bucket, or a cut. Points below the cut are under its first child.
type kdNode struct {
	children [2]*kdNode
	axis     int // of its cut, which a leaf has yet to make
	cut      float64
	home     *directory // nil in a leaf
	bucket
}

// A directory is a page of connected cuts. It holds as many as a bucket holds motions.
type directory struct {
	page pages.Page
	top  *kdNode
	cuts int
}

func newKDTree(d disk, origin float64) *kdTree {
	far := math.Inf(1)
	return &kdTree{disk: d, origin: origin, root: new(kdNode), bounds: dualBox{[2]float64{far, far}, [2]float64{-far, -far}}}
}

func (t *kdTree) dual(m Motion) [2]float64 { return [2]float64{m.Position(t.origin), m.Speed} }

// descend returns the leaf of a point, and the page that refers to it, if any.
func (t *kdTree) descend(point [2]float64) (n *kdNode, above *directory) {
	for n = t.root; n.home != nil; {
		above = n.home
		if t.buffer.Read(&above.page); point[n.axis] < n.cut {
			n = n.children[0]
		} else {
			n = n.children[1]
		}
	}
	return n, above
}

func (t *kdTree) insert(m Motion) {
	point := t.dual(m)
	for axis, v := range point {
		t.bounds.low[axis], t.bounds.high[axis] = min(t.bounds.low[axis], v), max(t.bounds.high[axis], v)
	}
	leaf, above := t.descend(point)
	if t.add(&leaf.bucket, m); len(leaf.motions) > t.perPage && len(leaf.motions)%t.perPage == 1 {
		t.split(leaf, above)
	}
}

func (t *kdTree) remove(m Motion) {
	leaf, _ := t.descend(t.dual(m))
	t.take(&leaf.bucket, m.ID)
}

// median sorts a leaf along its axis, and returns a slot near the middle whose point is
// beyond the one before. It is 0 if there is none.
func (t *kdTree) median(n *kdNode) int {
	order := func(a, b Motion) int { return cmp.Compare(t.dual(a)[n.axis], t.dual(b)[n.axis]) }
	slices.SortFunc(n.motions, order)
	middle := n.motions[len(n.motions)/2]
	if first, _ := slices.BinarySearchFunc(n.motions, middle, order); first > 0 {
		return first
	}
	return max(slices.IndexFunc(n.motions, func(m Motion) bool { return order(m, middle) > 0 }), 0)
}

// split cuts a leaf in two, unless all its points coincide.
func (t *kdTree) split(n *kdNode, above *directory) {
	t.read(&n.bucket)
	half := t.median(n)
	if half == 0 {
		n.axis = 1 - n.axis
		if half = t.median(n); half == 0 {
			return
		}
	}
	motions := t.empty(&n.bucket)
	n.cut, n.motions = t.dual(motions[half])[n.axis], nil
	for i, part := range [2][]Motion{motions[:half], motions[half:]} {
		n.children[i] = &kdNode{axis: 1 - n.axis, bucket: bucket{motions: slices.Clone(part)}}
		t.fit(&n.children[i].bucket)
	}
	if n.home = above; above == nil {
		n.home = t.newDirectory(n)
	}
	t.buffer.Write(&n.home.page)
	if n.home.cuts++; n.home.cuts > t.perPage {
		t.extract(n.home)
	}
}

func (t *kdTree) newDirectory(top *kdNode) *directory {
	d := &directory{top: top}
	t.buffer.Create(&d.page)
	return d
}

// move gives the cuts under n that are in one directory to another, and counts them.
func (n *kdNode) move(from, to *directory) int {
	if n.home != from {
		return 0
	}
	n.home = to
	return 1 + n.children[0].move(from, to) + n.children[1].move(from, to)
}

// extract moves a subtree with one to two thirds of a full directory to a page of its own.
func (t *kdTree) extract(d *directory) {
	top := d.top
	for cuts := d.cuts; 3*cuts > 2*d.cuts; {
		if first := top.children[0].move(d, d); 2*first >= cuts-1 {
			top, cuts = top.children[0], first
		} else {
			top, cuts = top.children[1], cuts-1-first
		}
	}
	fresh := t.newDirectory(top)
	fresh.cuts = top.move(d, fresh)
	d.cuts -= fresh.cuts
}

// drain frees the pages under a node, and passes on its motions.
func (t *kdTree) drain(n *kdNode, to func(Motion)) {
	if n.home == nil {
		t.read(&n.bucket)
		for _, m := range t.empty(&n.bucket) {
			to(m)
		}
		return
	}
	t.buffer.Free(&n.home.page)
	t.drain(n.children[0], to)
	t.drain(n.children[1], to)
}

// search skips a node whose box is outside one side of the query's region, even at its
// most favourable corner.
func (t *kdTree) search(n *kdNode, box dualBox, q query, found *answer) {
	from, to := q.from-t.origin, q.to-t.origin // neither is negative
	slowest, fastest := box.low[speedAxis], box.high[speedAxis]
	switch {
	case slowest > fastest,
		box.high[interceptAxis]+max(fastest*from, fastest*to) < q.low,
		box.low[interceptAxis]+min(slowest*from, slowest*to) > q.high:
	case n.home == nil:
		found.filter(t.read(&n.bucket), q)
	default:
		t.buffer.Read(&n.home.page)
		below, above := box, box
		below.high[n.axis], above.low[n.axis] = n.cut, n.cut
		t.search(n.children[0], below, q, found)
		t.search(n.children[1], above, q, found)
	}
}
