package st2b

import (
	"math"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/hilbert"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

const (
	// buckets is the side of the histogram.
	buckets = 100
	// tolerance is the paper's ε: how far a bucket's count may be from those of its region, in their mean.
	tolerance   = 1
	finestOrder = 16
)

// A layout is the regions of a half.
type layout struct {
	regionOf [buckets * buckets]uint16
	grids    []hilbert.Grid // by region
}

// A tuner keeps the histogram from which the next layout is made.
type tuner struct {
	bounds                         fixed.Rect
	objects, leafSize, leastRegion int
	histogram                      [buckets * buckets]mass
	points                         []point // of the last layout
}

// A mass is a count of objects and the sums of their coordinates, in buckets.
type mass struct{ count, x, y float64 }

// A point is a reference point, in buckets, and the objects in a bucket around it.
type point struct{ x, y, density float64 }

// scaled returns a position in buckets.
func (t *tuner) scaled(p fixed.Pos) (x, y float64) {
	scale := func(v, least, most uint32) float64 {
		return float64(min(max(v, least), most)-least) * buckets / (float64(most-least) + 1)
	}
	return scale(p.X(), t.bounds.Min.X(), t.bounds.Max.X()), scale(p.Y(), t.bounds.Min.Y(), t.bounds.Max.Y())
}

func bucketAt(x, y float64) int { return min(int(y), buckets-1)*buckets + min(int(x), buckets-1) }

func (t *tuner) bucketOf(p fixed.Pos) int { return bucketAt(t.scaled(p)) }

func (t *tuner) eachBucket(r fixed.Rect, visit func(bucket int)) {
	first, last := t.bucketOf(r.Min), t.bucketOf(r.Max)
	for row := first / buckets; row <= last/buckets; row++ {
		for col := first % buckets; col <= last%buckets; col++ {
			visit(row*buckets + col)
		}
	}
}

// count adds an object to the histogram or, with a sign of -1, takes it out.
func (t *tuner) count(p fixed.Pos, sign float64) {
	x, y := t.scaled(p)
	m := &t.histogram[bucketAt(x, y)]
	*m = mass{m.count + sign, m.x + sign*x, m.y + sign*y}
}

// tune returns the layout that suits the histogram, which it clears.
func (t *tuner) tune() layout {
	var points []point
	var seen [buckets * buckets]bool
	grow := func(seed int) {
		if seen[seed] {
			return
		}
		if m, size := t.flood(seed, &seen); size >= t.leastRegion && m.count > 0 {
			points = append(points, point{max(m.x/m.count, 0), max(m.y/m.count, 0), m.count / float64(size)})
		}
	}
	for _, p := range t.points {
		grow(bucketAt(p.x, p.y))
	}
	for seed := range seen {
		grow(seed)
	}
	if len(points) == 0 {
		points = []point{{buckets / 2, buckets / 2, float64(t.objects) / (buckets * buckets)}}
	}
	t.points, t.histogram = points, [buckets * buckets]mass{}
	return t.voronoi()
}

// flood is region growing: it joins to a seed the neighbouring buckets of about its density.
func (t *tuner) flood(seed int, seen *[buckets * buckets]bool) (sum mass, size int) {
	least, most := t.histogram[seed].count, t.histogram[seed].count
	var queue []int
	join := func(bucket int) {
		m := t.histogram[bucket]
		seen[bucket], queue, size = true, append(queue, bucket), size+1
		sum, least, most = mass{sum.count + m.count, sum.x + m.x, sum.y + m.y}, min(least, m.count), max(most, m.count)
	}
	join(seed)
	for ; len(queue) > 0; queue = queue[1:] {
		for _, step := range [...][2]int{{-1, 0}, {1, 0}, {0, -1}, {0, 1}} {
			col, row := queue[0]%buckets+step[0], queue[0]/buckets+step[1]
			if min(col, row) < 0 || max(col, row) >= buckets || seen[row*buckets+col] {
				continue
			}
			if count := t.histogram[row*buckets+col].count; max(most-count, count-least) <= tolerance*sum.count/float64(size) {
				join(row*buckets + col)
			}
		}
	}
	return sum, size
}

// voronoi gives each bucket to the nearest point, and each point a grid of about a leaf to a cell.
func (t *tuner) voronoi() (l layout) {
	extents := make([]fixed.Rect, len(t.points)) // in buckets; Max is beyond the last
	for bucket := range l.regionOf {
		col, row := uint32(bucket%buckets), uint32(bucket/buckets)
		nearest, least := 0, math.Inf(1)
		for i, p := range t.points {
			if dx, dy := p.x-float64(col)-0.5, p.y-float64(row)-0.5; dx*dx+dy*dy < least {
				nearest, least = i, dx*dx+dy*dy
			}
		}
		extent := fixed.Rect{Min: fixed.At(col, row), Max: fixed.At(col+1, row+1)}
		if extents[nearest] != (fixed.Rect{}) {
			extent = extent.Union(extents[nearest])
		}
		l.regionOf[bucket], extents[nearest] = uint16(nearest), extent
	}
	for i, e := range extents {
		leaves := t.points[i].density * float64((e.Max.X()-e.Min.X())*(e.Max.Y()-e.Min.Y())) / float64(t.leafSize)
		order := min(int(math.Ceil(math.Log2(max(leaves, 1))/2)), finestOrder)
		l.grids = append(l.grids, hilbert.Grid{Bounds: fixed.Rect{Min: t.corner(e.Min), Max: t.corner(e.Max)}, Order: order})
	}
	return l
}

// corner returns the position of a corner of buckets.
func (t *tuner) corner(at fixed.Pos) fixed.Pos {
	along := func(v, least, most uint32) uint32 { return least + uint32(uint64(most-least)*uint64(v)/buckets) }
	return fixed.At(along(at.X(), t.bounds.Min.X(), t.bounds.Max.X()), along(at.Y(), t.bounds.Min.Y(), t.bounds.Max.Y()))
}
