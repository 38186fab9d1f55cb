package request

import (
	"bytes"
	"cmp"
	"fmt"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

// polygonName stands in messages for the GeoJSON text, which has no name here.
const polygonName = "polygon"

var longEdgesParam = switchParam("long-edges", "an edge of the GeoJSON that spans more than 180 degrees goes the long way, as in RFC 7946",
	func(r *Request) *bool { return &r.LongEdges })

// A Zone is a region with a name.
type Zone struct {
	Name   string
	Region geo.Region
}

// Region returns the place that r asks about, or nil if that is everywhere. Of
// GeoJSON it is all the polygons together. Its error is an [*Error].
func (r *Request) Region() (geo.Region, error) {
	switch {
	case r.Box != nil:
		return *r.Box, nil
	case r.Circle != nil:
		return *r.Circle, nil
	case r.Polygon == nil:
		return nil, nil
	}
	features, _, err := r.features("")
	if err != nil {
		return nil, err
	}
	var all geo.Polygon
	for _, feature := range features {
		all = append(all, feature.Polygon...)
	}
	return all, nil
}

// features reads the GeoJSON. It also returns the name of one with an edge that may be meant the long way.
func (r *Request) features(property string) (features []trackio.Zone, doubtful string, err error) {
	if features, err = trackio.ReadZones(bytes.NewReader(r.Polygon), polygonName, property); err != nil {
		return nil, "", invalid("--%v", err)
	}
	for i := 0; i < len(features) && !r.Plane; i++ {
		feature := &features[i]
		var isInDoubt bool
		if feature.Polygon, isInDoubt, err = feature.OnEarth(r.LongEdges); err != nil {
			return nil, "", invalid("--polygon: %v", err)
		}
		if isInDoubt {
			doubtful = cmp.Or(doubtful, feature.Name)
		}
	}
	return features, doubtful, nil
}

// EdgeWarning returns a warning if GeoJSON's own rule would read r's polygon otherwise, or else "".
func (r *Request) EdgeWarning() string {
	if r.LongEdges || r.Plane || !trackio.MayHaveLongEdges(r.Polygon) {
		return ""
	}
	if _, doubtful, _ := r.features(""); doubtful != "" { // a failure is left for the query to report
		return fmt.Sprintf("zone %+.60q has an edge that spans more than 180 degrees, which is read the short way, across the antimeridian; "+
			"--long-edges reads it the long way, as RFC 7946 does", doubtful)
	}
	return ""
}

// Zones returns the place that r asks about as zones: one named "box" or
// "circle", or one for each feature of the GeoJSON. Its error is an [*Error].
func (r *Request) Zones() ([]Zone, error) {
	switch {
	case r.Box != nil:
		return []Zone{{boxParam.Name, *r.Box}}, nil
	case r.Circle != nil:
		return []Zone{{circleParam.Name, *r.Circle}}, nil
	case r.Polygon == nil:
		return nil, nil
	}
	features, _, err := r.features(r.ZoneName)
	if err != nil {
		return nil, err
	}
	zones := make([]Zone, len(features))
	for i, feature := range features {
		zones[i] = Zone{feature.Name, feature.Polygon}
	}
	return zones, nil
}
