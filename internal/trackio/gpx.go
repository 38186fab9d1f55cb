package trackio

import (
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/encoding/htmlindex"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/jsontree"
)

var xmlRoot = regexp.MustCompile(`^<(gpx|kml|html)[\s>]`)

// The columns of a GPX file, named for their elements.
var gpxColumns = []string{"lon", "lat", "time", "speed", "course", "name", "desc", "cmt", "type", "track", "ele", "sym", "sat", "hdop", "fix", "hr", "cad", "atemp", "power"}

var gpxExtensions = []string{"speed", "course", "hr", "cad", "atemp", "power"}

// maxWaypointBytes bounds the waypoints that are kept in case a file has no track.
const maxWaypointBytes = 32 << 20

type gpxPoint struct {
	line  int64
	cells map[string]string
}

// A gpxReader walks a GPX file.
type gpxReader struct {
	file    string
	source  *tokenLimit
	decoder *xml.Decoder
	out     *transcript

	path      []string
	text      []byte
	track     string
	point     *gpxPoint
	depth     int // of point
	hasTrack  bool
	waypoints []*gpxPoint
	kept      int // bytes in waypoints
}

// readGPX reads the points of all tracks as one object. Waypoints and routes
// are places rather than movement, and count only in a file without a track.
func (s *session) readGPX(t *table, text *bufio.Reader, read func() error) error {
	t.Format, t.transcribed, t.nameless, t.speedUnit = "GPX", true, true, metresPerSecond
	t.isSparse = true
	t.setColumns(gpxColumns)
	g := &gpxReader{file: t.File, source: &tokenLimit{r: text}}
	g.decoder = xml.NewDecoder(g.source)
	g.decoder.Entity = xml.HTMLEntity
	g.decoder.CharsetReader = func(name string, r io.Reader) (io.Reader, error) {
		e, err := htmlindex.Get(name)
		if t.isDecoded || strings.HasPrefix(strings.ToLower(name), "utf") {
			return r, nil
		}
		if err != nil {
			return nil, errors.New("name it with --encoding")
		}
		return e.NewDecoder().Reader(r), nil
	}
	return s.readTranscript(t, read, g.transcribe)
}

func (g *gpxReader) transcribe(out *transcript) error {
	g.out = out
	for {
		g.source.used = 0
		token, err := g.decoder.Token()
		if errors.Is(err, io.EOF) {
			return g.finish()
		}
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			return g.errorf("the XML is broken: %s", syntax.Msg)
		}
		if errors.Is(err, delimited.ErrLongRecord) {
			return g.errorf("an element is longer than the limit of 1 MiB")
		}
		switch token := token.(type) {
		case xml.StartElement:
			err = g.open(token)
		case xml.CharData:
			g.text = append(g.text[:min(len(g.text), delimited.MaxRecord)], token...)
		case xml.EndElement:
			err = g.close()
		}
		if err != nil {
			return err
		}
	}
}

func (g *gpxReader) line() int64 {
	line, _ := g.decoder.InputPos()
	return int64(line)
}

func (g *gpxReader) errorf(format string, args ...any) error {
	return RowError{g.file, g.line(), fmt.Sprintf(format, args...)}
}

func (g *gpxReader) open(e xml.StartElement) error {
	name := strings.ToLower(e.Name.Local)
	if len(g.path) == 0 && name != "gpx" {
		return notTraceError{fmt.Errorf("%s: it is XML whose root is %s, not GPX; convert it", g.file, excerpt(name))}
	}
	if g.path, g.text = append(g.path, name), g.text[:0]; len(g.path) > jsontree.MaxDepth {
		return g.errorf("elements are nested deeper than the limit of %d", jsontree.MaxDepth)
	}
	switch name {
	case "trk":
		g.track = ""
	case "trkpt", "wpt", "rtept":
		g.point, g.depth = &gpxPoint{g.line(), map[string]string{"track": g.track}}, len(g.path)
		for _, a := range e.Attr {
			if a.Name.Local == "lon" || a.Name.Local == "lat" {
				g.point.cells[a.Name.Local] = a.Value
				g.kept += len(a.Value)
			}
		}
	}
	return nil
}

func (g *gpxReader) close() error {
	depth := len(g.path)
	name := g.path[depth-1]
	g.path = g.path[:depth-1]
	switch p := g.point; {
	case p == nil:
		if name == "name" && depth > 1 && g.path[depth-2] == "trk" {
			g.track = string(g.text)
		}
	case depth > g.depth:
		// Version 1.1 moved speed and course into extensions.
		if (depth == g.depth+1 && slices.Contains(gpxColumns, name)) || slices.Contains(gpxExtensions, name) {
			p.cells[name] = string(g.text)
			g.kept += len(g.text)
		}
	case name == "trkpt":
		g.point, g.hasTrack, g.waypoints = nil, true, nil
		return g.write(p)
	default:
		g.point = nil
		if g.kept += 100 * len(p.cells); !g.hasTrack && g.kept <= maxWaypointBytes {
			g.waypoints = append(g.waypoints, p)
		}
	}
	return nil
}

func (g *gpxReader) finish() error {
	if !g.hasTrack && g.kept > maxWaypointBytes {
		return g.errorf("there is no track, and the waypoints are over the limit of %d MiB", maxWaypointBytes>>20)
	}
	for _, p := range g.waypoints {
		if err := g.write(p); err != nil {
			return err
		}
	}
	return nil
}

func (g *gpxReader) write(p *gpxPoint) error {
	g.out.begin(p.line)
	for _, name := range gpxColumns {
		g.out.cell([]byte(p.cells[name]))
	}
	return g.out.end()
}

// A tokenLimit stops the XML decoder from gathering a token of any size.
type tokenLimit struct {
	r    *bufio.Reader
	used int
}

func (t *tokenLimit) ReadByte() (byte, error) {
	if t.used++; t.used > delimited.MaxRecord {
		return 0, delimited.ErrLongRecord
	}
	return t.r.ReadByte()
}

func (t *tokenLimit) Read(p []byte) (int, error) {
	if t.used > delimited.MaxRecord {
		return 0, delimited.ErrLongRecord
	}
	n, err := t.r.Read(p)
	t.used += n
	return n, err
}
