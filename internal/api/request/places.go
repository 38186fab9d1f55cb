package request

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// distanceUnits has each unit before any that it ends with.
var distanceUnits = []struct {
	name   string
	metres float64
}{{"nmi", 1852}, {"mi", 1609.344}, {"km", 1000}, {"m", 1}}

// ParseDistance reads a distance such as 50m, 1.5km, 2mi or 3nmi, and returns
// it in metres. A bare number is metres, or the plane's unit.
func ParseDistance(s string) (float64, error) {
	s, scale := strings.ToLower(strings.TrimSpace(s)), 1.0
	for _, unit := range distanceUnits {
		if number, ok := strings.CutSuffix(s, unit.name); ok {
			s, scale = number, unit.metres
			break
		}
	}
	n, err := parseNumber(s)
	switch {
	case err != nil || math.IsInf(n*scale, 0):
		return 0, errors.New("want a distance such as 50m, 1.5km, 2mi or 3nmi")
	case n < 0:
		return 0, errors.New("a distance cannot be negative")
	}
	return n * scale, nil
}

func parseNumber(s string) (float64, error) {
	n, err := strconv.ParseFloat(strings.TrimSpace(s), 64)
	if err != nil || math.IsNaN(n) || math.IsInf(n, 0) {
		return 0, fmt.Errorf("%.40q is not a finite number", s)
	}
	return n, nil
}

// fields splits s at its commas into as many parts as the pattern has.
func fields(s, pattern string) ([]string, error) {
	if got, want := strings.Count(s, ",")+1, strings.Count(pattern, ",")+1; got != want {
		return nil, fmt.Errorf("want %s: %d values with commas between, not %d", pattern, want, got)
	}
	return strings.Split(s, ","), nil
}

func pointOf(x, y string, plane bool) (p geo.Point, err error) {
	if p.X, err = parseNumber(x); err != nil {
		return p, err
	}
	if p.Y, err = parseNumber(y); err != nil || plane {
		return p, err
	}
	err = fixed.Earth.Check(p)
	if err != nil && fixed.Earth.Check(geo.Point{X: p.Y, Y: p.X}) == nil {
		err = fmt.Errorf("%w; longitude comes first", err)
	}
	return p, err
}

func parsePoint(s string, plane bool) (geo.Point, error) {
	f, err := fields(s, "LON,LAT")
	if err != nil {
		return geo.Point{}, err
	}
	return pointOf(f[0], f[1], plane)
}

func parseCircle(s string, plane bool) (c geo.Circle, err error) {
	f, err := fields(s, "LON,LAT,RADIUS")
	if err != nil {
		return c, err
	}
	if c.Center, err = pointOf(f[0], f[1], plane); err != nil {
		return c, err
	}
	c.Radius, err = ParseDistance(f[2])
	return c, err
}

// ParseBox reads WEST,SOUTH,EAST,NORTH.
func ParseBox(s string, plane bool) (b geo.Box, err error) {
	f, err := fields(s, "WEST,SOUTH,EAST,NORTH")
	if err != nil {
		return b, err
	}
	if b.Min, err = pointOf(f[0], f[1], plane); err != nil {
		return b, err
	}
	if b.Max, err = pointOf(f[2], f[3], plane); err != nil {
		return b, err
	}
	switch {
	case b.Min.Y > b.Max.Y:
		err = fmt.Errorf("south %v is above north %v; the order is west, south, east, north", b.Min.Y, b.Max.Y)
	case plane && b.Min.X > b.Max.X:
		err = fmt.Errorf("west %v is beyond east %v; the order is west, south, east, north", b.Min.X, b.Max.X)
	}
	return b, err
}
