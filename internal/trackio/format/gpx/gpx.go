// Package gpx reads GPX.
//
// The points of all tracks are one object. Waypoints and routes are places rather than
// movement, and count only in a file without a track.
package gpx

import (
	"bytes"
	"encoding/xml"
	"slices"

	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/format/xmlwalk"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// Format is GPX.
var Format = format.Format{Name: "GPX", Starts: func(head []byte) bool { return xmlwalk.Root(head) == "gpx" }, Read: read}

var (
	// The columns are named for their elements. Version 1.1 moved speed and course into extensions.
	extensions = []string{"speed", "course", "hr", "cad", "atemp", "power"}
	columns    = slices.Concat([]string{"track", "lon", "lat", "time", "name", "desc", "cmt", "type", "ele", "sym", "sat", "hdop", "fix"}, extensions)
)

// maxWaypointBytes bounds the waypoints that are kept in case a file has no track.
const maxWaypointBytes = 32 << 20

type point struct {
	line  int64
	cells [][]byte
}

type reader struct {
	xmlwalk.Walker
	out *format.Writer

	track     []byte
	point     *point
	depth     int // of point
	hasTrack  bool
	waypoints []*point
	kept      int // bytes in waypoints
}

func read(in *format.Input, out *format.Writer) error {
	out.Columns, out.IsSparse, out.IsOneObject, out.SpeedUnit = columns, true, true, vocab.MetresPerSecond
	out.Settle()
	r := &reader{out: out}
	if err := r.Walk(in, r.open, r.leave); err != nil {
		return err
	}
	if !r.hasTrack && r.kept > maxWaypointBytes {
		return r.Errorf("there is no track, and the waypoints are over the limit of %d MiB", maxWaypointBytes>>20)
	}
	for _, p := range r.waypoints {
		if err := out.Row(p.line, p.cells...); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) open(name string, attributes []xml.Attr) error {
	switch name {
	case "trk":
		r.track = nil
	case "trkpt", "wpt", "rtept":
		r.point, r.depth = &point{r.Line(), make([][]byte, len(columns))}, len(r.Path)
		r.point.cells[0] = r.track
		for _, a := range attributes {
			if a.Name.Local == "lon" || a.Name.Local == "lat" {
				r.set(a.Name.Local, []byte(a.Value))
			}
		}
	}
	return nil
}

func (r *reader) set(name string, text []byte) {
	if i := slices.Index(columns, name); i >= 0 {
		r.point.cells[i] = bytes.Clone(text)
		r.kept += len(text)
	}
}

func (r *reader) leave(name string, text []byte) error {
	const pointSize = 500 // without its texts
	switch p, depth := r.point, len(r.Path); {
	case p == nil:
		if name == "name" && r.Parent() == "trk" {
			r.track = bytes.Clone(text)
		}
	case depth > r.depth:
		if depth == r.depth+1 || slices.Contains(extensions, name) {
			r.set(name, text)
		}
	case name == "trkpt":
		r.point, r.hasTrack, r.waypoints = nil, true, nil
		return r.out.Row(p.line, p.cells...)
	default:
		r.point = nil
		if r.kept += pointSize; !r.hasTrack && r.kept <= maxWaypointBytes {
			r.waypoints = append(r.waypoints, p)
		}
	}
	return nil
}
