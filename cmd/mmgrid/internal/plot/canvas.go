package plot

import (
	"image/color"
	"io"
	"strings"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/gobold"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/opentype"
)

// A canvas is a page of one format. It clips nothing.
type canvas interface {
	stroke(line []xy, p pen)
	// fill paints the inside of the rings, by the even-odd rule.
	fill(rings [][]xy, c color.NRGBA)
	dot(centre xy, radius float64, c color.NRGBA)
	// text writes s from the left end of its baseline.
	text(at xy, s string, t typeface, c color.NRGBA)
	write(w io.Writer) error
}

// An xy is a place on the page, in pixels right of and below its corner.
type xy struct{ x, y float64 }

func (p xy) plus(dx, dy float64) xy { return xy{p.x + dx, p.y + dy} }

type pen struct {
	colour color.NRGBA
	width  float64
	dash   float64 // the length of dashes and of the gaps between; 0 is solid
}

var (
	paper    = rgb(0xffffff)
	ground   = rgb(0xf8f9fb)
	gridGrey = rgb(0xe6e9ee)
	rimGrey  = rgb(0xc3c9d2)
	slate    = rgb(0x64748b)
	ink      = rgb(0x1e293b)

	// Objects take these in turn. All are dark enough for a label.
	palette = []color.NRGBA{
		rgb(0x1d6fd1), rgb(0xe8590c), rgb(0x12924f), rgb(0xd6246e), rgb(0x7048c8),
		rgb(0x0b98a8), rgb(0xb8860b), rgb(0xc92a2a), rgb(0x6b8e12), rgb(0x8c5a3c),
	}
)

func rgb(hex uint32) color.NRGBA {
	return color.NRGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 255}
}

func faded(c color.NRGBA, opacity float64) color.NRGBA {
	c.A = uint8(255 * opacity)
	return c
}

type typeface struct {
	size float64
	bold bool
}

var (
	titleType = typeface{size: 22, bold: true}
	plainType = typeface{size: 14}
	smallType = typeface{size: 12}
	labelType = typeface{size: 12, bold: true}
)

// fonts holds the Go font in each typeface. It lays out the text of both formats.
type fonts map[typeface]font.Face

func newFonts() (fonts, error) {
	f := make(fonts)
	for _, t := range []typeface{titleType, plainType, smallType, labelType} {
		file := goregular.TTF
		if t.bold {
			file = gobold.TTF
		}
		parsed, err := opentype.Parse(file)
		if err != nil {
			return nil, err
		}
		if f[t], err = opentype.NewFace(parsed, &opentype.FaceOptions{Size: t.size, DPI: 72}); err != nil {
			return nil, err
		}
	}
	return f, nil
}

// printed returns s with a box for each letter that the font lacks.
func (f fonts) printed(s string, t typeface) string {
	return strings.Map(func(r rune) rune {
		if _, ok := f[t].GlyphAdvance(r); !ok {
			return '□'
		}
		return r
	}, s)
}

func (f fonts) width(s string, t typeface) float64 {
	return float64(font.MeasureString(f[t], f.printed(s, t))) / 64
}

// fit returns s, or as much of it as leaves room for an ellipsis within width.
func (f fonts) fit(s string, t typeface, width float64) string {
	if f.width(s, t) <= width {
		return s
	}
	end := 0
	for i := range s {
		if f.width(s[:i]+"…", t) > width {
			break
		}
		end = i
	}
	return s[:end] + "…"
}
