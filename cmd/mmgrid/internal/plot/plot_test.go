package plot

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func marksAt(points ...geo.Point) (marks []Mark) {
	for _, p := range points {
		marks = append(marks, Mark{"a", p})
	}
	return marks
}

func drawn(t *testing.T, format Format, p *Picture) []byte {
	t.Helper()
	var out bytes.Buffer
	if err := Write(&out, format, p); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestEveryMarkIsOnTheMapWhereverItIs(t *testing.T) {
	far := geo.Plane(geo.Box{Min: geo.Point{X: 4e5, Y: 4e6}, Max: geo.Point{X: 6e5, Y: 5e6}})
	world := geo.Ring{{X: -180, Y: -90}, {X: 180, Y: -90}, {X: 180, Y: 90}, {X: -180, Y: 90}}
	arctic := geo.Ring{{X: 0, Y: 70}, {X: 120, Y: 70}, {X: -120, Y: 70}}
	for name, p := range map[string]*Picture{
		"nothing":        {},
		"an empty plane": {Space: far},
		"one position":   {Marks: marksAt(geo.Point{X: 5, Y: 50})},
		"both poles":     {Marks: marksAt(geo.Point{Y: 90}, geo.Point{X: -180, Y: -90})},
		"a pole":         {Marks: marksAt(geo.Point{Y: 90}), Regions: []geo.Region{geo.Circle{Center: geo.Point{Y: 90}, Radius: 500}}},
		"a parallel":     {Marks: marksAt(geo.Point{X: -170}, geo.Point{X: -50}, geo.Point{X: 70})},
		"a plane":        {Space: far, Marks: marksAt(geo.Point{X: 5e5, Y: 4e6}), Regions: []geo.Region{geo.Circle{Center: geo.Point{X: 5e5, Y: 4e6}}}},
		"a wide box":     {Marks: marksAt(geo.Point{}), Regions: []geo.Region{geo.Box{Min: geo.Point{X: -170, Y: -1}, Max: geo.Point{X: 170, Y: 1}}}},
		"the world":      {Marks: marksAt(geo.Point{X: 179}, geo.Point{}), Regions: []geo.Region{geo.Polygon{{Outline: world}}}},
		"a polar cap":    {Marks: marksAt(geo.Point{X: 60, Y: 89}), Regions: []geo.Region{geo.Polygon{{Outline: arctic}}}},
		"a vast circle":  {Marks: marksAt(geo.Point{X: 170, Y: -80}), Regions: []geo.Region{geo.Circle{Radius: 1e30}}},
		"a vast box":     {Space: far, Marks: marksAt(geo.Point{X: 5e5, Y: 4e6}), Regions: []geo.Region{geo.Box{Min: geo.Point{X: -1e308, Y: -1e308}, Max: geo.Point{X: 1e308, Y: 1e308}}}},
		"a long step":    {Marks: marksAt(geo.Point{X: 5, Y: 50}), Background: []Polyline{{{X: 5, Y: 50}, {X: -120, Y: -40}}}},
	} {
		svg := string(drawn(t, SVG, p))
		for _, wrong := range []string{"NaN", "Inf", "off the map"} {
			if strings.Contains(svg, wrong) {
				t.Errorf("%s: the picture has %q", name, wrong)
			}
		}
	}
}

func TestTheMapSpansTheAntimeridianAndLeavesOutOutliers(t *testing.T) {
	p := &Picture{Marks: marksAt(slices.Repeat([]geo.Point{{X: 179, Y: 10}, {X: -178, Y: 12}}, 100)...)}
	f := frameOf(p)
	if w := f.window(); w.Max.X-w.Min.X > 5 || math.Abs(f.centre.X-180.5) > 1e-9 {
		t.Errorf("the map shows %v", w)
	}
	p = &Picture{Marks: marksAt(append(slices.Repeat([]geo.Point{{X: -97, Y: 30}, {X: -98, Y: 31}}, 100), geo.Point{})...)}
	if !bytes.Contains(drawn(t, SVG, p), []byte("1 outlier off the map")) {
		t.Error("the stray is not owned up to")
	}
}

func TestARegionThatDwarfsTheDataDoesNotSetTheScale(t *testing.T) {
	polyline := Polyline{{X: 5, Y: 50}, {X: 5.1, Y: 50.1}}
	f := frameOf(&Picture{Marks: marksAt(polyline...), Background: []Polyline{polyline}, Regions: []geo.Region{geo.Earth.Bounds()}})
	if w := f.window(); w.Max.Y-w.Min.Y > 0.2 {
		t.Errorf("the map shows %v", w)
	}
}

func TestAPNGHasItsMarkWhereTheFrameSays(t *testing.T) {
	p := &Picture{Marks: marksAt(geo.Point{X: 179, Y: 10}, geo.Point{X: -178, Y: 12})}
	image, err := png.Decode(bytes.NewReader(drawn(t, PNG, p)))
	if err != nil {
		t.Fatal(err)
	}
	f := frameOf(p)
	at, _ := f.place(p.Marks[1].Point)
	if r, g, b, _ := image.At(int(at.x), int(at.y)).RGBA(); [3]uint8{uint8(r), uint8(g), uint8(b)} != [3]uint8{palette[0].R, palette[0].G, palette[0].B} {
		t.Errorf("the pixel at %v is %x %x %x", at, r, g, b)
	}
}

func TestTheScaleBarIsAsLongAsItSays(t *testing.T) {
	f := frameOf(&Picture{Marks: marksAt(geo.Point{X: 10, Y: 60}, geo.Point{X: 10.2, Y: 60.01})})
	length, label := f.scaleBar()
	metres := fixed.Earth.Distance(f.centre, geo.Point{X: f.centre.X + length/f.scale.x, Y: f.centre.Y})
	if label != "2 km" || math.Abs(metres-2000) > 1 {
		t.Errorf("%q spans %v m", label, metres)
	}
}

func TestACirclesOutlineIsAtItsRadius(t *testing.T) {
	random := seeded.Rand(1, 2)
	for range 200 {
		c := geo.Circle{Center: geo.Point{X: 360*random.Float64() - 180, Y: 180*random.Float64() - 90}, Radius: math.Pow(10, 7.3*random.Float64())}
		ring := circleRing(c, false)
		if len(ring) < 16 {
			t.Fatalf("%v: the outline has only %d points", c, len(ring))
		}
		for _, p := range ring {
			seam := math.Abs(p.X-c.Center.X) > 179.999 || math.Abs(p.Y) > 89.999
			d := fixed.Earth.Distance(c.Center, geo.Point{X: nearestTurn(p.X, 0), Y: min(max(p.Y, -90), 90)})
			if d > 1.001*c.Radius || d < 0.999*c.Radius && !seam {
				t.Fatalf("%v: the outline has %v, at %v m", c, p, d)
			}
		}
	}
}

func TestClippingKeepsWhatIsInside(t *testing.T) {
	r := rect{max: xy{10, 10}}
	got := r.clipLine([]xy{{-10, 5}, {5, 5}, {5, 15}, {8, 15}, {8, -5}})
	if want := [][]xy{{{0, 5}, {5, 5}, {5, 10}}, {{8, 10}, {8, 0}}}; !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("got %v, want %v", got, want)
	}
	ring, twiceArea := r.clipRing([]xy{{-10, -10}, {20, -10}, {-10, 20}}), 0.0
	for i, p := range ring {
		next := ring[(i+1)%len(ring)]
		twiceArea += p.x*next.y - next.x*p.y
	}
	if math.Abs(twiceArea-100) > 1e-9 {
		t.Errorf("%v is not half of the square", ring)
	}
}

func TestNamesStayTextInSVG(t *testing.T) {
	const name = "</text><a>&\x1b"
	decoder := xml.NewDecoder(bytes.NewReader(drawn(t, SVG, &Picture{Title: name, Marks: []Mark{{Name: name}}})))
	found := 0
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			t.Fatal(err)
		}
		if text, ok := token.(xml.CharData); ok && string(text) == `</text><a>&\x1b` {
			found++
		}
	}
	if found != 2 {
		t.Errorf("the name is there as text %d times, want the title and a label", found)
	}
}
