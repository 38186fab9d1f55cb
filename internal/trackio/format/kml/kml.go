// Package kml reads KML. A KMZ file is a zip archive with one inside.
//
// Each placemark with a track is an object, named as the placemark is. Placemarks with a point
// count only in a file without a track, since loggers write both. Their name, their folder's
// name and their data are columns. Lines and polygons have no times, and are passed over.
package kml

import (
	"bytes"
	"encoding/xml"
	"regexp"
	"slices"
	"strconv"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/format/xmlwalk"
)

// Format is KML.
var Format = format.Format{Name: "KML", Starts: func(head []byte) bool { return xmlwalk.Root(head) == "kml" }, Read: read}

const (
	// maxHeldBytes bounds the times of a track that wait for their positions. It is also how
	// much of the points is held back in case a track follows.
	maxHeldBytes = 128 << 20
	itemBytes    = 32 // of a held text, beside its own
	maxColumns   = 1000
)

// The first columns. The name is that of a track's object, or a column like any other for a point.
const (
	timeColumn = iota
	lonColumn
	latColumn
	nameColumn
	folderColumn
)

// A feature is a document, a folder or a placemark. It inherits its container's time.
type feature struct {
	depth      int
	line       int64
	name, time []byte
}

type row struct {
	line  int64
	cells [][]byte
}

type reader struct {
	xmlwalk.Walker
	out      *format.Writer
	features []feature // those that are open

	// Of the open placemark.
	points [][]byte
	data   [][]byte // by column
	field  string   // the name of its open item of data

	// A track lists times and positions apart, and these have no partner yet.
	whens, coords [][]byte
	waiting       int // bytes
	hasTrack      bool
	unnamed       int // placemarks with a track

	held      []row
	heldBytes int
}

func read(in *format.Input, out *format.Writer) error {
	out.Columns, out.IsSparse = []string{"time", "lon", "lat", "name", "folder"}, true
	r := &reader{out: out, features: []feature{{}}}
	if err := r.Walk(in, r.open, r.leave); err != nil {
		return err
	}
	if !r.hasTrack && r.heldBytes == 0 {
		return format.NotTraceError("it is KML with no track and no point; its lines and polygons have no times")
	}
	return r.release()
}

func (r *reader) feature() *feature { return &r.features[len(r.features)-1] }

func (r *reader) open(name string, attributes []xml.Attr) error {
	switch name {
	case "document", "folder", "placemark":
		r.features = append(r.features, feature{depth: len(r.Path), line: r.Line(), time: r.feature().time})
		r.points, r.data = nil, nil
	case "data", "simpledata":
		r.field = ""
		if i := slices.IndexFunc(attributes, func(a xml.Attr) bool { return a.Name.Local == "name" }); i >= 0 {
			r.field = attributes[i].Value
		}
	case "track":
		if !r.hasTrack && r.heldBytes <= maxHeldBytes {
			r.held, r.out.Columns = nil, []string{"time", "lon", "lat", "id"}
			r.out.Settle()
		}
		if r.hasTrack = true; len(r.feature().name) == 0 {
			r.unnamed++
			r.feature().name = strconv.AppendInt([]byte("track "), int64(r.unnamed), 10)
		}
	}
	return nil
}

func (r *reader) leave(name string, text []byte) error {
	f, depth := r.feature(), len(r.Path)
	switch parent := r.Parent(); {
	case depth == f.depth:
		defer func() { r.features = r.features[:len(r.features)-1] }()
		return r.writePoints()
	case name == "name" && depth == f.depth+1:
		f.name = bytes.Clone(delimited.Trim(text))
	case depth == f.depth+2 && (name == "when" && parent == "timestamp" || name == "begin" && parent == "timespan"):
		f.time = bytes.Clone(text)
	case name == "coordinates" && parent == "point":
		r.points = append(r.points[:min(len(r.points), 1)], bytes.Clone(text)) // Two are enough to tell that there are several.
	case name == "simpledata", name == "value" && parent == "data":
		return r.setData(text)
	case parent == "track" && (name == "when" || name == "coord"):
		return r.pair(name, bytes.Clone(text))
	case name == "track":
		return r.endTrack()
	}
	return nil
}

func (r *reader) setData(text []byte) error {
	if r.out.IsSettled() || r.field == "" {
		return nil
	}
	column := slices.Index(r.out.Columns[folderColumn+1:], r.field) + folderColumn + 1
	if column == folderColumn {
		if column = len(r.out.Columns); column == maxColumns {
			return r.Errorf("its placemarks have more kinds of data than the limit of %d", maxColumns)
		}
		if slices.Contains(r.out.Columns, r.field) {
			return nil // The placemark's own comes first.
		}
		r.out.Columns = append(r.out.Columns, r.field)
	}
	r.data = append(r.data, make([][]byte, max(column+1-len(r.data), 0))...)
	r.data[column] = bytes.Clone(text)
	return nil
}

var separator = regexp.MustCompile(`\s*,\s*|\s+`)

// position returns the longitude and the latitude, which come first among the coordinates.
func position(text []byte) (lon, lat []byte) {
	parts := append(separator.Split(string(delimited.Trim(text)), 3), "")
	return []byte(parts[0]), []byte(parts[1])
}

// pair takes in a time or a position of a track, and writes it if its partner has come.
func (r *reader) pair(name string, text []byte) error {
	if r.waiting += len(text) + itemBytes; r.waiting > maxHeldBytes {
		return r.Errorf("a track's times are over the limit of %d MiB; split it", maxHeldBytes>>20)
	}
	if name == "when" {
		r.whens = append(r.whens, text)
	} else {
		r.coords = append(r.coords, text)
	}
	if len(r.whens) == 0 || len(r.coords) == 0 {
		return nil
	}
	when, coord := r.whens[0], r.coords[0]
	r.whens, r.coords, r.waiting = r.whens[1:], r.coords[1:], r.waiting-len(when)-len(coord)-2*itemBytes
	lon, lat := position(coord)
	if len(lon) == 0 {
		return nil // That is how KML writes a time without a fix.
	}
	return r.out.Row(r.Line(), when, lon, lat, r.feature().name)
}

func (r *reader) endTrack() error {
	if extra := len(r.whens) - len(r.coords); extra != 0 {
		return r.Errorf("the numbers of a track's times and positions differ by %d, so they cannot be paired", max(extra, -extra))
	}
	return nil
}

// writePoints ends a feature.
func (r *reader) writePoints() error {
	f, points := r.feature(), r.points
	if r.points = nil; len(points) == 0 || r.out.IsSettled() {
		return nil
	}
	if len(points) > 1 {
		return r.out.Reject(f.line, format.BadPosition, "the placemark has several points")
	}
	cells := append(r.data, make([][]byte, max(folderColumn+1-len(r.data), 0))...) //nolint:gocritic // the data are spent
	cells[timeColumn], cells[nameColumn], cells[folderColumn] = f.time, f.name, r.features[len(r.features)-2].name
	cells[lonColumn], cells[latColumn] = position(points[0])
	for _, cell := range cells {
		r.heldBytes += len(cell) + itemBytes
	}
	if r.held, r.data = append(r.held, row{f.line, cells}), nil; r.heldBytes > maxHeldBytes {
		return r.release()
	}
	return nil
}

func (r *reader) release() error {
	for _, row := range r.held {
		if err := r.out.Row(row.line, row.cells...); err != nil {
			return err
		}
	}
	r.held = nil
	return nil
}
