package trackio

import (
	"bytes"
	"math"
	"regexp"
	"strings"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
)

// A headerlessTrace is a well-known one that is published without a header.
type headerlessTrace struct {
	name       string
	row        *regexp.Regexp // whose group is the separator
	header     string
	pointOrder pointOrder
}

var headlessTraces = []headerlessTrace{
	{
		name:   "an OziExplorer or GeoLife track",
		row:    regexp.MustCompile(`^-?\d+(?:\.\d+)?(,) *-?\d+(?:\.\d+)?, *[01], *-?[\d.]+, *\d{5}(?:\.\d+)?, *\d+-\w+-\d+, *\d+:\d\d:\d\d`),
		header: "lat,lon,break,altitude,days,date,time",
	},
	{
		name: "AIS from the Danish Maritime Authority",
		row:  regexp.MustCompile(`^\d\d/\d\d/\d{4} [\d:]{8}([;,])(?:Class [AB]|Base Station|AtoN|SAR Airborne|Undefined)[;,]\d+[;,]`),
		header: "Timestamp,Type of mobile,MMSI,Latitude,Longitude,Navigational status,ROT,SOG,COG,Heading,IMO,Callsign,Name,Ship type," +
			"Cargo type,Width,Length,Type of position fixing device,Draught,Destination,ETA,Data source type,A,B,C,D",
	},
	{
		name: "ADS-B in the BaseStation format",
		row:  regexp.MustCompile(`^MSG(,)\d,\d*,\d*,~?[[:xdigit:]]{6},\d*,\d{4}/\d\d/\d\d,`),
		header: "message,kind,session,number,hex,leg,date,time,logged on,logged at,callsign,altitude,ground speed,track,lat,lon," +
			"vertical rate,squawk,alert,emergency,spi,on ground",
	},
	{
		name:   "San Francisco cabs",
		row:    regexp.MustCompile(`^3\d\.\d+( )-12\d\.\d+ [01] 12\d{8}$`),
		header: "lat,lon,occupied,time",
	},
	{
		name:       "Rome taxis",
		row:        regexp.MustCompile(`^\d+(;)2014-[\d-]+ [\d:.]+\+0[12];POINT ?\(4[0-3]\.\d+ 1[1-3]\.\d+\)`),
		header:     "taxi,time,position",
		pointOrder: latFirst,
	},
	{
		name:   "Dublin buses",
		row:    regexp.MustCompile(`^13\d{14}(,)[^,]*,[01],[^,]*,201[23]-\d\d-\d\d,\d+,\w\w,[01],-6\.\d+,53\.\d+,`),
		header: "timestamp,line,inbound,pattern,time frame,journey,operator,congestion,lon,lat,delay,block,vehicle,stop,at stop",
	},
}

// knownTrace returns the well-known trace that head starts, and its first row.
func knownTrace(head []byte) (*headerlessTrace, line) {
	const longestPreamble = 6 // GeoLife's
	start, n := 0, 0
	for text := range bytes.Lines(head) {
		for i, known := range headlessTraces {
			if match := known.row.FindSubmatch(bytes.TrimSpace(text)); match != nil {
				var scanner delimited.Scanner
				scanner.Reset(text, match[1][0], 1)
				first, _ := nextLine(&scanner, match[1][0])
				first.start = start
				return &headlessTraces[i], first
			}
		}
		if start, n = start+len(text), n+1; n > longestPreamble {
			break
		}
	}
	return nil, line{}
}

func (h *headerlessTrace) columns(width int) []string {
	names := strings.Split(h.header, ",")
	return names[:min(len(names), width)]
}

// onlyHeader names the columns of a name, a time and two coordinates of which
// only one can be a latitude, as in T-Drive. For any other lines it returns nil.
func onlyHeader(lines []line) []string {
	cells := lines[0].cells
	if len(cells) != 4 || stamp.ShapeOf([]byte(cells[1])) != stamp.Instant {
		return nil
	}
	var wide [2]int
	for _, l := range lines {
		for i := range wide {
			cell := []byte(l.cells[2+i])
			if v, ok := parseNumber(cell, markOf(cell)); ok && math.Abs(v) > 90 && math.Abs(v) <= 180 {
				wide[i]++
			}
		}
	}
	switch {
	case wide[0] > 10*wide[1] && 10*wide[0] > len(lines):
		return []string{"id", "time", "lon", "lat"}
	case wide[1] > 10*wide[0] && 10*wide[1] > len(lines):
		return []string{"id", "time", "lat", "lon"}
	}
	return nil
}
