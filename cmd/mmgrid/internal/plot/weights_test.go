package plot

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
	"math"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

func pixels(t *testing.T, p *Picture) image.Image {
	t.Helper()
	page, err := png.Decode(bytes.NewReader(drawn(t, PNG, p)))
	if err != nil {
		t.Fatal(err)
	}
	return page
}

func square(west, south, side float64) geo.Box {
	return geo.Box{Min: geo.Point{X: west, Y: south}, Max: geo.Point{X: west + side, Y: south + side}}
}

func TestACellHasTheColourOfItsWeightOnBothSidesOfTheAntimeridian(t *testing.T) {
	p := &Picture{Cells: []Cell{{square(179, 10, 1), 1}, {square(-180, 10, 1), 1000}, {square(-179, 11, 1), 32}}}
	page, f := pixels(t, p), frameOf(p)
	for i, shade := range []uint8{1, shades, shades/2 + 1} {
		at, _ := f.place(geo.Point{X: p.Cells[i].Box.Min.X + 0.5, Y: p.Cells[i].Box.Min.Y + 0.5})
		if got := color.NRGBAModel.Convert(page.At(int(at.x), int(at.y))); got != heatColour(shade) {
			t.Errorf("%v is %v, want %v", p.Cells[i], got, heatColour(shade))
		}
	}
	for _, label := range []string{">1<", ">10<", ">100<", ">1,000<"} {
		if !bytes.Contains(drawn(t, SVG, p), []byte(label)) {
			t.Errorf("the scale lacks %s", label)
		}
	}
}

func TestAHeatMapOfTinyCellsStaysSmallAndLeavesOutAStray(t *testing.T) {
	p := &Picture{Cells: []Cell{{square(0, 0, 1e-6), 1}}}
	for i := range 50_000 {
		p.Cells = append(p.Cells, Cell{square(-97+float64(i)*1e-6, 30, 1e-6), 5})
	}
	if svg := drawn(t, SVG, p); len(svg) > 20_000 || !bytes.Contains(svg, []byte("1 outlier off the map")) {
		t.Errorf("the picture has %d bytes:\n%.2000s", len(svg), svg)
	}
}

func TestAnArrowIsAsWideAsItsWeight(t *testing.T) {
	west, east := geo.Point{X: 179, Y: 10}, geo.Point{X: -179, Y: 10}
	p := &Picture{Marks: marksAt(west, east), Arrows: []Arrow{{west, east, 90}, {east, west, 30}, {west, west, 1}}}
	page, f := pixels(t, p), frameOf(p)
	middle, _ := f.place(geo.Point{X: 180, Y: 10})
	// Each bows to its right, so the eastward one lies south of the middle.
	for side, want := range map[int]float64{1: widestArrow, -1: widestArrow / 3.0} {
		width := 0.0
		for dy := range 200 {
			if r, _, b, _ := page.At(int(middle.x), int(middle.y)+side*dy).RGBA(); b > r+0x5000 {
				width++
			}
		}
		if math.Abs(width-want) > 1 {
			t.Errorf("an arrow is %v pixels wide, want %v", width, want)
		}
	}
}

func TestPicturesOfCellsFlowsTripsAndGates(t *testing.T) {
	local := convoy(t)
	for target, holds := range map[string]func(*Picture) bool{
		"density?cell=0.05deg&from=0&id=1": func(p *Picture) bool {
			return slices.Equal(p.Cells, []Cell{{square(0, 1, 0.05), 50}, {square(0.05, 1, 0.05), 50}, {geo.Box{Min: geo.Point{X: 0.1, Y: 1}, Max: geo.Point{X: 0.15, Y: 1.05}}, 1}})
		},
		"density?cell=10deg": func(p *Picture) bool { return p.Cells[0].Weight == 3 && p.WeightLegend == "objects in a cell" },
		"flows?box=0,0,1,10&gap=5s": func(p *Picture) bool {
			return slices.Equal(p.Arrows, []Arrow{{geo.Point{X: 0.5, Y: 5}, geo.Point{X: 0.5, Y: 5}, 4}}) && p.Marks[0].Name == "box"
		},
		"trips?id=3&gap=5s": func(p *Picture) bool {
			return p.Title == "2 trips by object 3" && len(p.Tracks) == 2 && len(p.Tracks[1].Lines[0]) == 41
		},
		"crossings?line=0.0505,0,0.0505,5": func(p *Picture) bool { return len(p.Gates) == 1 && len(p.Marks) == 2 && len(p.Tracks) == 2 },
	} {
		kind, query, _ := strings.Cut(target, "?")
		values, _ := url.ParseQuery(query)
		r, err := request.Parse(request.Kind(kind), request.Input{Values: values})
		if err != nil {
			t.Fatal(err)
		}
		p, err := Compose(t.Context(), local, r)
		if err != nil || !holds(p) || bytes.Contains(drawn(t, SVG, p), []byte("NaN")) {
			t.Errorf("%s: got %+v, %v", target, p, err)
		}
	}
}
