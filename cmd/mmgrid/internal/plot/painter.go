package plot

import (
	"image/color"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

const (
	// mostLabels is the most objects whose names are written beside them.
	mostLabels  = 40
	widestLabel = 160
)

var (
	regionPen  = pen{colour: rgb(0x334155), width: 1.6}
	gatePen    = pen{colour: ink, width: 3}
	regionTint = faded(rgb(0xfacc15), 0.14)
)

// linkPen is wider than the marks, so that a pair too close to tell apart still shows as one.
func linkPen(markRadius float64) pen { return pen{colour: faded(ink, 0.35), width: 2*markRadius + 9} }

// A painter draws a picture on a canvas.
type painter struct {
	*Picture
	frame
	canvas canvas
	fonts  fonts

	palette []color.NRGBA
	colours map[string]color.NRGBA // by object
	offMap  int                    // marks
}

// draw paints the layers from the bottom up.
func (s *painter) draw() {
	s.colours, s.palette = make(map[string]color.NRGBA), palette
	if s.Tracks == nil && len(s.Marks) > mostLabels {
		s.palette = palette[:1] // colours only tie marks to their tracks and names
	}
	if s.Arrows != nil {
		s.palette = []color.NRGBA{ink} // the marks are zones
	}
	for _, mark := range s.Marks {
		if _, again := s.colours[mark.Name]; !again {
			s.colours[mark.Name] = s.palette[len(s.colours)%len(s.palette)]
		}
	}
	s.canvas.fill([][]xy{s.area.corners()}, ground)
	s.drawGrid()
	s.drawBackground()
	s.drawCells()
	s.drawRegions()
	s.drawTracks()
	s.drawGates()
	s.drawArrows()
	s.drawMarks()
	s.drawLabels()
	s.canvas.stroke(s.area.corners(), pen{colour: rimGrey, width: 1})
	s.drawScale()
	s.drawHeading()
	s.drawLegend()
}

// visible returns the pieces of a line that are on the map.
func (s *painter) visible(line []geo.Point) (pieces [][]xy) {
	for projected := range s.copies(line) {
		pieces = append(pieces, s.area.clipLine(thin(projected))...)
	}
	return pieces
}

func (s *painter) visibleLegs(lines ...Polyline) (pieces [][]xy) {
	for _, polyline := range lines {
		if !s.plane {
			polyline = unwrapped(polyline)
		}
		pieces = append(pieces, s.visible(polyline)...)
	}
	return pieces
}

// strokeAll draws each piece, and as a dot one that has no length.
func (s *painter) strokeAll(pieces [][]xy, p pen) {
	for _, piece := range pieces {
		if len(piece) == 1 {
			s.canvas.dot(piece[0], 0.6+p.width/2, p.colour)
		} else {
			s.canvas.stroke(piece, p)
		}
	}
}

// crowding returns how many times over lines a pixel wide would cover the map.
func (s *painter) crowding(pieces [][]xy) float64 {
	length := 0.0
	for _, piece := range pieces {
		for i := 1; i < len(piece); i++ {
			length += math.Hypot(piece[i].x-piece[i-1].x, piece[i].y-piece[i-1].y)
		}
	}
	return length / (s.area.max.x - s.area.min.x) / (s.area.max.y - s.area.min.y)
}

// drawBackground fades the background as it gets denser, so that the answer stands out.
func (s *painter) drawBackground() {
	pieces := s.visibleLegs(s.Background...)
	opacity := min(max(0.09/math.Sqrt(s.crowding(pieces)), 0.03), 0.4)
	if s.Arrows != nil {
		opacity /= 4 // or its lines would pass for thin arrows
	}
	s.strokeAll(pieces, pen{colour: faded(slate, opacity), width: 1})
}

func (s *painter) drawRegions() {
	edge := regionPen
	if len(s.Regions) > 1 {
		edge.width = 0.8
	}
	for _, region := range s.Regions {
		for _, piece := range outlinesOf(region, s.Space) {
			var rings, edges [][]xy
			for _, ring := range piece {
				edges = append(edges, s.visible(ring)...)
				for projected := range s.copies(ring) {
					if clipped := s.area.clipRing(thin(projected)); len(clipped) > 2 {
						rings = append(rings, clipped)
					}
				}
			}
			if rings != nil && s.Cells == nil { // a tint would falsify their colours
				s.canvas.fill(rings, regionTint)
			}
			s.strokeAll(edges, edge)
		}
	}
}

func (s *painter) drawTracks() {
	pieces := make([][][]xy, len(s.Tracks))
	for i, track := range s.Tracks {
		pieces[i] = s.visibleLegs(track.Lines...)
	}
	weight := min(max(0.13/math.Sqrt(s.crowding(slices.Concat(pieces...))), 0.3), 1)
	for i, track := range s.Tracks {
		p := pen{colour: faded(s.colours[track.Name], 0.2+0.65*weight), width: 0.6 + 1.4*weight}
		s.strokeAll(pieces[i], p)
		p.dash = 5
		s.strokeAll(s.visibleLegs(track.Ahead), p)
	}
}

// drawGates names the sides of each gate near its start, if there are few.
func (s *painter) drawGates() {
	const mostNamed, away = 6, 22
	s.strokeAll(s.visibleLegs(s.Gates...), gatePen)
	for i := 0; i < len(s.Gates) && len(s.Gates) <= mostNamed; i++ {
		pieces := s.visibleLegs(s.Gates[i])
		if len(pieces) == 0 || len(pieces[0]) < 2 {
			continue
		}
		from, to := pieces[0][0], pieces[0][1]
		sin, cos := math.Sincos(math.Atan2(to.y-from.y, to.x-from.x))
		for j, side := range []string{"left", "right"} {
			aside := away * float64(2*j-1)
			at := from.plus(away*cos-aside*sin-s.fonts.width(side, smallType)/2, away*sin+aside*cos+4)
			s.canvas.text(at, side, smallType, ink)
		}
	}
}

// markRadius shrinks as the number of marks grows.
func (s *painter) markRadius() float64 {
	return min(max(7.5-1.6*math.Log10(float64(len(s.Marks))), 1.5), 5.5)
}

func (s *painter) drawMarks() {
	radius := s.markRadius()
	for _, link := range s.Links {
		s.strokeAll(s.visibleLegs(link[:]), linkPen(radius))
	}
	for _, mark := range s.Marks {
		if at, ok := s.place(mark.Point); ok {
			s.drawMark(at, radius, s.colours[mark.Name])
		} else {
			s.offMap++
		}
	}
	if s.Origin != nil {
		if at, ok := s.place(*s.Origin); ok {
			s.drawCross(at)
		}
	}
}

func (s *painter) drawMark(at xy, radius float64, colour color.NRGBA) {
	if radius > 3.5 {
		s.canvas.dot(at, radius+1.2, paper)
	}
	s.canvas.dot(at, radius, colour)
}

func (s *painter) drawCross(at xy) {
	const arm = 8
	for _, p := range []pen{{colour: paper, width: 5}, {colour: ink, width: 2}} {
		s.canvas.stroke([]xy{at.plus(-arm, 0), at.plus(arm, 0)}, p)
		s.canvas.stroke([]xy{at.plus(0, -arm), at.plus(0, arm)}, p)
	}
}

// drawLabels names each object at the first of its marks that has room beside it.
func (s *painter) drawLabels() {
	if len(s.colours) > mostLabels {
		return
	}
	const height, padding, mostTried = 16, 3, 500
	marks, gap := s.Marks[:min(len(s.Marks), mostTried)], s.markRadius()+2
	var taken []rect
	for _, mark := range marks {
		at, _ := s.place(mark.Point)
		taken = append(taken, rect{at.plus(1-gap, 1-gap), at.plus(gap-1, gap-1)})
	}
	named := make(map[string]bool)
	for _, mark := range marks {
		at, _ := s.place(mark.Point)
		text := s.fonts.fit(trackio.Printable(mark.Name), labelType, widestLabel)
		width := s.fonts.width(text, labelType) + 2*padding
		for _, corner := range []xy{
			{gap, -height / 2}, {-gap - width, -height / 2}, {-width / 2, -gap - height}, {-width / 2, gap},
			{gap, -gap - height}, {gap, gap}, {-gap - width, -gap - height}, {-gap - width, gap},
		} {
			box := rect{at.plus(corner.x, corner.y), at.plus(corner.x+width, corner.y+height)}
			if named[mark.Name] || !s.area.contains(box.min) || !s.area.contains(box.max) || slices.ContainsFunc(taken, box.overlaps) {
				continue
			}
			s.canvas.fill([][]xy{box.corners()}, faded(paper, 0.85))
			s.canvas.text(box.min.plus(padding, height-4), text, labelType, s.colours[mark.Name])
			taken, named[mark.Name] = append(taken, box), true
		}
	}
}
