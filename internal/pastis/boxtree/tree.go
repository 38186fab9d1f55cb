package boxtree

import "github.com/mmgrid/mmgrid/internal/model/query"

// Each box above the cells bounds fanOut boxes of the level below.
const (
	fanOutBits = 3
	fanOut     = 1 << fanOutBits
)

// A Tree is a packed R-tree that is read in place. It holds the boxes of some cells,
// then a box round each eight of those, and so on up to a level of at most eight.
type Tree struct {
	data []byte
	// starts[l] is the number of boxes below level l. The last is the total.
	starts []int
	touch  func(offset, length int)
}

// A Hit is a cell that a window touches.
type Hit struct {
	Cell uint32
	// Inside promises that all the cell's rows are in the window.
	Inside bool
}

func levelStarts(cells int) []int {
	starts := []int{0, cells}
	for n := cells; n > fanOut; {
		n = (n + fanOut - 1) / fanOut
		starts = append(starts, starts[len(starts)-1]+n)
	}
	return starts
}

// TreeBytes returns the size of the tree over that many cells.
func TreeBytes(cells int) int {
	starts := levelStarts(cells)
	return starts[len(starts)-1] * BoxBytes
}

// PutTree stores in dst the tree over the boxes, which it overwrites.
func PutTree(dst []byte, boxes []Box) {
	for {
		for i := range boxes {
			boxes[i].Put(dst)
			dst = dst[BoxBytes:]
		}
		if len(boxes) <= fanOut {
			return
		}
		for i, b := range boxes {
			if i%fanOut == 0 {
				boxes[i/fanOut] = b
			}
			boxes[i/fanOut].Join(&b)
		}
		boxes = boxes[:(len(boxes)+fanOut-1)/fanOut]
	}
}

// OpenTree returns the tree that PutTree stored in data. Unless touch is nil, it
// is told of each range of data before that is read.
func OpenTree(data []byte, cells int, touch func(offset, length int)) Tree {
	return Tree{data: data, starts: levelStarts(cells), touch: touch}
}

func (t *Tree) top() int { return len(t.starts) - 2 }

// siblings returns the boxes of a level from first on that have one parent.
func (t *Tree) siblings(level, first int) []byte {
	start := t.starts[level] + first
	end := min(start+fanOut, t.starts[level+1])
	if t.touch != nil {
		t.touch(start*BoxBytes, (end-start)*BoxBytes)
	}
	return t.data[start*BoxBytes : end*BoxBytes]
}

// Search appends the cells that the window touches, in order.
func (t *Tree) Search(dst []Hit, w *Window) []Hit { return t.search(dst, w, t.top(), 0) }

func (t *Tree) search(dst []Hit, w *Window, level, node int) []Hit {
	var b Box
	for data := t.siblings(level, node); len(data) >= BoxBytes; data, node = data[BoxBytes:], node+1 {
		b.Load((*[BoxBytes]byte)(data))
		if !w.meets(&b) {
			continue
		}
		switch relation := w.Relate(&b); {
		case relation == query.Outside:
		case relation == query.Inside:
			shift := level * fanOutBits
			for cell := node << shift; cell < min((node+1)<<shift, t.starts[1]); cell++ {
				dst = append(dst, Hit{Cell: uint32(cell), Inside: true})
			}
		case level == 0:
			dst = append(dst, Hit{Cell: uint32(node)})
		default:
			dst = t.search(dst, w, level-1, node*fanOut)
		}
	}
	return dst
}

// Near is a best-first search: it calls visit for each cell that can matter to the
// probe, nearest first. visit is expected to tighten the probe's bound.
func (t *Tree) Near(p *Probe, visit func(cell uint32)) {
	p.waiting = p.waiting[:0]
	t.expand(p, t.top(), 0)
	for len(p.waiting) > 0 {
		switch next := p.waiting.pop(); {
		case next.distance > p.bound:
			return
		case next.level == 0:
			visit(uint32(next.node))
		default:
			t.expand(p, next.level-1, next.node*fanOut)
		}
	}
}

// expand queues those of some siblings that can matter to the probe.
func (t *Tree) expand(p *Probe, level, node int) {
	var b Box
	for data := t.siblings(level, node); len(data) >= BoxBytes; data, node = data[BoxBytes:], node+1 {
		b.Load((*[BoxBytes]byte)(data))
		if distance, ok := p.least(&b); ok {
			p.waiting.push(candidate{distance, level, node})
		}
	}
}

// A candidate is a box of a tree, at its least distance from a probe's point.
type candidate struct {
	distance    float64
	level, node int
}

// A queue is a binary heap of candidates, the nearest first.
type queue []candidate

func (q *queue) push(c candidate) {
	heap, i := append(*q, c), len(*q)
	for ; i > 0 && heap[(i-1)/2].distance > c.distance; i = (i - 1) / 2 {
		heap[i] = heap[(i-1)/2]
	}
	heap[i], *q = c, heap
}

func (q *queue) pop() candidate {
	heap, n := *q, len(*q)-1
	nearest, last, i := heap[0], heap[n], 0
	for child := 1; child < n; i, child = child, 2*child+1 {
		if child+1 < n && heap[child+1].distance < heap[child].distance {
			child++
		}
		if last.distance <= heap[child].distance {
			break
		}
		heap[i] = heap[child]
	}
	heap[i], *q = last, heap[:n]
	return nearest
}
