package plot

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"image/color"
	"io"
)

type svgCanvas struct {
	page  bytes.Buffer
	fonts fonts
}

func newSVGCanvas(size xy, fonts fonts) *svgCanvas {
	c := &svgCanvas{fonts: fonts}
	fmt.Fprintf(&c.page, `<svg xmlns="http://www.w3.org/2000/svg" width="%.0f" height="%.0f" viewBox="0 0 %.0[1]f %.0[2]f" `+
		`fill="none" fill-rule="evenodd" stroke-linecap="round" stroke-linejoin="round" `+
		`font-family="Go, Helvetica, Arial, sans-serif">`+"\n", size.x, size.y)
	c.fill([][]xy{rect{max: size}.corners()}, paper)
	return c
}

func (c *svgCanvas) paint(attribute string, colour color.NRGBA) {
	fmt.Fprintf(&c.page, ` %s="#%02x%02x%02x"`, attribute, colour.R, colour.G, colour.B)
	if colour.A < 255 {
		fmt.Fprintf(&c.page, ` %s-opacity="%.2f"`, attribute, float64(colour.A)/255)
	}
}

// path opens a path element, which the caller paints and closes.
func (c *svgCanvas) path(lines ...[]xy) {
	c.page.WriteString(`<path d="`)
	for _, line := range lines {
		lead := 'M'
		for _, p := range line {
			fmt.Fprintf(&c.page, "%c%.1f %.1f", lead, p.x, p.y)
			lead = ' '
		}
	}
	c.page.WriteByte('"')
}

func (c *svgCanvas) stroke(line []xy, p pen) {
	c.path(line)
	c.paint("stroke", p.colour)
	if p.dash > 0 {
		fmt.Fprintf(&c.page, ` stroke-dasharray="%.3g"`, p.dash)
	}
	fmt.Fprintf(&c.page, " stroke-width=\"%.3g\"/>\n", p.width)
}

func (c *svgCanvas) fill(rings [][]xy, colour color.NRGBA) {
	c.path(rings...)
	c.paint("fill", colour)
	c.page.WriteString("/>\n")
}

func (c *svgCanvas) dot(centre xy, radius float64, colour color.NRGBA) {
	fmt.Fprintf(&c.page, `<circle cx="%.1f" cy="%.1f" r="%.3g"`, centre.x, centre.y, radius)
	c.paint("fill", colour)
	c.page.WriteString("/>\n")
}

func (c *svgCanvas) text(at xy, s string, t typeface, colour color.NRGBA) {
	fmt.Fprintf(&c.page, `<text x="%.1f" y="%.1f" font-size="%g"`, at.x, at.y, t.size)
	if c.fonts.printed(s, t) == s { // so it keeps its place in whatever font the viewer has
		fmt.Fprintf(&c.page, ` textLength="%.1f" lengthAdjust="spacingAndGlyphs"`, c.fonts.width(s, t))
	}
	if t.bold {
		c.page.WriteString(` font-weight="bold"`)
	}
	c.paint("fill", colour)
	c.page.WriteByte('>')
	_ = xml.EscapeText(&c.page, []byte(s)) // a buffer takes every write
	c.page.WriteString("</text>\n")
}

func (c *svgCanvas) write(w io.Writer) error {
	c.page.WriteString("</svg>\n")
	_, err := c.page.WriteTo(w)
	return err
}
