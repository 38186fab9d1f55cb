package plot

import (
	"image/color"
	"io"
	"math"

	"git.sr.ht/~sbinet/gg"
)

type pngCanvas struct {
	page  *gg.Context
	fonts fonts
}

func newPNGCanvas(size xy, fonts fonts) *pngCanvas {
	page := gg.NewContext(int(size.x), int(size.y))
	page.SetColor(paper)
	page.Clear()
	page.SetFillRuleEvenOdd()
	return &pngCanvas{page, fonts}
}

func (c *pngCanvas) trace(line []xy) {
	c.page.NewSubPath()
	for _, p := range line {
		c.page.LineTo(p.x, p.y)
	}
}

func (c *pngCanvas) stroke(line []xy, p pen) {
	c.trace(line)
	c.page.SetColor(p.colour)
	c.page.SetLineWidth(p.width)
	if p.dash > 0 {
		c.page.SetDash(p.dash)
	}
	c.page.Stroke()
	c.page.SetDash()
}

func (c *pngCanvas) fill(rings [][]xy, colour color.NRGBA) {
	for _, ring := range rings {
		c.trace(ring)
		c.page.ClosePath()
	}
	c.page.SetColor(colour)
	c.page.Fill()
}

func (c *pngCanvas) dot(centre xy, radius float64, colour color.NRGBA) {
	c.page.DrawRegularPolygon(8+int(2*radius), centre.x, centre.y, radius, 0)
	c.page.SetColor(colour)
	c.page.Fill()
}

func (c *pngCanvas) text(at xy, s string, t typeface, colour color.NRGBA) {
	c.page.SetFontFace(c.fonts[t])
	c.page.SetColor(colour)
	c.page.DrawString(c.fonts.printed(s, t), at.x, math.Round(at.y))
}

func (c *pngCanvas) write(w io.Writer) error { return c.page.EncodePNG(w) }
