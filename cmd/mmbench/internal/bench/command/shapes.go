package command

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

// readShapes returns the polygons of a GeoJSON file, or if it has none its lines.
func readShapes(path string) (bench.ShapeTable, error) {
	table := bench.ShapeTable{Name: "of " + filepath.Base(path)}
	text, err := os.ReadFile(path)
	if err != nil {
		return table, err
	}
	var paths [][]geo.Point
	zones, noZones := trackio.ReadZones(bytes.NewReader(text), path, "")
	lines, noLines := trackio.ReadLines(bytes.NewReader(text), path, "")
	if (noZones == nil) == (noLines == nil) {
		return table, errors.Join(fmt.Errorf("--shapes %s must have polygons or lines, and not both", path), noZones, noLines)
	}
	for _, zone := range zones {
		for _, part := range zone.Polygon {
			for _, ring := range append([]geo.Ring{part.Outline}, part.Holes...) {
				paths = append(paths, ring)
			}
		}
	}
	for _, line := range lines {
		paths = append(paths, line.Points)
	}
	isOutside := func(p geo.Point) bool { return !(p.X >= -180 && p.X <= 180 && p.Y >= -90 && p.Y <= 90) }
	if slices.ContainsFunc(paths, func(points []geo.Point) bool { return len(points) == 0 || slices.ContainsFunc(points, isOutside) }) {
		return table, fmt.Errorf("--shapes %s has an empty shape, or a point outside -180..180 and -90..90", path)
	}
	for _, zone := range zones {
		table.Shapes = append(table.Shapes, bench.PolygonShape(zone.Polygon))
	}
	for _, line := range lines {
		table.Shapes = append(table.Shapes, bench.LineShape(line.Points))
	}
	return table, nil
}
