package trackio

import (
	"bytes"
	"math"
	"regexp"
	"strings"

	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
)

// headless lists the well-known traces that are published without a header.
var headless = []struct {
	family string
	row    *regexp.Regexp
	header string
}{
	{
		"an OziExplorer or GeoLife track",
		regexp.MustCompile(`^ *-?\d+(\.\d+)?, *-?\d+(\.\d+)?, *[01], *-?[\d.]+, *\d{5}(\.\d+)?, *\d+-\w+-\d+, *\d+:\d\d:\d\d`),
		"lat,lon,break,altitude,days,date,time",
	},
	{
		"AIS from the Danish Maritime Authority",
		regexp.MustCompile(`^\d\d/\d\d/\d{4} [\d:]{8}[;,](Class [AB]|Base Station|AtoN|SAR Airborne|Undefined)[;,]\d+[;,]`),
		"Timestamp,Type of mobile,MMSI,Latitude,Longitude,Navigational status,ROT,SOG,COG,Heading,IMO,Callsign,Name,Ship type," +
			"Cargo type,Width,Length,Type of position fixing device,Draught,Destination,ETA,Data source type,A,B,C,D",
	},
	{
		"San Francisco cabs",
		regexp.MustCompile(`^3\d\.\d+ -12\d\.\d+ [01] 12\d{8}\s*$`),
		"lat,lon,occupied,time",
	},
	{
		"Rome taxis, whose points have the latitude first",
		regexp.MustCompile(`^\d+;2014-0[23]-\d\d [\d:.]+\+01;POINT\(4[12]\.\d+ 12\.\d+\)`),
		"taxi,time,latlon",
	},
	{
		"Dublin buses",
		regexp.MustCompile(`^13\d{14},[^,]*,[01],[^,]*,201[23]-\d\d-\d\d,\d+,\w\w,[01],-6\.\d+,53\.\d+,`),
		"timestamp,line,inbound,pattern,time frame,journey,operator,congestion,lon,lat,delay,block,vehicle,stop,at stop",
	},
}

// headerOf names the columns of lines that have no header, if they are a known
// trace or can be read in only one way.
func headerOf(head []byte, lines []line) (header []string, family string) {
	first := bytes.TrimSpace(head[lines[0].start:lines[0].end])
	for _, known := range headless {
		if known.row.Match(first) {
			names := strings.Split(known.header, ",")
			return names[:min(len(names), len(lines[0].cells))], known.family
		}
	}
	// A name, a time and two coordinates of which only one can be a latitude, as in T-Drive.
	cells := lines[0].cells
	if len(cells) != 4 || stamp.ShapeOf([]byte(cells[1])) != stamp.Instant {
		return nil, ""
	}
	var wide [2]int
	for _, l := range lines {
		for i := range wide {
			if v, ok := parseNumber([]byte(l.cells[2+i]), '.'); ok && math.Abs(v) > 90 {
				wide[i]++
			}
		}
	}
	switch {
	case wide[0]*2 > len(lines) && wide[1]*10 < len(lines):
		return []string{"id", "time", "lon", "lat"}, "read as id,time,lon,lat"
	case wide[1]*2 > len(lines) && wide[0]*10 < len(lines):
		return []string{"id", "time", "lat", "lon"}, "read as id,time,lat,lon"
	}
	return nil, ""
}
