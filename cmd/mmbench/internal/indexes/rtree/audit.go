package rtree

import "fmt"

// Audit checks the links, the bounds and the fill of every node, and returns the
// number of values. It counts no page.
func (t *Tree[B, V]) Audit() (values int, err error) { return t.audit(t.Root) }

func (t *Tree[B, V]) audit(n *Node[B, V]) (values int, err error) {
	if n.freed || t.nodes[n.Number] != n {
		return 0, fmt.Errorf("node %d is freed", n.Number)
	}
	if n.Len() > t.size(n.Level) || n != t.Root && n.Len() < t.least(n.Level) {
		return 0, fmt.Errorf("node %d of level %d has %d entries", n.Number, n.Level, n.Len())
	}
	for _, b := range n.Boxes {
		if !t.Geometry.Covers(n.Bounds, b) {
			return 0, fmt.Errorf("node %d has bounds %v around %v", n.Number, n.Bounds, b)
		}
	}
	for slot, child := range n.Children {
		if child.Parent != n || child.Slot != slot || child.Level != n.Level-1 || child.Bounds != n.Boxes[slot] {
			return 0, fmt.Errorf("node %d and its child %d disagree", n.Number, child.Number)
		}
		below, err := t.audit(child)
		if err != nil {
			return 0, err
		}
		values += below
	}
	return values + len(n.Values), nil
}
