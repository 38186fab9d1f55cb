package lugrid

import (
	"slices"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// mergeFill is the share of a page up to which two buckets become one.
const mergeFill = 0.7

const (
	across = iota
	along
)

// A directory maps cells to buckets, each of which has a rectangle of them.
type directory struct {
	cuts  [2][]uint32 // where each column and each row starts
	cells [][]*bucket // by row and column
}

func coordinate(p fixed.Pos, axis int) uint32 { return uint32(p >> (32 * axis)) }

func withCoordinate(p fixed.Pos, axis int, v uint32) fixed.Pos {
	if axis == across {
		return fixed.At(v, p.Y())
	}
	return fixed.At(p.X(), v)
}

// strip returns the column or the row of a position.
func (d *directory) strip(p fixed.Pos, axis int) int {
	i, starts := slices.BinarySearch(d.cuts[axis], coordinate(p, axis))
	if starts {
		return i
	}
	return i - 1
}

func (d *directory) at(p fixed.Pos) *bucket { return d.cells[d.strip(p, along)][d.strip(p, across)] }

// each visits the cells that meet a rectangle.
func (d *directory) each(r fixed.Rect, visit func(cell **bucket)) {
	west, east := d.strip(r.Min, across), d.strip(r.Max, across)
	for _, row := range d.cells[d.strip(r.Min, along) : d.strip(r.Max, along)+1] {
		for col := west; col <= east; col++ {
			visit(&row[col])
		}
	}
}

func (d *directory) assign(b *bucket) { d.each(b.rect, func(cell **bucket) { *cell = b }) }

// cut makes a column or a row start at v, if none does.
func (d *directory) cut(axis int, v uint32) {
	i, exists := slices.BinarySearch(d.cuts[axis], v)
	if exists {
		return
	}
	d.cuts[axis] = slices.Insert(d.cuts[axis], i, v)
	if axis == along {
		d.cells = slices.Insert(d.cells, i, slices.Clone(d.cells[i-1]))
		return
	}
	for r, row := range d.cells {
		d.cells[r] = slices.Insert(row, i, row[i-1])
	}
}

// store writes a bucket for which nothing waits, in as many parts as it needs.
func (g *grid) store(b *bucket) {
	for len(b.entries) > g.perPage {
		axis, v, ok := g.division(b)
		if !ok {
			break
		}
		g.cut(axis, v)
		upper := g.newBucket(fixed.Rect{Min: withCoordinate(b.rect.Min, axis, v), Max: b.rect.Max})
		b.rect.Max = withCoordinate(b.rect.Max, axis, v-1)
		b.entries = slices.DeleteFunc(b.entries, func(e entry) bool {
			leaves := upper.rect.Contains(e.pos)
			if leaves {
				upper.entries = append(upper.entries, e)
			}
			return leaves
		})
		g.assign(upper)
		g.store(upper)
	}
	b.chain.Rewrite(g.Buffer, len(b.entries), g.perPage)
}

// division returns the most even of the existing cuts that make both parts fit, or
// else a cut at the median. There is none if all entries have one position.
func (g *grid) division(b *bucket) (axis int, v uint32, ok bool) {
	if !slices.ContainsFunc(b.entries, func(e entry) bool { return e.pos != b.entries[0].pos }) {
		return 0, 0, false
	}
	var sorted [2][]uint32
	count, larger := len(b.entries), g.perPage+1
	for a := range sorted {
		for _, e := range b.entries {
			sorted[a] = append(sorted[a], coordinate(e.pos, a))
		}
		slices.Sort(sorted[a])
		for _, cut := range g.cuts[a][g.strip(b.rect.Min, a)+1 : g.strip(b.rect.Max, a)+1] {
			if below, _ := slices.BinarySearch(sorted[a], cut); max(below, count-below) < larger {
				axis, v, larger = a, cut, max(below, count-below)
			}
		}
	}
	if larger <= g.perPage {
		return axis, v, true
	}
	if spread := func(a int) uint32 { return sorted[a][count-1] - sorted[a][0] }; spread(along) > spread(across) {
		axis = along
	}
	return axis, max(sorted[axis][count/2], sorted[axis][0]+1), true
}

// merge lets a cleaned bucket for which nothing waits take in a neighbour, if the two
// make a rectangle and fill little of a page.
func (g *grid) merge(b *bucket) {
	room := int(mergeFill*float64(g.perPage)) - len(b.entries)
	if room < 0 {
		return
	}
	for side, strip := range beside(b.rect) {
		other, lengthwise := g.at(strip.Min), 1-side/2
		aligned := coordinate(other.rect.Min, lengthwise) == coordinate(b.rect.Min, lengthwise) &&
			coordinate(other.rect.Max, lengthwise) == coordinate(b.rect.Max, lengthwise)
		if !aligned || !adjacent(b.rect, other.rect) || len(other.entries) > room {
			continue
		}
		g.clean(other)
		b.rect, b.entries = b.rect.Union(other.rect), append(b.entries, other.entries...)
		for _, e := range other.pending {
			g.buffer(b, e, g.waiting[e.id].first)
		}
		g.setPending(other, nil)
		other.chain.Resize(g.Buffer, 0, g.perPage)
		g.byAge.Remove(other.age)
		g.assign(b)
		return
	}
}

// adjacent reports whether one rectangle starts where the other ends.
func adjacent(a, b fixed.Rect) bool {
	return a.Max.X()+1 == b.Min.X() || b.Max.X()+1 == a.Min.X() || a.Max.Y()+1 == b.Min.Y() || b.Max.Y()+1 == a.Min.Y()
}

// beside returns the lines of positions just west, east, south and north of a
// rectangle. At an edge of the map, a line is on the opposite edge.
func beside(r fixed.Rect) (lines [4]fixed.Rect) {
	for axis := range 2 {
		size := uint64(coordinate(fixed.Earth.All().Max, axis)) + 1
		for side, v := range [2]uint64{uint64(coordinate(r.Min, axis)) + size - 1, uint64(coordinate(r.Max, axis)) + 1} {
			lines[2*axis+side] = fixed.Rect{Min: withCoordinate(r.Min, axis, uint32(v%size)), Max: withCoordinate(r.Max, axis, uint32(v%size))}
		}
	}
	return lines
}
