package trackio

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
)

// maxZoneBytes leaves some 100 bytes for each of [geo.MaxVertices].
const maxZoneBytes = 256 << 20

// A Zone is a feature of a GeoJSON file that has an area.
type Zone struct {
	Name string
	// Polygon is as written, which suits a plane; see [Zone.OnEarth].
	Polygon geo.Polygon
	crs     scalar.CRS
}

// A geoObject is any object of GeoJSON.
type geoObject struct {
	Type        string
	ID          json.RawMessage
	Properties  map[string]json.RawMessage
	Features    []geoObject
	Geometry    *geoObject
	Geometries  []geoObject
	Coordinates json.RawMessage
	CRS         json.RawMessage
}

// system returns the system of coordinates that o or its geometry states, as GeoJSON of 2008 may.
func (o *geoObject) system() scalar.CRS {
	var stated struct {
		Properties struct{ Name, Code json.RawMessage }
	}
	if json.Unmarshal(o.CRS, &stated) != nil && o.Geometry != nil {
		return o.Geometry.system()
	}
	return scalar.CRS(cmp.Or(scalarText(stated.Properties.Name), scalarText(stated.Properties.Code)))
}

// ReadZones returns a zone for each feature of a GeoJSON file that has polygons.
// A zone is named by the given property. If that is "", it is named by a
// property called name in any case, or its id, or its number from 1.
func ReadZones(r io.Reader, name, property string) ([]Zone, error) {
	features, err := readFeatures(r)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	var zones []Zone
	for i, feature := range features {
		zone := Zone{crs: feature.system()}
		if zone.Polygon, err = feature.appendParts(nil); err == nil && len(zone.Polygon) > 0 {
			zone.Name, err = feature.name(property, i+1)
			zones = append(zones, zone)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: feature %d: %w", name, i+1, err)
		}
	}
	if len(zones) == 0 {
		return nil, fmt.Errorf("%s: it has no Polygon or MultiPolygon", name)
	}
	return zones, nil
}

func readFeatures(r io.Reader) (features []geoObject, err error) {
	limited := &io.LimitedReader{R: r, N: maxZoneBytes}
	buffered := bufio.NewReader(&stickyReader{r: limited})
	head, _ := buffered.Peek(sniffSize) // an error comes again
	text, _ := decode(buffered, head, nil)
	for decoder := json.NewDecoder(text); ; {
		var o geoObject
		switch err := decoder.Decode(&o); {
		case limited.N == 0:
			return nil, fmt.Errorf("it is larger than the limit of %d MiB; simplify it", maxZoneBytes>>20)
		case errors.Is(err, io.EOF):
			return features, nil
		case err != nil:
			return nil, fmt.Errorf("it is not GeoJSON (%s)", describeJSONError(err))
		case o.Type == "FeatureCollection":
			for _, feature := range o.Features {
				if feature.CRS == nil {
					feature.CRS = o.CRS
				}
				features = append(features, feature)
			}
		default:
			features = append(features, o)
		}
	}
}

func describeJSONError(err error) string {
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Sprintf("an unexpected %s near byte %d", e.Value, e.Offset)
	}
	return err.Error()
}

func (o *geoObject) appendParts(parts geo.Polygon) (_ geo.Polygon, err error) {
	var polygons [][][][]*float64 // a null must not pass for 0
	switch {
	case o.Geometry != nil:
		return o.Geometry.appendParts(parts)
	case o.Type == "GeometryCollection":
		for i := 0; i < len(o.Geometries) && err == nil; i++ {
			parts, err = o.Geometries[i].appendParts(parts)
		}
		return parts, err
	case o.Type == "Polygon":
		polygons = append(polygons, nil)
		err = json.Unmarshal(o.Coordinates, &polygons[0])
	case o.Type == "MultiPolygon":
		err = json.Unmarshal(o.Coordinates, &polygons)
	}
	if err != nil {
		return nil, fmt.Errorf("its coordinates are not those of a %s", o.Type)
	}
	for _, polygon := range polygons {
		rings := make([]geo.Ring, len(polygon))
		for i, positions := range polygon {
			for _, p := range positions {
				if len(p) < 2 || p[0] == nil || p[1] == nil {
					return nil, errors.New("a position lacks a coordinate")
				}
				rings[i] = append(rings[i], geo.Point{X: *p[0], Y: *p[1]})
			}
		}
		if len(rings) > 0 {
			parts = append(parts, geo.Part{Outline: rings[0], Holes: rings[1:]})
		}
	}
	return parts, nil
}

func (o *geoObject) name(property string, number int) (string, error) {
	keys := slices.Sorted(maps.Keys(o.Properties))
	want := cmp.Or(property, "name")
	value, ok := o.Properties[want]
	if i := slices.IndexFunc(keys, func(key string) bool { return strings.EqualFold(key, want) }); !ok && i >= 0 {
		value, ok = o.Properties[keys[i]], true
	}
	if !ok && property != "" && (property != "id" || o.ID == nil) {
		return "", fmt.Errorf("it has no property %q (--zone-name); it has %s", property, scalar.List(keys))
	}
	return cmp.Or(scalarText(value), scalarText(o.ID), strconv.Itoa(number)), nil
}

// scalarText returns a string's text, "" for null, and any other value as written.
func scalarText(value json.RawMessage) (text string) {
	if json.Unmarshal(value, &text) != nil {
		return string(value)
	}
	return text
}
