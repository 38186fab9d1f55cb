package plot

import (
	"math"
	"slices"
	"strconv"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

// roundDown returns the greatest of 1, 2, 5, 10, 20... and their tenths that is
// at most n, and how many decimals spell it.
func roundDown(n float64) (round float64, decimals int) {
	exponent := int(math.Floor(math.Log10(n)))
	round = math.Pow10(exponent)
	if n >= 5*round {
		round *= 5
	} else if n >= 2*round {
		round *= 2
	}
	return round, max(-exponent, 0)
}

// A tick is a round coordinate with its label.
type tick struct {
	value float64
	label string
}

// ticks returns the round coordinates from low to high, at most the given
// distance apart. On Earth they are labelled with the letters of their hemispheres.
func (f *frame) ticks(low, high, apart float64, negative, positive string) (ticks []tick) {
	step, decimals := roundDown(apart)
	if !f.plane && step > 20 {
		step = 30 // which divides a turn
	}
	for n := math.Ceil(low / step); n <= high/step && len(ticks) < 100; n++ {
		value, suffix := n*step+0, "" // adding 0 turns -0 into 0
		if !f.plane {
			switch value, suffix = nearestTurn(value, 0), "°"; {
			case math.Abs(math.Abs(value)-90) > 90-step/2: // 0 and 180 are in no hemisphere
			case value < 0:
				suffix += negative
			default:
				suffix += positive
			}
			value = math.Abs(value)
		}
		ticks = append(ticks, tick{n * step, strconv.FormatFloat(value, 'f', decimals, 64) + suffix})
	}
	return ticks
}

func (s *painter) drawGrid() {
	const apart = 220 // pixels, at most
	window, line := s.window(), pen{colour: gridGrey, width: 1}
	for _, t := range s.ticks(window.Min.X, window.Max.X, apart/s.scale.x, "W", "E") {
		x := s.project(geo.Point{X: t.value}).x
		s.canvas.stroke([]xy{{x, s.area.min.y}, {x, s.area.max.y}}, line)
		s.canvas.text(xy{x - s.fonts.width(t.label, smallType)/2, s.area.max.y + 18}, t.label, smallType, slate)
	}
	for _, t := range s.ticks(window.Min.Y, window.Max.Y, apart/s.scale.y, "S", "N") {
		y := s.project(geo.Point{Y: t.value}).y
		s.canvas.stroke([]xy{{s.area.min.x, y}, {s.area.max.x, y}}, line)
		s.canvas.text(xy{max(s.area.min.x-7-s.fonts.width(t.label, smallType), 0), y + 4}, t.label, smallType, slate)
	}
}

// scaleBar returns the length in pixels of a round distance from west to east,
// and its label.
func (f *frame) scaleBar() (length float64, label string) {
	const longest = 180
	perPixel, unit := 1/f.scale.x, ""
	if !f.plane {
		latitude := math.Round(f.centre.Y)
		if window := f.window(); window.Max.Y-window.Min.Y < 10 {
			latitude = f.centre.Y
		} else { // so tall a map has no one scale
			unit = " at latitude " + strconv.Itoa(int(latitude)) + "°"
		}
		if perPixel *= fixed.MetresPerDegree * cosine(latitude); longest*perPixel < 1000 {
			unit = " m" + unit
		} else {
			perPixel, unit = perPixel/1000, " km"+unit
		}
	}
	distance, decimals := roundDown(longest * perPixel)
	return distance / perPixel, strconv.FormatFloat(distance, 'f', decimals, 64) + unit
}

func (s *painter) drawScale() {
	length, label := s.scaleBar()
	left := xy{s.area.min.x + 18, s.area.max.y - 18}
	right := left.plus(length, 0)
	backing := rect{left.plus(-8, -14), right.plus(16+s.fonts.width(label, smallType), 8)}
	s.canvas.fill([][]xy{backing.corners()}, faded(paper, 0.85))
	s.canvas.stroke([]xy{left.plus(0, -6), left, right, right.plus(0, -6)}, pen{colour: ink, width: 1.5})
	s.canvas.text(right.plus(8, 1), label, smallType, ink)
}

func (s *painter) drawHeading() {
	subtitle, width := s.Subtitle, s.area.max.x-s.area.min.x
	if s.offMap > 0 {
		subtitle += "; " + render.Counted(s.offMap, "outlier") + " off the map"
	}
	s.canvas.text(xy{leftMargin, 38}, s.fonts.fit(trackio.Printable(s.Title), titleType, width), titleType, ink)
	s.canvas.text(xy{leftMargin, 62}, s.fonts.fit(trackio.Printable(subtitle), plainType, width), plainType, slate)
}

// drawLegend explains, in one row, each kind of thing that the picture has.
func (s *painter) drawLegend() {
	const half = 14 // of a symbol's width
	at := xy{leftMargin + half, s.area.max.y + 47}
	line := func(p pen) func() {
		return func() { s.canvas.stroke([]xy{at.plus(p.width/2-half, 0), at.plus(half-p.width/2, 0)}, p) }
	}
	if s.Cells != nil {
		at.x += s.drawHeatScale(at.plus(-half, 0)) + 8
	} else if s.Arrows != nil {
		at.x += s.drawArrowScale(at.plus(-half, 0))
	}
	if s.Cells != nil || s.Arrows != nil {
		s.canvas.text(at.plus(8-half, 5), s.WeightLegend, plainType, ink)
		at.x += s.fonts.width(s.WeightLegend, plainType) + 34
	}
	for _, entry := range []struct {
		shown  bool
		label  string
		symbol func()
	}{
		{s.Marks != nil, s.MarkLegend, func() {
			n := min(len(s.colours), len(s.palette), 3)
			for i, colour := range s.palette[:n] {
				s.drawMark(at.plus(float64(10*i-5*(n-1)), 0), 4.5, colour)
			}
		}},
		{s.Links != nil, "pair", line(linkPen(2))},
		{s.Gates != nil, "gate", line(gatePen)},
		{s.Tracks != nil, "track", line(pen{colour: palette[0], width: 2})},
		{
			slices.ContainsFunc(s.Tracks, func(t Track) bool { return t.Ahead != nil }),
			"predicted path", line(pen{colour: palette[0], width: 2, dash: 5}),
		},
		{s.Origin != nil, "point asked about", func() { s.drawCross(at) }},
		{s.Regions != nil, "region", func() {
			swatch := rect{at.plus(-half, -7), at.plus(half, 7)}.corners()
			if s.Cells == nil {
				s.canvas.fill([][]xy{swatch}, regionTint)
			}
			s.canvas.stroke(swatch, regionPen)
		}},
		{s.Background != nil, "all traffic", line(pen{colour: faded(slate, 0.5), width: 1})},
	} {
		if entry.shown {
			entry.symbol()
			s.canvas.text(at.plus(half+8, 5), entry.label, plainType, ink)
			at.x += s.fonts.width(entry.label, plainType) + 2*half + 34
		}
	}
}
