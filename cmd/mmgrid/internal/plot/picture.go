package plot

import (
	"errors"
	"io"
	"path/filepath"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
)

// A Picture is what there is to draw.
type Picture struct {
	Title, Subtitle string
	Space           geo.Space

	Regions []geo.Region
	// Gates are the lines whose crossings were asked for.
	Gates []Polyline
	// Origin is the point that distances were measured from, if any.
	Origin *geo.Point
	// Marks are the rows of the answer, and MarkLegend says what one is.
	Marks      []Mark
	MarkLegend string
	// Links join the two objects of each pair.
	Links [][2]geo.Point
	// Cells make a heat map, and Arrows a flow map. WeightLegend says what their weights count.
	Cells        []Cell
	Arrows       []Arrow
	WeightLegend string
	// Tracks belong to the objects of the answer.
	Tracks []Track
	// Background is drawn in grey. With no base map, it is what shows the streets
	// and the shipping lanes.
	Background []Polyline
}

// A Mark is a place of an object.
type Mark struct {
	Name  string
	Point geo.Point
}

// A Cell is a box that is coloured by its weight.
type Cell struct {
	Box    geo.Box
	Weight int64
}

// An Arrow is as wide as its weight.
type Arrow struct {
	From, To geo.Point
	Weight   int64
}

// A Track is where an object has been and, if it is predicted, where it goes.
type Track struct {
	Name  string
	Lines []Polyline
	Ahead Polyline
}

// A Polyline is a line through positions, each step going the short way round.
type Polyline []geo.Point

// A Format is a kind of picture file.
type Format uint8

// The formats.
const (
	PNG Format = iota
	SVG
)

// FormatOf returns the format that a file's name asks for.
func FormatOf(path string) (Format, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".png":
		return PNG, nil
	case ".svg":
		return SVG, nil
	}
	return 0, errors.New("want a name that ends in .png or .svg")
}

// Write draws p. The same picture always gives the same bytes.
func Write(w io.Writer, format Format, p *Picture) error {
	fonts, err := newFonts()
	if err != nil {
		return err
	}
	s := painter{Picture: p, frame: frameOf(p), fonts: fonts}
	size := xy{pageWidth, s.area.max.y + bottomMargin}
	if format == SVG {
		s.canvas = newSVGCanvas(size, fonts)
	} else {
		s.canvas = newPNGCanvas(size, fonts)
	}
	s.draw()
	return s.canvas.write(w)
}
