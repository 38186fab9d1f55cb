package plot

import (
	"image/color"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/render"
)

const (
	// shades is how many colours a heat map has.
	shades = 32
	// leastCell is the side in pixels of a cell that would otherwise be too small to see.
	leastCell = 2
)

// heatRamp darkens steadily, so that it also reads in grey and to the colour-blind.
var heatRamp = []color.NRGBA{rgb(0xf8d77c), rgb(0xf9a94b), rgb(0xe8603c), rgb(0xb32a62), rgb(0x641a80), rgb(0x1d1147)}

// heatColour returns the colour of a shade from 1 to shades.
func heatColour(shade uint8) color.NRGBA {
	at := float64(shade-1) / (shades - 1) * float64(len(heatRamp)-1)
	i := min(int(at), len(heatRamp)-2)
	mix := func(a, b uint8) uint8 { return uint8(math.Round(float64(a) + (at-float64(i))*(float64(b)-float64(a)))) }
	from, to := heatRamp[i], heatRamp[i+1]
	return color.NRGBA{mix(from.R, to.R), mix(from.G, to.G), mix(from.B, to.B), 255}
}

// A heatScale is logarithmic, from a weight of 1 to the greatest.
type heatScale struct{ greatest int64 }

func heatScaleOf(cells []Cell) heatScale {
	h := heatScale{2}
	for _, c := range cells {
		h.greatest = max(h.greatest, c.Weight)
	}
	return h
}

// share returns how far up the scale a weight is, from 0 to 1.
func (h heatScale) share(weight int64) float64 {
	return math.Log(float64(max(weight, 1))) / math.Log(float64(h.greatest))
}

func (h heatScale) shade(weight int64) uint8 { return 1 + uint8(min(h.share(weight)*shades, shades-1)) }

// drawCells rasterises the cells and draws the raster's runs, so that a picture's size is
// bounded however many there are. Where cells share a pixel, the heaviest shows.
func (s *painter) drawCells() {
	if s.Cells == nil {
		return
	}
	raster := s.rasterOfCells()
	var byShade [shades + 1][][]xy
	for top, bottom := 0, 0; top < len(raster); top = bottom {
		row := raster[top]
		for bottom < len(raster) && slices.Equal(raster[bottom], row) {
			bottom++
		}
		for left, right := 0, 0; left < len(row); left = right {
			for right < len(row) && row[right] == row[left] {
				right++
			}
			run := rect{s.area.min.plus(float64(left), float64(top)), s.area.min.plus(float64(right), float64(bottom))}
			byShade[row[left]] = append(byShade[row[left]], run.corners())
		}
	}
	for shade := uint8(1); shade <= shades; shade++ {
		if byShade[shade] != nil {
			s.canvas.fill(byShade[shade], heatColour(shade))
		}
	}
}

// rasterOfCells returns the shade of each pixel of the map, or 0 where there is no cell.
func (s *painter) rasterOfCells() [][]uint8 {
	width, scale := int(s.area.max.x-s.area.min.x), heatScaleOf(s.Cells)
	raster := make([][]uint8, int(s.area.max.y-s.area.min.y))
	for y := range raster {
		raster[y] = make([]uint8, width)
	}
	pixels := func(from, to float64, size int) (int, int) {
		from, to = math.Round(from), math.Round(to)
		return int(min(max(from, 0), float64(size))), int(min(max(to, from+leastCell, 0), float64(size)))
	}
	for _, cell := range s.Cells {
		shade, shown := scale.shade(cell.Weight), false
		for corners := range s.copies([]geo.Point{cell.Box.Min, cell.Box.Max}) {
			left, right := pixels(corners[0].x-s.area.min.x, corners[1].x-s.area.min.x, width)
			top, bottom := pixels(corners[1].y-s.area.min.y, corners[0].y-s.area.min.y, len(raster))
			for _, row := range raster[top:bottom] {
				for x := left; x < right; x++ {
					row[x], shown = max(row[x], shade), true
				}
			}
		}
		if !shown {
			s.offMap++
		}
	}
	return raster
}

// drawHeatScale draws the colours with their weights, from at eastwards, and returns its width.
func (s *painter) drawHeatScale(at xy) float64 {
	const shadeWidth, width, apart = 9, 9 * shades, 8
	for shade := range uint8(shades) {
		left := float64(shade) * shadeWidth
		s.canvas.fill([][]xy{rect{at.plus(left, -10), at.plus(left+shadeWidth, 2)}.corners()}, heatColour(shade+1))
	}
	scale := heatScaleOf(s.Cells)
	extent := func(weight int64) (left, right float64) {
		middle, half := width*scale.share(weight), s.fonts.width(render.Count(weight), smallType)/2
		return middle - half, middle + half
	}
	label := func(weight int64) float64 {
		left, right := extent(weight)
		s.canvas.stroke([]xy{at.plus((left+right)/2, 2), at.plus((left+right)/2, 6)}, pen{colour: slate, width: 1})
		s.canvas.text(at.plus(left, 18), render.Count(weight), smallType, slate)
		return right
	}
	label(scale.greatest)
	last, _ := extent(scale.greatest)
	taken := math.Inf(-1)
	for decade := int64(1); decade < scale.greatest; decade *= 10 {
		for _, weight := range []int64{decade, 2 * decade, 5 * decade} {
			left, right := extent(weight)
			if left > taken+apart && right < last-apart && (weight == decade || scale.greatest < 1000) {
				taken = label(weight)
			}
		}
	}
	return width
}

// cornersOf samples the cells' corners by weight, so that a few stray reports far away
// count as the outliers that they are.
func cornersOf(cells []Cell) (corners []geo.Point) {
	const samples = 5000
	var total float64
	for _, c := range cells {
		total += float64(c.Weight)
	}
	for _, c := range cells {
		for range 1 + int(samples*float64(c.Weight)/total) {
			corners = append(corners, c.Box.Min, c.Box.Max)
		}
	}
	return corners
}
