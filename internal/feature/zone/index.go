package zone

import (
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

const (
	// earthShift makes the usual cell 1.5 km high, about five times the step of
	// a car between reports. Smaller zones share it until it is crowded.
	earthShift = 17
	minShift   = tickBits + 1
	// usualCellLoad is the number of zones in a cell from which small ones go to a finer level.
	usualCellLoad = 8 * lanes
)

// An Index holds shapes of one space, each under a number. Any number of
// goroutines may read it, while none changes it.
//
// Its memory never shrinks. The owner builds a new one when many zones have gone.
type Index struct {
	space      *fixed.Space
	usualShift uint
	cellLoad   uint32
	levels     []*level
	zones      []inlineShape
	vertices   []fixed.Pos // of the inline rings
	entries    []entry
	free       []uint32
}

// An entry is the cold part of a zone, which its inlineShape leaves out.
type entry struct {
	shape   shape.Shape // nil if the number is free
	level   *level      // nil if the shape holds no position
	core    fixed.Rect  // lies in the shape
	hasCore bool
}

// NewIndex returns an empty index.
func NewIndex(space *fixed.Space) *Index {
	x := &Index{space: space, usualShift: earthShift, cellLoad: usualCellLoad}
	if !space.IsEarth() {
		// A plane gets some hundreds of cells a side.
		x.usualShift = uint(max(bits.Len32(longerSide(space.All()))-10, minShift)) | 1
	}
	return x
}

// A Zone is a shape with all that an index needs to know of it. It is immutable.
type Zone struct {
	entry  entry // without a level
	inline inlineShape
	ring   []fixed.Pos // the inline ring's vertices
}

// New returns the zone of a region, which s was prepared from.
func New(space *fixed.Space, region geo.Region, s shape.Shape) Zone {
	z := Zone{entry: entry{shape: s}}
	cover, _ := s.Cover()
	if len(cover) == 0 {
		return z
	}
	z.inline.rect = fixed.Hull(cover)
	if len(cover) == 1 {
		z.setInline(space, region)
	}
	z.entry.core, z.entry.hasCore = coreOf(s, cover[0])
	return z
}

// Shape returns the zone's shape.
func (z *Zone) Shape() shape.Shape { return z.entry.shape }

// Memory returns the bytes that z refers to.
func (z *Zone) Memory() int64 { return z.entry.shape.Memory() + shape.SliceBytes(z.ring) }

// Memory returns the bytes of the index, without those of its zones.
func (x *Index) Memory() int64 {
	bytes := shape.SliceBytes(x.zones) + shape.SliceBytes(x.vertices) + shape.SliceBytes(x.entries) + shape.SliceBytes(x.free)
	for _, l := range x.levels {
		bytes += shape.SliceBytes(l.cells) + shape.SliceBytes(l.blocks) + shape.SliceBytes(l.owners)
	}
	return bytes
}

// Add lists a zone and returns its number. Numbers count from 0, and those of
// removed zones are used again.
func (x *Index) Add(z Zone) uint32 {
	n := uint32(len(x.zones))
	if last := len(x.free) - 1; last >= 0 {
		n, x.free = x.free[last], x.free[:last]
	} else {
		x.zones, x.entries = append(x.zones, inlineShape{}), append(x.entries, entry{})
	}
	z.inline.start = uint32(len(x.vertices))
	x.zones[n], x.entries[n], x.vertices = z.inline, z.entry, append(x.vertices, z.ring...)
	if cover, _ := z.entry.shape.Cover(); len(cover) > 0 {
		x.place(n)
	}
	return n
}

// coreOf looks for an inner bounding box: a large Rect in s about the middle of r.
func coreOf(s shape.Shape, r fixed.Rect) (core fixed.Rect, found bool) {
	if s.Relate(r) == query.Inside {
		return r, true
	}
	const parts = 64
	// Bisect for the fewest parts of each side to cut off both its ends.
	for tooFew, enough := uint64(0), uint64(parts/2); enough-tooFew > 1; {
		cut := (tooFew + enough) / 2
		dx, dy := uint32(uint64(r.Max.X()-r.Min.X())*cut/parts), uint32(uint64(r.Max.Y()-r.Min.Y())*cut/parts)
		inner := fixed.Rect{Min: fixed.At(r.Min.X()+dx, r.Min.Y()+dy), Max: fixed.At(r.Max.X()-dx, r.Max.Y()-dy)}
		if s.Relate(inner) == query.Inside {
			core, found, enough = inner, true, cut
		} else {
			tooFew = cut
		}
	}
	return core, found
}

// place lists a zone in the level that suits its size.
func (x *Index) place(n uint32) {
	e := &x.entries[n]
	cover, _ := e.shape.Cover()
	var side uint64
	for _, r := range cover {
		side = max(side, uint64(longerSide(r)))
	}
	// The finest cells of which it spans at most two and a half.
	finest := uint(max(bits.Len64(side*2/5), minShift)) | 1
	shift := max(finest, x.usualShift)
	for e.level = x.levelOf(shift); shift > finest && e.level != nil && e.level.find(e.level.keyAt(cover[0])).count >= x.cellLoad; {
		shift -= 2
		e.level = x.levelOf(shift)
	}
	if e.level == nil {
		e.level = newLevel(shift, cover[0])
		x.levels = append(x.levels, e.level)
	}
	e.level.add(n, e)
}

func (x *Index) levelOf(shift uint) *level {
	if i := slices.IndexFunc(x.levels, func(l *level) bool { return l.shift == shift }); i >= 0 {
		return x.levels[i]
	}
	return nil
}

// Remove takes out the zones of these distinct numbers. It reads each of their cells
// once, however many of them share it.
func (x *Index) Remove(numbers ...uint32) {
	type place struct {
		level *level
		key   cellKey
	}
	gone, swept := slices.Sorted(slices.Values(numbers)), map[place]bool{}
	for _, n := range numbers {
		if e := &x.entries[n]; e.level != nil {
			e.level.zones--
			cover, _ := e.shape.Cover()
			for _, in := range e.level.cellRefs(cover) {
				if at := (place{e.level, in.key}); !swept[at] {
					swept[at] = true
					e.level.removeFrom(in.key, gone)
				}
			}
		}
		x.zones[n], x.entries[n] = inlineShape{}, entry{}
	}
	x.free = append(x.free, numbers...)
	x.levels = slices.DeleteFunc(x.levels, func(l *level) bool { return l.zones == 0 })
}

func (x *Index) contains(n uint32, p fixed.Pos) bool {
	z := &x.zones[n]
	return z.rect.Contains(p) && (z.form == box || x.entries[n].shape.Contains(p))
}

// AppendContaining appends the numbers of the shapes that hold p.
func (x *Index) AppendContaining(dst []uint32, p fixed.Pos) []uint32 {
	at := fixed.Rect{Min: p, Max: p}
	for _, l := range x.levels {
		if !l.bounds.Contains(p) {
			continue
		}
		key := l.keyAt(at)
		blocks, q := l.blocksOf(l.find(key)), l.tickRectsOf(key, at).comparand()
		for i := range blocks {
			b := &blocks[i]
			escapes := b.escapes(q)
			for m := b.meets(q); m != 0; m &= m - 1 {
				if n := b.first(m); m&-m&escapes == 0 || x.contains(n, p) {
					dst = append(dst, n)
				}
			}
		}
	}
	return dst
}

// appendMeeting appends, in any order and maybe more than once, at least the
// zones of l that meet r.
func (x *Index) appendMeeting(dst []uint32, l *level, r fixed.Rect) []uint32 {
	r, meets := r.Intersect(l.bounds)
	if !meets {
		return dst
	}
	if l.fits(r) {
		return l.appendMeeting(dst, l.keyAt(r), r)
	}
	west, south, east, north := l.reached(r, 0)
	if x.scanIsQuicker(uint64(east-west+1) * uint64(north-south+1)) {
		return x.scan(dst, l, r)
	}
	for row := south; row <= north; row++ {
		for column := west; column <= east; column++ {
			dst = l.appendMeeting(dst, keyOf(column, row), r)
		}
	}
	return dst
}

// scanIsQuicker reports whether to read every zone rather than so many cells.
func (x *Index) scanIsQuicker(cells uint64) bool {
	const zonesPerLookup = 8
	return cells > uint64(len(x.zones)/zonesPerLookup)
}

func (x *Index) scan(dst []uint32, l *level, r fixed.Rect) []uint32 {
	for n := range x.zones {
		if _, meets := x.zones[n].rect.Intersect(r); meets && x.entries[n].level == l {
			dst = append(dst, uint32(n))
		}
	}
	return dst
}

// Shape returns the shape of a zone.
func (x *Index) Shape(n uint32) shape.Shape { return x.entries[n].shape }
