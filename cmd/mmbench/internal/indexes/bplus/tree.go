package bplus

import (
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/geo"
)

// A Key is a place in some order, made unique by an ID.
type Key struct {
	Place uint64
	ID    geo.ID
}

// above returns how many of the ascending keys are at most k.
func above(keys []Key, k Key) int {
	low, high := 0, len(keys)
	for low < high {
		middle := (low + high) / 2
		if m := keys[middle]; m.Place < k.Place || m.Place == k.Place && m.ID <= k.ID {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// before returns how many of the ascending keys come before a place.
func before(keys []Key, place uint64) int {
	if place == 0 {
		return 0
	}
	return above(keys, Key{place - 1, ^geo.ID(0)})
}

// A node is a page of the tree.
type node[V any] struct {
	// In an inner node, keys[i] is no more than any key under children[i+1].
	keys     []Key
	children []*node[V]
	// A leaf has a value for each key, and its neighbours. It is never empty.
	values         []V
	previous, next *node[V]
	page           pages.Page
}

// A Tree maps keys to values, in order.
type Tree[V any] struct {
	root                *node[V]
	leafSize, innerSize int
	buffer              *pages.Buffer
}

// New returns a tree whose leaves and inner nodes hold so many keys. The buffer may be nil.
func New[V any](leafSize, innerSize int, buffer *pages.Buffer) *Tree[V] {
	return &Tree[V]{leafSize: leafSize, innerSize: innerSize, buffer: buffer}
}

func (t *Tree[V]) newLeaf() *node[V] {
	leaf := &node[V]{keys: make([]Key, 0, t.leafSize+1), values: make([]V, 0, t.leafSize+1)}
	t.buffer.Create(&leaf.page)
	return leaf
}

func (t *Tree[V]) newInner(keys []Key, children ...*node[V]) *node[V] {
	n := &node[V]{keys: slices.Clone(keys), children: slices.Clone(children)}
	t.buffer.Create(&n.page)
	return n
}

// Insert adds a key that is not there.
func (t *Tree[V]) Insert(k Key, v V) {
	if t.root == nil {
		t.root = t.newLeaf()
	}
	if between, right := t.insert(t.root, k, v); right != nil {
		t.root = t.newInner([]Key{between}, t.root, right)
	}
}

// insert returns the new right half of n and its least key, if n had to split.
func (t *Tree[V]) insert(n *node[V], k Key, v V) (between Key, right *node[V]) {
	i := above(n.keys, k)
	if n.children == nil {
		t.buffer.Write(&n.page)
		if n.keys, n.values = slices.Insert(n.keys, i, k), slices.Insert(n.values, i, v); len(n.keys) <= t.leafSize {
			return Key{}, nil
		}
		right = t.splitLeaf(n)
		return right.keys[0], right
	}
	t.buffer.Read(&n.page)
	if between, right = t.insert(n.children[i], k, v); right == nil {
		return Key{}, nil
	}
	t.buffer.Write(&n.page)
	if n.keys, n.children = slices.Insert(n.keys, i, between), slices.Insert(n.children, i+1, right); len(n.keys) <= t.innerSize {
		return Key{}, nil
	}
	half := len(n.keys) / 2
	between, right = n.keys[half], t.newInner(n.keys[half+1:], n.children[half+1:]...)
	n.keys, n.children = n.keys[:half], slices.Delete(n.children, half+1, len(n.children))
	return between, right
}

func (t *Tree[V]) splitLeaf(n *node[V]) *node[V] {
	half, right := len(n.keys)/2, t.newLeaf()
	right.keys, right.values = append(right.keys, n.keys[half:]...), append(right.values, n.values[half:]...)
	if right.previous, right.next = n, n.next; n.next != nil {
		n.next.previous = right
	}
	n.keys, n.values, n.next = n.keys[:half], slices.Delete(n.values, half, len(n.values)), right
	return right
}

// Remove takes out a key that is there.
func (t *Tree[V]) Remove(k Key) {
	if t.remove(t.root, k) {
		t.root = nil
	}
	for t.root != nil && len(t.root.children) == 1 {
		t.buffer.Free(&t.root.page)
		t.root = t.root.children[0]
	}
}

func (t *Tree[V]) remove(n *node[V], k Key) (empty bool) {
	i := above(n.keys, k)
	t.buffer.Read(&n.page)
	switch {
	case n.children == nil:
		n.keys, n.values = slices.Delete(n.keys, i-1, i), slices.Delete(n.values, i-1, i)
	case t.remove(n.children[i], k):
		if n.children = slices.Delete(n.children, i, i+1); len(n.keys) > 0 {
			n.keys = slices.Delete(n.keys, max(i-1, 0), max(i, 1))
		}
	default:
		return false
	}
	if len(n.children)+len(n.values) > 0 {
		t.buffer.Write(&n.page)
		return false
	}
	if n.previous != nil {
		n.previous.next = n.next
	}
	if n.next != nil {
		n.next.previous = n.previous
	}
	t.buffer.Free(&n.page)
	return true
}
