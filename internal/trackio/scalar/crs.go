package scalar

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
)

// A CRS is a coordinate reference system as a file names it, such as EPSG:3857. "" is not stated.
type CRS string

var (
	crsCode = regexp.MustCompile(`(?i)^(?:.*(?:epsg|esri|srid)(?:.*\D)?)?(\d{4,6})$`)
	// WGS 84, and the datums of today that are within about two metres of it.
	degreeCodes   = []int{4326, 4979, 4258, 4269, 6318, 4617, 4283, 7844, 4167, 4674, 4490, 4612, 6668}
	mercatorCodes = []int{3857, 3785, 900913, 102100, 102113}
)

// EPSG returns the system of a code. PostGIS has 0 for none.
func EPSG(code int) CRS {
	if code <= 0 {
		return ""
	}
	return CRS("EPSG:" + strconv.Itoa(code))
}

// IsMercator tells Web Mercator from longitude and latitude. Any other system is an error.
func (c CRS) IsMercator() (bool, error) {
	code := 0
	if match := crsCode.FindStringSubmatch(string(c)); match != nil {
		code, _ = strconv.Atoi(match[1]) // they are digits
	}
	name := strings.NewReplacer(" ", "", "-", "", "_", "").Replace(strings.ToUpper(string(c)))
	switch {
	case slices.Contains(mercatorCodes, code) || name == "WGS84/PSEUDOMERCATOR":
		return true, nil
	case slices.Contains(degreeCodes, code) || slices.Contains([]string{"", "0", "WGS84", "WGS1984", "GCSWGS1984", "SRID:0"}, name) ||
		code == 0 && strings.Contains(name, "CRS84"):
		return false, nil
	case code != 0:
		c = EPSG(code)
	}
	return false, fmt.Errorf("the coordinates are in %s, and only WGS 84 and Web Mercator are read on Earth; "+
		"convert them to EPSG:4326, or give --plane", Excerpt(string(c)))
}

// FromMercator returns the longitude and latitude of a point of Web Mercator.
func FromMercator(p geo.Point) geo.Point {
	const radius, degrees = 6_378_137, 180 / math.Pi
	return geo.Point{X: p.X / radius * degrees, Y: math.Atan(math.Sinh(p.Y/radius)) * degrees}
}
