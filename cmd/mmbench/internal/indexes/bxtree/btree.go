package bxtree

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/motion"
)

const fanout = 64

// A key is a partition and a place on the curve, made unique by an ID.
type key struct {
	place uint64
	id    geo.ID
}

// above returns how many of the ascending keys are at most k.
func above(keys []key, k key) int {
	low, high := 0, len(keys)
	for low < high {
		middle := (low + high) / 2
		if m := keys[middle]; m.place < k.place || m.place == k.place && m.id <= k.id {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// A page is a node of the B+-tree. A page is freed when it is empty and never
// merged: a partition fills and then drains to nothing, so merging would be waste.
type page struct {
	// In an inner page, keys[i] is no more than any key under children[i+1].
	keys     []key
	children []*page
	// A leaf has a path for each key, and its neighbours.
	paths          []motion.Path
	previous, next *page
}

func newLeaf() *page {
	l := new(struct {
		page
		keyRoom  [fanout]key
		pathRoom [fanout]motion.Path
	})
	l.keys, l.paths = l.keyRoom[:0], l.pathRoom[:0]
	return &l.page
}

type btree struct{ root *page }

func (t *btree) insert(k key, path motion.Path) {
	if t.root == nil {
		t.root = newLeaf()
	}
	if between, right := t.root.insert(k, path); right != nil {
		t.root = &page{keys: []key{between}, children: []*page{t.root, right}}
	}
}

// insert returns the new right half of p and its least key, if p had to split.
func (p *page) insert(k key, path motion.Path) (between key, right *page) {
	i := above(p.keys, k)
	if p.children == nil {
		p.keys, p.paths = slices.Insert(p.keys, i, k), slices.Insert(p.paths, i, path)
	} else if between, right = p.children[i].insert(k, path); right != nil {
		p.keys, p.children = slices.Insert(p.keys, i, between), slices.Insert(p.children, i+1, right)
	}
	if len(p.keys) < fanout {
		return key{}, nil
	}
	const half = fanout / 2
	if p.children == nil {
		right = newLeaf()
		right.keys, right.paths = append(right.keys, p.keys[half:]...), append(right.paths, p.paths[half:]...)
		if right.previous, right.next = p, p.next; p.next != nil {
			p.next.previous = right
		}
		p.paths, p.next = p.paths[:half], right
	} else {
		right = &page{keys: slices.Clone(p.keys[half+1:]), children: slices.Clone(p.children[half+1:])}
		p.children = slices.Delete(p.children, half+1, len(p.children))
	}
	between, p.keys = p.keys[half], p.keys[:half]
	return between, right
}

// remove takes out a key that is there.
func (t *btree) remove(k key) {
	if t.root.remove(k) {
		t.root = nil
	}
}

func (p *page) remove(k key) (empty bool) {
	i := above(p.keys, k)
	if p.children != nil {
		if p.children[i].remove(k) {
			if p.children = slices.Delete(p.children, i, i+1); len(p.keys) > 0 {
				p.keys = slices.Delete(p.keys, max(i-1, 0), max(i, 1))
			}
		}
		return len(p.children) == 0
	}
	if p.keys, p.paths = slices.Delete(p.keys, i-1, i), slices.Delete(p.paths, i-1, i); len(p.keys) > 0 {
		return false
	}
	if p.previous != nil {
		p.previous.next = p.next
	}
	if p.next != nil {
		p.next.previous = p.previous
	}
	return true
}

// A cursor reads ascending runs of places.
type cursor struct {
	tree *btree
	leaf *page // where the last run ended
}

// scan visits the objects from one place to another, a leaf's worth at a time.
// It starts from the root only if the run does not begin in the leaf that it is at.
func (c *cursor) scan(first, last uint64, visit func([]key, []motion.Path)) {
	if c.leaf == nil || c.leaf.keys[len(c.leaf.keys)-1].place < first {
		for c.leaf = c.tree.root; c.leaf.children != nil; {
			c.leaf = c.leaf.children[before(c.leaf.keys, first)]
		}
	}
	for start := before(c.leaf.keys, first); ; start = 0 {
		keys := c.leaf.keys
		end := len(keys)
		if keys[end-1].place > last {
			end = before(keys, last+1)
		}
		if visit(keys[start:end], c.leaf.paths[start:end]); end < len(keys) || c.leaf.next == nil {
			return
		}
		c.leaf = c.leaf.next
	}
}

// before returns how many of the keys come before a place, which is not 0.
func before(keys []key, place uint64) int { return above(keys, key{place - 1, ^geo.ID(0)}) }
