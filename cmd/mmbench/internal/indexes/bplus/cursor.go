package bplus

// Leaf returns the entries of the leaf in which a key belongs. They are valid until
// the tree changes.
func (t *Tree[V]) Leaf(k Key) ([]Key, []V) {
	if t.root == nil {
		return nil, nil
	}
	leaf := t.descend(k)
	return leaf.keys, leaf.values
}

func (t *Tree[V]) descend(k Key) *node[V] {
	n := t.root
	for t.buffer.Read(&n.page); n.children != nil; t.buffer.Read(&n.page) {
		n = n.children[above(n.keys, k)]
	}
	return n
}

// Set replaces the value of a key that is there.
func (t *Tree[V]) Set(k Key, v V) {
	leaf := t.descend(k)
	leaf.values[above(leaf.keys, k)-1] = v
	t.buffer.Write(&leaf.page)
}

// Floor returns the entry with the greatest key that is at most k.
func (t *Tree[V]) Floor(k Key) (found Key, v V, ok bool) {
	if t.root == nil {
		return found, v, false
	}
	leaf := t.descend(k)
	i := above(leaf.keys, k)
	if i == 0 {
		if leaf = leaf.previous; leaf == nil {
			return found, v, false
		}
		t.buffer.Read(&leaf.page)
		i = len(leaf.keys)
	}
	return leaf.keys[i-1], leaf.values[i-1], true
}

// A Cursor reads ascending runs of places, while the tree does not change.
type Cursor[V any] struct {
	tree *Tree[V]
	leaf *node[V] // where the last run ended
}

// Cursor returns a cursor before the first key.
func (t *Tree[V]) Cursor() Cursor[V] { return Cursor[V]{tree: t} }

// Scan visits the entries from one place to another, both included, a leaf's worth at
// a time. It starts from the root only if the run does not begin in the leaf that it is at.
func (c *Cursor[V]) Scan(first, last uint64, visit func([]Key, []V)) {
	t := c.tree
	if t.root == nil {
		return
	}
	if c.leaf == nil || c.leaf.keys[len(c.leaf.keys)-1].Place < first {
		c.leaf = t.root
		for t.buffer.Read(&c.leaf.page); c.leaf.children != nil; t.buffer.Read(&c.leaf.page) {
			c.leaf = c.leaf.children[before(c.leaf.keys, first)]
		}
	}
	for start := before(c.leaf.keys, first); ; start = 0 {
		keys := c.leaf.keys
		end := len(keys)
		if keys[end-1].Place > last {
			end = before(keys, last+1)
		}
		if visit(keys[start:end], c.leaf.values[start:end]); end < len(keys) || c.leaf.next == nil {
			return
		}
		c.leaf = c.leaf.next
		t.buffer.Read(&c.leaf.page)
	}
}
