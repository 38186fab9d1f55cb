package boxtree

import (
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// An Entry is a box of one of the caller's items.
type Entry struct {
	Box
	Item uint32
}

// BoxOf returns the box of some positions and times.
func BoxOf(r fixed.Rect, span track.Span) Box {
	return Box{r.Min.X(), r.Min.Y(), r.Max.X(), r.Max.Y(), span}
}

// An Index is a static R-tree over boxes of any sizes, bulk-loaded by median splits. It
// has a tree for each class of size, so a huge box widens no node above small ones.
type Index struct {
	trees []Tree
	items []uint32 // of the trees' cells, one tree after another
}

// A Size is a length on each axis: X, Y and time.
type Size [3]int64

func (b *Box) size() Size {
	return Size{int64(b.East - b.West), int64(b.North - b.South), int64(b.To - b.From)}
}

// centre returns twice the middle of the box on an axis.
func (b *Box) centre(axis int) int64 {
	switch axis {
	case 0:
		return int64(b.West) + int64(b.East)
	case 1:
		return int64(b.South) + int64(b.North)
	}
	return int64(b.From + b.To)
}

// NewIndex indexes the entries, which it overwrites, for searches of about a size. Once
// poll has stopped the index is slow, but still right.
func NewIndex(entries []Entry, search Size, poll *query.Poller) *Index {
	// The sides of one class are up to 16 times those of the one before.
	const classBits = 4
	x := &Index{items: make([]uint32, 0, len(entries))}
	unit := typicalSize(entries)
	for axis := range unit {
		unit[axis] += search[axis] + 1
	}
	for limit := unit; len(entries) > 0; {
		for axis := range limit {
			limit[axis] = min(limit[axis], 1<<(62-classBits)) << classBits
		}
		n := 0
		for i := range entries {
			if s := entries[i].size(); s[0] <= limit[0] && s[1] <= limit[1] && s[2] <= limit[2] {
				entries[n], entries[i] = entries[i], entries[n]
				n++
			}
		}
		if n > 0 {
			arrange(entries[:n], unit, poll)
			x.add(entries[:n])
		}
		entries = entries[n:]
	}
	return x
}

// typicalSize returns the upper quartile of a sample's sides.
func typicalSize(entries []Entry) (typical Size) {
	var sides [3][]int64
	for i := 0; i < len(entries); i += len(entries)/256 + 1 {
		for axis, side := range entries[i].size() {
			sides[axis] = append(sides[axis], side)
		}
	}
	for axis, sample := range sides {
		if slices.Sort(sample); len(sample) > 0 {
			typical[axis] = sample[len(sample)*3/4]
		}
	}
	return typical
}

// add is [PutTree] for entries, which saves a copy of their boxes.
func (x *Index) add(entries []Entry) {
	data, parents := make([]byte, TreeBytes(len(entries))), make([]Box, (len(entries)+fanOut-1)/fanOut)
	for i := range entries {
		e := &entries[i]
		if e.Put(data[i*BoxBytes:]); i%fanOut == 0 {
			parents[i/fanOut] = e.Box
		}
		parents[i/fanOut].Join(&e.Box)
		x.items = append(x.items, e.Item)
	}
	if len(entries) > fanOut {
		PutTree(data[len(entries)*BoxBytes:], parents)
	}
	x.trees = append(x.trees, OpenTree(data, len(entries), nil))
}

// arrange orders entries as the leaves of a k-d tree. Each split leaves a power of two on
// its left, so that it falls between two nodes of the packed tree.
func arrange(entries []Entry, unit Size, poll *query.Poller) {
	for len(entries) > fanOut && poll.Spend(len(entries)) {
		left := 1 << (bits.Len(uint(len(entries)-1)) - 1)
		partition(entries, left, widestAxis(entries, unit))
		arrange(entries[:left], unit, poll)
		entries = entries[left:]
	}
}

// widestAxis returns the axis along which a sample of the centres spreads over most units.
func widestAxis(entries []Entry, unit Size) (widest int) {
	spread := 0.0
	for axis := range unit {
		least, most := entries[0].centre(axis), entries[0].centre(axis)
		for i := 0; i < len(entries); i += len(entries)/16 + 1 {
			c := entries[i].centre(axis)
			least, most = min(least, c), max(most, c)
		}
		if units := float64(most-least) / float64(unit[axis]); units > spread {
			widest, spread = axis, units
		}
	}
	return widest
}

// partition is quickselect: it moves the n entries with the least centres to the front.
func partition(entries []Entry, n, axis int) {
	random := uint64(len(entries))
	for lo, hi := 0, len(entries)-1; lo < hi; {
		random = random*6364136223846793005 + 1442695040888963407
		offset, _ := bits.Mul64(random, uint64(hi-lo+1))
		pivot, i, j := entries[lo+int(offset)].centre(axis), lo, hi
		for i <= j {
			for entries[i].centre(axis) < pivot {
				i++
			}
			for entries[j].centre(axis) > pivot {
				j--
			}
			if i <= j {
				entries[i], entries[j] = entries[j], entries[i]
				i, j = i+1, j-1
			}
		}
		switch {
		case n <= j:
			hi = j
		case n >= i:
			lo = i
		default:
			return
		}
	}
}

// Items returns the entries' items in the index's order, in which neighbours lie near each
// other. The caller may renumber them.
func (x *Index) Items() []uint32 { return x.items }

// Memory returns the bytes that the index holds.
func (x *Index) Memory() (bytes int64) {
	for i := range x.trees {
		bytes += int64(len(x.trees[i].data))
	}
	return bytes + 4*int64(cap(x.items))
}

// Search appends the item of each entry whose box meets b.
func (x *Index) Search(dst []uint32, b *Box) []uint32 {
	items := x.items
	for i := range x.trees {
		t := &x.trees[i]
		dst, items = t.appendMeeting(dst, items, b, t.top(), 0), items[t.starts[1]:]
	}
	return dst
}

func (t *Tree) appendMeeting(dst, items []uint32, b *Box, level, node int) []uint32 {
	for met := b.meetsWhich(t.siblings(level, node)); met != 0; met &= met - 1 {
		if n := node + bits.TrailingZeros(met); level == 0 {
			dst = append(dst, items[n])
		} else {
			dst = t.appendMeeting(dst, items, b, level-1, n*fanOut)
		}
	}
	return dst
}

// meetsWhich is a branch-free scan: bit i of its result tells whether b meets stored box i.
func (b *Box) meetsWhich(data []byte) (met uint) {
	var o Box
	for i := uint(0); len(data) >= BoxBytes; i, data = i+1, data[BoxBytes:] {
		o.Load((*[BoxBytes]byte)(data))
		apart := (int64(o.East) - int64(b.West)) | (int64(b.East) - int64(o.West)) |
			(int64(o.North) - int64(b.South)) | (int64(b.North) - int64(o.South)) | int64(o.To-b.From) | int64(b.To-o.From)
		met |= uint(^uint64(apart)>>63) << (i % fanOut)
	}
	return met
}

// Any reports whether accept is true of an item whose box meets b.
func (x *Index) Any(b *Box, accept func(item uint32) bool) bool {
	items := x.items
	for i := range x.trees {
		t := &x.trees[i]
		if t.anyMeeting(items, b, t.top(), 0, accept) {
			return true
		}
		items = items[t.starts[1]:]
	}
	return false
}

func (t *Tree) anyMeeting(items []uint32, b *Box, level, node int, accept func(uint32) bool) bool {
	for met := b.meetsWhich(t.siblings(level, node)); met != 0; met &= met - 1 {
		if n := node + bits.TrailingZeros(met); level == 0 && accept(items[n]) || level > 0 && t.anyMeeting(items, b, level-1, n*fanOut, accept) {
			return true
		}
	}
	return false
}
