package index

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

const radians = math.Pi / 180

// A Metric orders places by their great-circle distance from one point. Its keys
// are haversines, which cost a few multiplications where a distance would cost a
// root and an arcsine, so a comparison index pays little for being on a sphere.
type Metric struct {
	from     geo.Point
	sin, cos float64
}

// NewMetric returns the metric from p.
func NewMetric(p geo.Point) Metric {
	sin, cos := math.Sincos(p.Y * radians)
	return Metric{from: p, sin: sin, cos: cos}
}

// Point returns the key of a point.
func (m *Metric) Point(x, y float64) float64 {
	east, north := sine((x-m.from.X)*(radians/2)), sine((y-m.from.Y)*(radians/2))
	cos := m.cos*(1-2*north*north) - m.sin*sine((y-m.from.Y)*radians)
	return north*north + m.cos*cos*east*east
}

// Box returns a key that no point of the box is below.
func (m *Metric) Box(west, south, east, north float64) float64 {
	var across, along float64
	if x := m.from.X; x < west {
		across = min(west-x, x+360-east)
	} else if x > east {
		across = min(x-east, west+360-x)
	}
	if y := m.from.Y; y < south {
		along = south - y
	} else if y > north {
		along = y - north
	}
	across, along = belowSine(across*(radians/2)), belowSine(along*(radians/2))
	far := max(north-m.from.Y, m.from.Y-south) * radians
	cos := max(m.cos*(1-far*far/2)-math.Abs(m.sin)*far, 0)
	return (along*along + m.cos*cos*across*across) * (1 - 1e-9)
}

// Pos returns the key of a stored position.
func (m *Metric) Pos(p fixed.Pos) float64 { return m.Point(degrees(p)) }

// Rect is [Metric.Box] for stored positions.
func (m *Metric) Rect(r fixed.Rect) float64 {
	west, south := degrees(r.Min)
	east, north := degrees(r.Max)
	return m.Box(west, south, east, north)
}

// Metres returns the distance that a key stands for.
func Metres(key float64) float64 { return 2 * geo.EarthRadius * math.Asin(math.Sqrt(min(key, 1))) }

func degrees(p fixed.Pos) (x, y float64) { return float64(p.X())*1e-7 - 180, float64(p.Y())*1e-7 - 90 }

func sine(x float64) float64 {
	if xx := x * x; xx < 1e-3 {
		return x * (1 - xx*(1.0/6-xx*(1.0/120)))
	}
	return math.Sin(x)
}

// belowSine is at most the sine of an angle from 0 to a right angle.
func belowSine(x float64) float64 { return x * (1 - x*x*(1.0/6)) }
