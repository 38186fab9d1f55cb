package scalar

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/mmgrid/mmgrid/geo"
)

// An Order says which coordinate is first in a cell that holds both.
type Order uint8

// The orders.
const (
	LonFirst Order = iota + 1
	LatFirst
)

// A Form says how much a point's spelling tells of its order.
type Form uint8

// The forms.
const (
	// NoPoint is the form of a cell that holds something else.
	NoPoint Form = iota
	// Pair is two bare numbers.
	Pair
	// Geometry has x first by its standard, which some publishers break: WKT, WKB, GeoJSON, R's sf.
	Geometry
	// Labelled says which is which, and has been put in the order x, y.
	Labelled
)

// A Point is a cell's two coordinates, in the order written unless they are [Labelled].
type Point struct {
	geo.Point
	Form Form
	SRID int // 0 if none is stated
}

// ParsePoint returns the point in a cell.
func ParsePoint(cell []byte) Point {
	if len(cell) >= 2*wkbPointSize && (cell[0] == '0' || cell[0] == '\\') {
		if raw, err := hex.AppendDecode(make([]byte, 0, 64), bytes.TrimPrefix(bytes.TrimPrefix(cell, []byte(`\x`)), []byte("0x"))); err == nil {
			return DecodeWKB(raw)
		}
	}
	const longest = 400
	switch open := bytes.IndexAny(cell, "(["); {
	case len(cell) < len("1 2") || len(cell) > longest:
		return Point{}
	case cell[0] == '{':
		return parseObject(cell)
	case bytes.HasPrefix(cell, []byte("geo:")): // RFC 5870
		pair, _, _ := bytes.Cut(cell[len("geo:"):], []byte(";"))
		return latitudeFirst(parsePair(pair, 3))
	case open < 0:
		return parseBare(cell)
	case cell[len(cell)-1] == ')' || cell[len(cell)-1] == ']':
		return parseCall(bytes.TrimSpace(cell[:open]), cell[open+1:len(cell)-1])
	}
	return Point{}
}

// MayBePoint is a quick test for the spellings that can be nothing but a point.
func MayBePoint(cell []byte) bool {
	return len(cell) > len("geo:1,2") && slices.Contains([]string{"POIN", "Poin", "SRID", "geo:", "0101"}, string(cell[:4])) && ParsePoint(cell).Form > Pair
}

// parseCall reads coordinates in brackets, after a name or none.
func parseCall(name, inside []byte) Point {
	p := parsePair(inside, 4) // with a height and a measure
	if len(name) == 0 || p.Form == NoPoint {
		return p
	}
	var buffer [32]byte
	upper := buffer[:0]
	for _, c := range name[:min(len(name), len(buffer))] {
		if c-'a' < 26 {
			c &^= 0x20
		}
		upper = append(upper, c)
	}
	if srid, rest, ok := bytes.Cut(upper, []byte(";")); ok {
		p.SRID, _ = strconv.Atoi(string(bytes.TrimPrefix(srid, []byte("SRID=")))) // 0 is none
		upper = rest
	}
	switch {
	case bytes.HasPrefix(upper, []byte("LAT")) || bytes.HasPrefix(upper, []byte("GEOPOINT")): // as Android and Firebase print one
		return latitudeFirst(p)
	case string(upper) == "C" || bytes.Contains(upper, []byte("POINT")) && !bytes.Contains(upper, []byte("MULTI")):
		p.Form = max(p.Form, Geometry)
		return p
	}
	return Point{}
}

func latitudeFirst(p Point) Point {
	if p.Form == Pair {
		p.X, p.Y, p.Form = p.Y, p.X, Labelled
	}
	return p
}

// parsePair reads the first two of at most so many numbers.
func parsePair(cell []byte, most int) (p Point) {
	if bytes.Contains(cell, []byte(",,")) || bytes.HasPrefix(cell, []byte(",")) {
		return Point{}
	}
	var parts [2][]byte
	n := 0
	for part := range bytes.FieldsFuncSeq(cell, func(r rune) bool { return r == ' ' || r == ',' || r == ';' }) {
		if n < len(parts) {
			parts[n] = part
		}
		n++
	}
	hasDecimalCommas := n > 2 && !bytes.Contains(cell, []byte(".")) && bytes.Contains(cell, []byte(",")) && bytes.Contains(cell, []byte(" "))
	var okX, okY bool
	p.X, okX = Coordinate(parts[0], '.', "")
	p.Y, okY = Coordinate(parts[1], '.', "")
	if okX && okY && n <= most && !hasDecimalCommas {
		p.Form = Pair
		return p
	}
	return parseLettered(cell)
}

var (
	lettersAfter  = regexp.MustCompile(`^([^NSEWnsew]+[NSEWnsew])[ ,;/]*([^NSEWnsew]+[NSEWnsew])$`)
	lettersBefore = regexp.MustCompile(`^([NSEW][^NSEW]+?)[ ,;/]*([NSEW][^NSEW]+)$`)
	iso6709       = regexp.MustCompile(`^([-+]\d\d(?:\.\d+)?)([-+]\d{3}(?:\.\d+)?)(?:[-+][\d.]+)?(?:CRSWGS_84)?/?$`)
)

func parseBare(cell []byte) Point {
	if cell[0] == '+' || cell[len(cell)-1] == '/' {
		if match := iso6709.FindSubmatch(cell); match != nil {
			return parseAxes(match[2], match[1])
		}
	}
	return parsePair(cell, 2)
}

// parseLettered reads two angles that have the letters of their hemispheres.
func parseLettered(cell []byte) Point {
	if !bytes.ContainsAny(cell, "EWew") || !bytes.ContainsAny(cell, "NSns") {
		return Point{}
	}
	match := lettersAfter.FindSubmatch(cell)
	if match == nil {
		match = lettersBefore.FindSubmatch(cell)
	}
	switch {
	case match == nil:
		return Point{}
	case bytes.ContainsAny(match[1], "NSns"):
		return parseAxes(match[2], match[1])
	}
	return parseAxes(match[1], match[2])
}

func parseAxes(lon, lat []byte) Point {
	x, okX := Coordinate(lon, MarkOf(lon), "EW")
	y, okY := Coordinate(lat, MarkOf(lat), "NS")
	if !okX || !okY {
		return Point{}
	}
	return Point{Point: geo.Point{X: x, Y: y}, Form: Labelled}
}

// The members of an object, as JSON or Python writes it.
var (
	memberCoordinates = regexp.MustCompile(`\bcoordinates['"]?\s*:\s*[\[(]([^\[\]()]+)[\])]`)
	memberSRID        = regexp.MustCompile(`(?:EPSG:+|wkid['"]?\s*:\s*)(\d{4,6})`)
	memberLon         = regexp.MustCompile(`(?i)\b_?(?:longitude|lon|lng|long|x)['"]?\s*[:=]\s*['"]?([-+\d.e]+)`)
	memberLat         = regexp.MustCompile(`(?i)\b_?(?:latitude|lat|y)['"]?\s*[:=]\s*['"]?([-+\d.e]+)`)
)

func parseObject(cell []byte) (p Point) {
	if match := memberCoordinates.FindSubmatch(cell); match != nil {
		if p = parsePair(match[1], 4); p.Form == Pair {
			p.Form = Geometry
		}
	} else if lon, lat := memberLon.FindSubmatch(cell), memberLat.FindSubmatch(cell); lon != nil && lat != nil {
		p = parseAxes(lon[1], lat[1])
	}
	if match := memberSRID.FindSubmatch(cell); match != nil {
		p.SRID, _ = strconv.Atoi(string(match[1])) // they are digits
	}
	return p
}

const wkbPointSize = 1 + 4 + 8 + 8

// DecodeWKB reads a point in well-known binary, as GeoParquet and PostGIS write it.
func DecodeWKB(raw []byte) (p Point) {
	if len(raw) < wkbPointSize || raw[0] > 1 {
		return Point{}
	}
	var order binary.ByteOrder = binary.LittleEndian
	if raw[0] == 0 {
		order = binary.BigEndian
	}
	const pointType, hasSRID = 1, 0x20000000
	kind, body := order.Uint32(raw[1:]), raw[5:]
	if kind&hasSRID != 0 {
		p.SRID, body = int(order.Uint32(body)), body[4:]
	}
	if kind&0xffff%1000 != pointType || len(body) < 16 {
		return Point{}
	}
	p.X, p.Y = math.Float64frombits(order.Uint64(body)), math.Float64frombits(order.Uint64(body[8:]))
	if math.IsNaN(p.X - p.X + p.Y - p.Y) {
		return Point{}
	}
	p.Form = Geometry
	return p
}
