package request

import (
	"bytes"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

// polygonName stands in messages for the GeoJSON text, which has no name here.
const polygonName = "polygon"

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
	polygon, err := trackio.ReadPolygon(bytes.NewReader(r.Polygon), polygonName)
	if err != nil {
		return nil, invalid("--%v", err)
	}
	return polygon, nil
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
	features, err := trackio.ReadZones(bytes.NewReader(r.Polygon), polygonName, r.ZoneName)
	if err != nil {
		return nil, invalid("--%v", err)
	}
	zones := make([]Zone, len(features))
	for i, feature := range features {
		zones[i] = Zone{feature.Name, feature.Polygon}
	}
	return zones, nil
}
