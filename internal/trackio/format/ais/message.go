package ais

import (
	"strconv"
	"strings"
)

var columns = []string{
	"mmsi", "time", "lon", "lat", "sog", "cog", "true_heading", "nav_status",
	"ship_name", "call_sign", "ship_type", "length", "width", "draught", "destination",
}

// A message is its payload, in groups of six bits.
type message []byte

// A field is some bits of a message. One of no width is a field that the message lacks.
type field struct{ start, width int }

// leastBits is the length of each kind of message that is read, up to its last field that is.
var leastBits = map[int]int{1: 143, 2: 143, 3: 143, 5: 420, 9: 134, 18: 139, 19: 301, 24: 160, 27: 94}

// unpack undoes the armour of a payload, and reports whether it is a whole message.
func unpack(payload string, padding int) (message, bool) {
	m := make(message, len(payload))
	for i, c := range []byte(payload) {
		switch {
		case '0' <= c && c <= 'W':
			m[i] = c - '0'
		case '`' <= c && c <= 'w':
			m[i] = c - '`' + 40
		default:
			return nil, false
		}
	}
	const header = 38
	return m, 6*len(m)-padding >= max(leastBits[m.kind()], header)
}

func (m message) unsigned(f field) (v int) {
	for bit := f.start; bit < f.start+f.width; bit++ {
		if v <<= 1; bit/6 < len(m) {
			v |= int(m[bit/6] >> (5 - bit%6) & 1)
		}
	}
	return v
}

func (m message) signed(f field) int {
	return m.unsigned(f) << (strconv.IntSize - f.width) >> (strconv.IntSize - f.width)
}

// text returns six-bit characters up to the first @, which pads them.
func (m message) text(f field) string {
	var text []byte
	for start := f.start; start < f.start+f.width && m.unsigned(field{start, 6}) != 0; start += 6 {
		c := byte(m.unsigned(field{start, 6}))
		text = append(text, c|(^c&32)<<1)
	}
	return strings.TrimSpace(string(text))
}

func (m message) kind() int    { return m.unsigned(field{0, 6}) }
func (m message) mmsi() uint32 { return uint32(m.unsigned(field{8, 30})) }

// A layout is where a kind of message has a position. Coordinates are in parts of a degree, and
// speed and course in parts of a knot and of a degree.
type layout struct {
	lon, lat, speed, course, heading, status, second field
	perDegree, perKnot, perCourse                    float64
}

var (
	classA = layout{field{61, 28}, field{89, 27}, field{50, 10}, field{116, 12}, field{128, 9}, field{38, 4}, field{137, 6}, 600_000, 10, 10}
	classB = layout{field{57, 28}, field{85, 27}, field{46, 10}, field{112, 12}, field{124, 9}, field{}, field{133, 6}, 600_000, 10, 10}
	// positions leaves out base stations and aids to navigation, which are no moving objects.
	positions = map[int]layout{
		1: classA, 2: classA, 3: classA, 18: classB, 19: classB,
		9:  {field{61, 28}, field{89, 27}, field{50, 10}, field{116, 12}, field{}, field{}, field{128, 6}, 600_000, 1, 10}, // a rescue aircraft
		27: {field{44, 18}, field{62, 17}, field{79, 6}, field{85, 9}, field{}, field{40, 4}, field{}, 600, 1, 1},          // for satellites
	}
)

// cells returns the row of a position. Longitude 181 and latitude 91, which mean none, are left to the reader.
func (m message) cells(l layout, when string, vessel *static) [][]byte {
	number := func(v float64) []byte { return strconv.AppendFloat(nil, v, 'f', -1, 64) }
	known := func(f field, parts, limit float64) []byte {
		if v := m.unsigned(f); v != 1<<f.width-1 && float64(v)/parts < limit { // All ones mean unknown.
			return number(float64(v) / parts)
		}
		return nil
	}
	coordinate := func(f field) []byte { return strconv.AppendFloat(nil, float64(m.signed(f))/l.perDegree, 'f', 7, 64) }
	cells := [][]byte{
		number(float64(m.mmsi())), []byte(when), coordinate(l.lon), coordinate(l.lat),
		known(l.speed, l.perKnot, 1024), known(l.course, l.perCourse, 360), known(l.heading, 1, 360), known(l.status, 1, 16),
	}
	for _, text := range vessel {
		cells = append(cells, []byte(text))
	}
	return cells
}

// static is what a vessel has said of itself, in the order of the last columns.
type static [7]string

// updateStatic takes in what the message says of its vessel, and reports whether it does.
func (m message) updateStatic(vessel *static) bool {
	var name, callSign, shipType, size, draught, destination field
	switch kind, isPartB := m.kind(), m.unsigned(field{38, 2}) == 1; {
	case kind == 5:
		name, callSign, shipType, size, draught, destination = field{112, 120}, field{70, 42}, field{232, 8}, field{240, 30}, field{294, 8}, field{302, 120}
	case kind == 19:
		name, shipType, size = field{143, 120}, field{263, 8}, field{271, 30}
	case kind == 24 && !isPartB:
		name = field{40, 120}
	case kind == 24:
		if callSign, shipType = (field{90, 42}), (field{40, 8}); m.mmsi()/10_000_000 != 98 { // A tender names its mother ship there.
			size = field{132, 30}
		}
	default:
		return false
	}
	number := func(v int, parts float64) string {
		if v == 0 { // unknown
			return ""
		}
		return strconv.FormatFloat(float64(v)/parts, 'f', -1, 64)
	}
	sides := m.unsigned(size) // from the antenna to the bow, the stern, port and starboard
	for i, text := range (static{
		m.text(name), m.text(callSign), number(m.unsigned(shipType), 1), number(sides>>21+sides>>12&511, 1), number(sides>>6&63+sides&63, 1),
		number(m.unsigned(draught), 10), m.text(destination),
	}) {
		if text != "" {
			vessel[i] = text
		}
	}
	return true
}
