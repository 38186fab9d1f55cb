package trackio

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
)

// A Line is a LineString of a GeoJSON file, with the name of its feature.
type Line struct {
	Name string
	// Points are as written, which suits a plane; see [Line.OnEarth].
	Points []geo.Point
	crs    scalar.CRS
}

// ReadLines returns each LineString of a GeoJSON file, and each part of a MultiLineString.
// Features are named as by [ReadZones]. The name is for messages.
func ReadLines(r io.Reader, name, property string) ([]Line, error) {
	features, err := readFeatures(r)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	var lines []Line
	for i, feature := range features {
		var own string
		parts, err := feature.appendLines(nil)
		if err == nil && len(parts) > 0 {
			own, err = feature.name(property, i+1)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: feature %d: %w", name, i+1, err)
		}
		for _, points := range parts {
			lines = append(lines, Line{own, points, feature.system()})
		}
	}
	if len(lines) == 0 {
		return nil, fmt.Errorf("%s: it has no LineString or MultiLineString", name)
	}
	return lines, nil
}

func (o *geoObject) appendLines(lines [][]geo.Point) (_ [][]geo.Point, err error) {
	var parts [][][]*float64 // a null must not pass for 0
	switch {
	case o.Geometry != nil:
		return o.Geometry.appendLines(lines)
	case o.Type == "GeometryCollection":
		for i := 0; i < len(o.Geometries) && err == nil; i++ {
			lines, err = o.Geometries[i].appendLines(lines)
		}
		return lines, err
	case o.Type == "LineString":
		parts = append(parts, nil)
		err = json.Unmarshal(o.Coordinates, &parts[0])
	case o.Type == "MultiLineString":
		err = json.Unmarshal(o.Coordinates, &parts)
	}
	if err != nil {
		return nil, fmt.Errorf("its coordinates are not those of a %s", o.Type)
	}
	for _, positions := range parts {
		if len(positions) < 2 {
			return nil, errors.New("a line needs two positions or more")
		}
		points := make([]geo.Point, len(positions))
		for i, p := range positions {
			if len(p) < 2 || p[0] == nil || p[1] == nil {
				return nil, errors.New("a position lacks a coordinate")
			}
			points[i] = geo.Point{X: *p[0], Y: *p[1]}
		}
		lines = append(lines, points)
	}
	return lines, nil
}
