package server

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/feature/fence"
)

var (
	fenceNameParam  = request.Param{Name: "name", Example: "harbour", Help: "the fence's name"}
	fenceLimitParam = request.Param{
		Name: "limit", Type: request.Integer, Example: "100", Default: strconv.Itoa(fence.MaxFences), Help: "only the first so many",
	}
)

// A fenceJSON has one of Box, Circle and Polygon, each as it would be sent.
type fenceJSON struct {
	Name    string        `json:"name"`
	Tags    []string      `json:"tags"`
	Where   string        `json:"where,omitempty" doc:"the condition"`
	Box     []float64     `json:"box,omitempty" doc:"west, south, east, north"`
	Circle  []float64     `json:"circle,omitempty" doc:"longitude, latitude, radius"`
	Polygon *multiPolygon `json:"polygon,omitempty" doc:"a GeoJSON MultiPolygon"`
}

type multiPolygon struct {
	Type        string           `json:"type"`
	Coordinates [][][][2]float64 `json:"coordinates"`
}

func describeFence(f engine.Fence) fenceJSON {
	out := fenceJSON{Name: f.Name, Tags: orEmpty(f.Tags), Where: f.Where.String()}
	switch region := f.Region.(type) {
	case geo.Box:
		out.Box = edges(region)
	case geo.Circle:
		out.Circle = []float64{region.Center.X, region.Center.Y, region.Radius}
	case geo.Polygon:
		out.Polygon = &multiPolygon{Type: "MultiPolygon"}
		for _, part := range region {
			rings := [][][2]float64{closedRing(part.Outline)}
			for _, hole := range part.Holes {
				rings = append(rings, closedRing(hole))
			}
			out.Polygon.Coordinates = append(out.Polygon.Coordinates, rings)
		}
	}
	return out
}

func edges(b geo.Box) []float64 { return []float64{b.Min.X, b.Min.Y, b.Max.X, b.Max.Y} }

func closedRing(ring geo.Ring) (positions [][2]float64) {
	for _, p := range ring {
		positions = append(positions, [2]float64{p.X, p.Y})
	}
	if ring[0] != ring[len(ring)-1] {
		positions = append(positions, positions[0])
	}
	return positions
}

// getFences encodes one fence at a time, as there may be a million.
func getFences(x *exchange) error {
	limit, err := x.number(fenceLimitParam, 1, fence.MaxFences)
	if err != nil {
		return err
	}
	fences, err := x.collection().Fences(x.ctx)
	if err != nil {
		return err
	}
	x.Header().Set("Content-Type", render.ContentType(render.JSON))
	out, before := bufio.NewWriter(x), ""
	fmt.Fprint(out, "[")
	for _, f := range fences[:min(limit, len(fences))] {
		text, err := json.Marshal(describeFence(f))
		if err := cmp.Or(err, x.ctx.Err()); err != nil {
			return err
		}
		if _, err := fmt.Fprintf(out, "%s%s", before, text); err != nil {
			return err
		}
		before = ",\n"
	}
	fmt.Fprintln(out, "]")
	return out.Flush()
}

func postFences(x *exchange) error {
	polygon, err := x.document()
	if err != nil {
		return err
	}
	r, err := x.parse(polygon)
	if err != nil {
		return err
	}
	fences, err := fencesOf(r, x.value(fenceNameParam))
	if err != nil {
		return err
	}
	if err := x.collection().SetFences(x.ctx, fences); err != nil {
		return err
	}
	r.Collection = x.value(collectionParam)
	x.warnOfNames(r)
	return x.done(nil)
}

func fencesOf(r *request.Request, name string) (fences []engine.Fence, err error) {
	where, err := r.Condition()
	switch {
	case err != nil:
		return nil, err
	case r.Box == nil && r.Circle == nil && r.Polygon == nil:
		return nil, errorf(http.StatusBadRequest, "a fence needs box, circle, or GeoJSON as the body")
	case (name == "") == (r.ZoneName == ""):
		return nil, errorf(http.StatusBadRequest, "give either name, for one fence, or zone-name, for a fence for each feature")
	case name != "":
		region, err := r.Region()
		return []engine.Fence{{Name: name, Region: region, Tags: r.Tags, Where: where}}, err
	}
	zones, err := r.Zones()
	// Features of one name are the parts of one fence.
	places := make(map[string]int)
	for _, zone := range zones {
		i, seen := places[zone.Name]
		if !seen {
			i, places[zone.Name] = len(fences), len(fences)
			fences = append(fences, engine.Fence{Name: zone.Name, Tags: r.Tags, Where: where})
		}
		parts, _ := fences[i].Region.(geo.Polygon)
		more, _ := zone.Region.(geo.Polygon)
		parts = append(parts, more...)
		fences[i].Region = parts
	}
	return fences, err
}

func deleteFence(x *exchange) error {
	name := x.value(fenceNameParam)
	found, err := x.collection().DropFence(x.ctx, name)
	if err == nil && !found {
		return errorf(http.StatusNotFound, "there is no fence %.100q", name)
	}
	return x.done(err)
}
