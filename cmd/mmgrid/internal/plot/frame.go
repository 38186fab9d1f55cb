package plot

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// The page, in pixels. The map's height follows the shape of what it shows.
const (
	pageWidth    = 1200
	leftMargin   = 76
	rightMargin  = 28
	topMargin    = 78
	bottomMargin = 72
	lowestMap    = 480
	highestMap   = 820
)

// A frame projects the space on to the map.
type frame struct {
	plane  bool
	area   rect      // the map on the page
	centre geo.Point // what is in its middle
	scale  xy        // pixels to a degree or a unit
}

// frameOf chooses the part of the space that shows p best.
func frameOf(p *Picture) frame {
	f := frame{plane: p.Space.IsPlane()}
	points, room := f.subjectOf(p)
	box := f.boundsOf(points)
	f.centre = geo.Point{X: (box.Min.X + box.Max.X) / 2, Y: (box.Min.Y + box.Max.Y) / 2}

	// One position has no size, so it gets that of a neighbourhood.
	squeeze, least := max(cosine(f.centre.Y), 0.05), 300/fixed.MetresPerDegree
	if f.plane {
		bounds := p.Space.Bounds()
		squeeze, least = 1, (bounds.Max.Y-bounds.Min.Y)/100
	}
	width, height := (box.Max.X-box.Min.X)*squeeze*room, (box.Max.Y-box.Min.Y)*room
	if size := max(width, height); size < least/100 {
		width, height = least, least/2
	}
	if !f.plane {
		width, height = min(width, turn*squeeze), min(height, turn/2)
	}
	const mapWidth = pageWidth - leftMargin - rightMargin
	mapHeight := math.Round(min(max(mapWidth*height/width, lowestMap), highestMap))
	f.area = rect{xy{leftMargin, topMargin}, xy{leftMargin + mapWidth, topMargin + mapHeight}}
	f.scale.y = min(mapWidth/width, mapHeight/height)
	f.scale.x = f.scale.y * squeeze
	if !f.plane { // show no meridian twice, and nothing beyond a pole
		f.scale = xy{max(f.scale.x, float64(mapWidth)/turn), max(f.scale.y, mapHeight/(turn/2))}
		furthest := 90 - mapHeight/2/f.scale.y
		f.centre.Y = min(max(f.centre.Y, -furthest), furthest)
	}
	return f
}

// subjectOf returns the positions that the map must show, and by what factor it
// should be larger than they are.
func (f *frame) subjectOf(p *Picture) (points []geo.Point, room float64) {
	const (
		snug, roomy = 1.12, 1.6
		tooLarge    = 20  // a region so many times larger than all the data would hide it
		tooWide     = 300 // degrees; so wide a region is no guide to where the matches are
	)
	var marks, tracks, regions []geo.Point
	for _, mark := range p.Marks {
		marks = append(marks, mark.Point)
	}
	marks = append(marks, cornersOf(p.Cells)...)
	for _, gate := range p.Gates {
		points = append(points, gate...)
	}
	for _, track := range p.Tracks {
		tracks = append(append(tracks, slices.Concat(track.Lines...)...), track.Ahead...)
	}
	for _, region := range p.Regions {
		for _, piece := range outlinesOf(region, p.Space) {
			regions = append(regions, alongEdges(piece[0], p.Space)...)
		}
	}
	if p.Origin != nil {
		points = append(points, *p.Origin)
	}
	traffic := withoutOutliers(slices.Concat(p.Background...))
	switch {
	case p.Gates != nil:
		return points, roomy
	case p.Arrows != nil:
		return marks, (snug + roomy) / 2
	case marks != nil && f.sizeOf(regions) > tooLarge*f.sizeOf(slices.Concat(marks, traffic)) && f.sizeOf(traffic) > 0:
		return withoutOutliers(slices.Concat(marks, tracks)), snug
	case marks != nil && !f.plane && f.sizeOf(regions) > tooWide:
		return slices.Concat(points, marks), roomy
	case len(p.Regions) == 1, len(p.Regions) > 1 && marks == nil:
		return slices.Concat(points, regions), roomy
	case p.Origin != nil && marks != nil, len(p.Regions) > 1:
		return slices.Concat(points, marks), roomy
	case marks != nil:
		return withoutOutliers(slices.Concat(marks, tracks)), snug
	}
	if points = append(points, traffic...); points == nil {
		points = alongEdges(outlinesOf(cmp.Or(p.Space, geo.Earth).Bounds(), p.Space)[0][0], p.Space)
	}
	return points, snug
}

// alongEdges returns a ring's vertices and, on Earth, places along its long
// edges, so that the inside of a wide box is not taken for a gap in longitude.
func alongEdges(ring []geo.Point, space geo.Space) []geo.Point {
	const step = 10 // degrees
	points := slices.Clone(ring)
	for i := 1; i < len(ring) && !space.IsPlane(); i++ {
		for x := min(ring[i-1].X, ring[i].X) + step; x < max(ring[i-1].X, ring[i].X); x += step {
			points = append(points, geo.Point{X: x, Y: ring[i].Y})
		}
	}
	return points
}

// withoutOutliers drops the few positions, such as a receiver's 0,0, that lie so
// far from the rest that they would shrink it to a speck.
func withoutOutliers(points []geo.Point) []geo.Point {
	const (
		outlierOdds = 100 // at most one position in so many is an outlier
		tooFar      = 5   // times the size of the rest
	)
	skip := len(points) / outlierOdds
	if skip == 0 {
		return points
	}
	xs, ys := coordinates(points)
	west, east, south, north := xs[skip], xs[len(xs)-1-skip], ys[skip], ys[len(ys)-1-skip]
	reach := tooFar * max(east-west, north-south)
	return slices.DeleteFunc(points, func(p geo.Point) bool {
		return reach > 0 && max(west-p.X, p.X-east, south-p.Y, p.Y-north) > reach
	})
}

// coordinates returns the coordinates of points, each sorted on its own.
func coordinates(points []geo.Point) (xs, ys []float64) {
	for _, p := range points {
		xs, ys = append(xs, p.X), append(ys, p.Y)
	}
	slices.Sort(xs)
	slices.Sort(ys)
	return xs, ys
}

// boundsOf returns the least box round points, whose longitudes it may change.
// On Earth that is all but their widest gap in longitude, and may end past 180.
func (f *frame) boundsOf(points []geo.Point) geo.Box {
	for i := 0; i < len(points) && !f.plane; i++ {
		points[i].X = nearestTurn(points[i].X, 0)
	}
	xs, ys := coordinates(points)
	west, east := xs[0], xs[len(xs)-1]
	// A world map is cut where people expect it, unless that costs much.
	const worthwhile = 20
	widest := max(turn-(east-west), worthwhile)
	for i := 1; i < len(xs) && !f.plane; i++ {
		if gap := xs[i] - xs[i-1]; gap > widest {
			widest, west, east = gap, xs[i], xs[i-1]+turn
		}
	}
	return geo.Box{Min: geo.Point{X: west, Y: ys[0]}, Max: geo.Point{X: east, Y: ys[len(ys)-1]}}
}

// sizeOf returns the longer side of the bounds of points, or 0 if there are none.
func (f *frame) sizeOf(points []geo.Point) float64 {
	if len(points) == 0 {
		return 0
	}
	b := f.boundsOf(points)
	return max(b.Max.X-b.Min.X, b.Max.Y-b.Min.Y)
}

// window returns what the map shows. Its longitudes may run past 180.
func (f *frame) window() geo.Box {
	dx, dy := (f.area.max.x-f.area.min.x)/2/f.scale.x, (f.area.max.y-f.area.min.y)/2/f.scale.y
	return geo.Box{Min: geo.Point{X: f.centre.X - dx, Y: f.centre.Y - dy}, Max: geo.Point{X: f.centre.X + dx, Y: f.centre.Y + dy}}
}

// project returns the place of p, whose longitude it takes as it is.
func (f *frame) project(p geo.Point) xy {
	middle := xy{(f.area.min.x + f.area.max.x) / 2, (f.area.min.y + f.area.max.y) / 2}
	return middle.plus((p.X-f.centre.X)*f.scale.x, (f.centre.Y-p.Y)*f.scale.y)
}

// place returns where a position is drawn, and whether that is on the map.
func (f *frame) place(p geo.Point) (xy, bool) {
	if !f.plane {
		p.X = nearestTurn(p.X, f.centre.X)
	}
	at := f.project(p)
	return at, rect{f.area.min.plus(-1, -1), f.area.max.plus(1, 1)}.contains(at) // a pole is on the rim
}

// copies yields a line on the page, once for each turn of the Earth in which it
// may touch the map.
func (f *frame) copies(line []geo.Point) iter.Seq[[]xy] {
	return func(yield func([]xy) bool) {
		first, last := 0.0, 0.0
		if !f.plane {
			west, east, window := math.Inf(1), math.Inf(-1), f.window()
			for _, p := range line {
				west, east = min(west, p.X), max(east, p.X)
			}
			first, last = math.Ceil((window.Min.X-east)/turn), math.Floor((window.Max.X-west)/turn)
		}
		for n := first; n <= last; n++ {
			projected := make([]xy, len(line))
			for i, p := range line {
				projected[i] = f.project(geo.Point{X: p.X + n*turn, Y: p.Y})
			}
			if !yield(projected) {
				return
			}
		}
	}
}
