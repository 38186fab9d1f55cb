package trackio

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"math"
	"slices"
)

// A pointOrder says which coordinate is first in a cell that holds both.
type pointOrder uint8

const (
	lonFirst pointOrder = iota + 1
	latFirst
)

// splitPoint returns the two coordinates in a cell of WKT, hexadecimal WKB, a
// JSON array or a bare pair, in the order written.
func splitPoint(cell []byte) (first, second float64, ok bool) {
	if len(cell) >= 2*wkbPointSize && cell[0] == '0' {
		if raw, err := hex.AppendDecode(make([]byte, 0, 64), cell); err == nil {
			return decodeWKB(raw)
		}
	}
	most := 2
	if open := bytes.IndexAny(cell, "(["); open >= 0 {
		kind := bytes.ToUpper(cell[:open])
		isWKT := bytes.Contains(kind, []byte("POINT")) && !bytes.Contains(kind, []byte("MULTI"))
		if last := cell[len(cell)-1]; open > 0 && !isWKT || last != ')' && last != ']' {
			return 0, 0, false
		}
		cell, most = cell[open+1:len(cell)-1], 4 // with a height and a measure
	}
	if bytes.Contains(cell, []byte(",,")) || bytes.HasPrefix(cell, []byte(",")) {
		return 0, 0, false
	}
	parts := bytes.FieldsFunc(cell, func(r rune) bool { return r == ' ' || r == ',' || r == ';' })
	if len(parts) < 2 || len(parts) > most || len(parts) > 2 && !bytes.Contains(cell, []byte(".")) && bytes.Contains(cell, []byte(",")) && bytes.Contains(cell, []byte(" ")) {
		return 0, 0, false // the last is a pair with decimal commas
	}
	first, okFirst := parseCoordinate(parts[0], '.', "NS")
	second, okSecond := parseCoordinate(parts[1], '.', "EW")
	return first, second, okFirst && okSecond
}

const wkbPointSize = 1 + 4 + 8 + 8

// decodeWKB reads a point in well-known binary, as GeoParquet and PostGIS write it.
func decodeWKB(raw []byte) (x, y float64, ok bool) {
	if len(raw) < wkbPointSize || raw[0] > 1 {
		return 0, 0, false
	}
	var order binary.ByteOrder = binary.LittleEndian
	if raw[0] == 0 {
		order = binary.BigEndian
	}
	const pointType, hasSRID = 1, 0x20000000
	kind, body := order.Uint32(raw[1:]), raw[5:]
	if kind&hasSRID != 0 {
		body = body[4:]
	}
	if kind&0xffff%1000 != pointType || len(body) < 16 {
		return 0, 0, false
	}
	x, y = math.Float64frombits(order.Uint64(body)), math.Float64frombits(order.Uint64(body[8:]))
	return x, y, !math.IsNaN(x - x + y - y)
}

// choosePointOrder settles which coordinate of the position's column is first.
func (c *chooser) choosePointOrder() error {
	l, name := c.l, c.t.header[c.l.point]
	var byName, byForm, byRange pointOrder
	switch label := c.labels[l.point]; {
	case label.is("latlon", "latlng", "latlong"):
		byName = latFirst
	case label.is("lonlat", "lnglat", "geometry", "polyline"):
		byName, l.isPolyline = lonFirst, label.is("polyline")
	}
	values := c.values(l.point)
	var wide [2]int
	for _, v := range values {
		first, second, ok := splitPoint([]byte(v))
		if !ok {
			continue
		}
		// WKT and WKB have x first by their standard. So has GeoJSON, but not every array.
		if v[0]|0x20 == 'p' || v[0]|0x20 == 's' || len(v) >= 2*wkbPointSize && v[0] == '0' || v[0] == '[' && c.labels[l.point].is("coordinates") {
			byForm = lonFirst
		}
		for i, coordinate := range []float64{first, second} {
			if math.Abs(coordinate) > 90 {
				wide[i]++
			}
		}
	}
	switch {
	case c.Space.IsPlane() || len(values) == 0:
		byRange = lonFirst
	case slices.Min(wide[:]) == 0 && 10*slices.Max(wide[:]) > len(values):
		byRange = lonFirst + pointOrder(slices.Index(wide[:], slices.Max(wide[:])))
	}
	if l.pointOrder = cmp.Or(c.pointOrder, c.t.pointOrder, byName, byForm, c.family.pointOrder, byRange); l.pointOrder == 0 {
		return c.errorf("%s may have the latitude or the longitude first in %s; say which with --point-order latlon or lonlat", excerpt(name), excerpt(values[0]))
	}
	c.t.note("position", name+[...]string{lonFirst: ", longitude first", latFirst: ", latitude first"}[l.pointOrder])
	if l.isPolyline {
		c.t.note("polyline", "a point every 15 seconds")
	}
	return nil
}
