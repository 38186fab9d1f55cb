package trackio

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func encoded(e encoding.Encoding, text string) string {
	out, _ := e.NewEncoder().String(text)
	return out
}

func renamed(name string) string { return strings.ReplaceAll(busRows, "bus 7", name) }

var spellings = []example{
	{about: "plain", file: busFile},
	{about: "no last line end", file: strings.TrimSpace(busFile)},
	{about: "CRLF", file: bus("\n", "\r\n")},
	{about: "CR", file: bus("\n", "\r")},
	{about: "byte-order mark", file: "\ufeff" + busFile},
	{about: "UTF-16", file: encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), bus(",", "\t"))},
	{about: "UTF-16 without a mark", file: encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), busFile)},
	{about: "Windows-1252", file: encoded(charmap.Windows1252, bus("bus 7", "estação")), rows: renamed("estação"), says: "Windows-1252"},
	{about: "another code page", file: encoded(charmap.Windows1251, bus("bus 7", "автобус")), fails: true, says: "--encoding"},
	{about: "another code page, named", file: encoded(charmap.Windows1251, bus("bus 7", "автобус")), flags: "encoding=cp1251", rows: renamed("автобус")},
	{about: "semicolons and decimal commas", file: bus(",", ";", ".", ",")},
	{about: "quoted decimal commas", file: bus("-8.6125", `"-8,6125"`, "-8.613", `"-8,613"`, "41.1505", `"41,1505"`, "41.15", `"41,15"`)},
	{about: "bars", file: bus(",", "|")},
	{about: "a rare separator", file: bus(",", "#")},
	{about: "columns of spaces", file: bus("bus 7", `"bus 7"`, ",", "   ")},
	{about: "padding and capitals", file: bus("id,time,lon,lat", " ID , TIME , Lon , LAT ", ",", " ,\t")},
	{about: "a title and empty rows", file: "sep=,\nLatitude, longitude and time\n\n" + bus("15\n", "15\n,,,\n\n")},
	{about: "a repeated header", file: bus("15\n", "15\nid,time,lon,lat\n")},
	{about: "another header further down", file: bus("15\n", "15\nid,time,lat,lon\n"), fails: true, says: "f.csv:3: a second header"},
	{about: "hemispheres", file: bus("-8.6125", "8.6125 W", "-8.613", "w8.613", "41.1505", "N 41.1505", "41.15", "41.15°N")},
	{about: "minutes and seconds", file: bus("-8.6125", `8°36'45"W`, "41.15\n", "41 09 00 N\n")},
	{about: "WKT", file: bus("lon,lat", "geom", "-8.6125,41.15", "POINT (-8.6125 41.15)", "-8.613,41.1505", "SRID=4326;point z(-8.613 41.1505 3)")},
	{about: "a pair in either order", file: bus("lon,lat", "position", "-8.6125,41.15", `"-8.6125, 41.15"`, "-8.613,41.1505", `"-8.613, 41.1505"`), fails: true, says: "--point-order"},
	{about: "swapped columns", file: "id,time,lat,lon\na,2024-03-25T08:00:00Z,121.4,31.2\n", fails: true, says: "f.csv:2: latitude 121.4 is outside -90..90; are the columns swapped?"},
	{about: "projected", file: "id,time,x,y\na,2024-03-25T08:00:00Z,530000,4550000\n", fails: true, says: "--plane"},
	{about: "projected on a plane", file: "id,time,x,y\na,2024-03-25T08:00:00Z,530000,4550000\n", flags: "plane", rows: "a 2024-03-25T08:00:00Z 530000 4550000"},
	{about: "thousands or decimals", file: "id;time;x;y\na;2024-03-25T08:00:00Z;1,234;5\n", flags: "plane", fails: true, says: "--decimal"},

	{about: "offsets", file: busTimes("2024-03-25T09:00:00+01:00", "2024-03-25 02:30:30 -0530")},
	{about: "day first", file: busTimes("25/03/2024 08:00", "25.3.24 8:00:30")},
	{about: "month first", file: busTimes("3/25/2024 8:00 AM", "03/25/2024 08:00:30 am")},
	{about: "month by name", file: busTimes("25-Mar-2024 08:00:00", `"Mon, March 25th 2024 08:00:30 GMT"`)},
	{about: "run together", file: busTimes("20240325080000", "20240325080030")},
	{about: "seconds", file: busTimes("1711353600", "1711353630.0")},
	{about: "milliseconds", file: busTimes("1711353600000", "1711353630000")},
	{about: "microseconds", file: busTimes("1711353600000000", "1711353630000999")},
	{about: "nanoseconds", file: busTimes("1711353600000000000", "1711353630000999999")},
	{about: "two units", file: busTimes("1711353600", "1711353630000") + "a,1711353600,1,1\n", rows: "bus 7 2024-03-25T08:00:00Z -8.6125 41.15\na 2024-03-25T08:00:00Z 1 1", rejected: 1},
	{about: "a pattern", file: busTimes("085/2024_08:00:00", "085/2024_08:00:30"), flags: "time-format=%j/%Y_%H:%M:%S"},
	{about: "date and time apart", file: bus("time", "date,time", "T", ",", "Z", "")},
	{about: "a column for each part", file: bus("time", "year,month,day,hour,minute,second", "2024-03-25T08:00:", "2024,3,25,8,0,", "Z", "")},
	{about: "day or month", file: busTimes("03/04/2024 08:00", "05/04/2024 08:00"), fails: true, says: "--time-format dmy"},
	{about: "day and month", file: busTimes("25/03/2024 08:00", "03/25/2024 08:00"), fails: true, says: "day and month change places"},
	{about: "summer time", file: busTimes("2024-03-25 04:00:00", "2024-03-25 04:00:30"), flags: "tz=America/New_York"},
	{about: "an hour that was skipped", file: busFile + "a,2024-03-10 02:30:00,1,1\n", flags: "tz=America/New_York", rejected: 1, says: "clocks went forward"},
	{about: "an hour that came twice", file: "time,lon,lat\n2024-11-03 01:30:00,1,1\n", flags: "tz=America/New_York", rows: "f 2024-11-03T05:30:00Z 1 1", says: "twice"},

	{about: "no ID", file: bus("id,", "", "bus 7,", ""), rows: renamed("f")},
	{about: "an object over a row and a trip", file: bus("id,", "id,trip_id,vehicle,", "bus 7,2024-03-25T08:00:0", "1,9,bus 7,2024-03-25T08:00:0", "bus 7", "2,9,bus 7")},
	{about: "a name over a row number", file: bus("id,", "id,name,", "bus 7,2024-03-25T08:00:0", "1,bus 7,2024-03-25T08:00:0", "bus 7", "2,bus 7")},
	{about: "an ID over its kind", file: bus("id,", "vehicle,vehicle_id,", "bus 7", "bus,bus 7")},
	{about: "a hexagon is no aircraft", file: bus("id,", "hex,id,", "bus 7", "8939220f0abffff,bus 7")},
	{about: "two likely IDs", file: bus("id,", "device_id,vehicle_id,", "bus 7", "d1,bus 7"), fails: true, says: "--id-column"},
	{about: "two likely IDs, settled", file: bus("id,", "device_id,vehicle_id,", "bus 7", "d1,bus 7"), flags: "id-column=vehicle_id"},
	{about: "IDs stay as typed", file: bus("bus 7", "007"), rows: renamed("007")},
	{about: "unknown names", file: bus("id,time,lon,lat", "a,b,c,d"), fails: true, says: `--lon and --lat (the columns are "a", "b", "c", "d")`},
	{about: "unknown names, given", file: bus("id,time,lon,lat", "a,b,c,d"), flags: "id-column=a time-column=b lon=c lat=4"},
	{about: "a header replaced", file: bus("id,time,lon,lat", "a,b,c,d"), flags: "columns=id,time,lon,lat"},
	{about: "no header", file: bus("id,time,lon,lat\n", ""), fails: true, says: "--columns"},
	{about: "no header, and more columns than names", file: "a,2024-03-25T08:00:00Z,,,\n" + bus("id,time,lon,lat\n", "", "\n", ",x\n"), flags: "columns=id,time,lon,lat", rejected: 1},
	{about: "a unit in the name", file: "time,lon,lat,Speed (km/h)\n2024-03-25T08:00:00Z,1,2,36\n", rows: "f 2024-03-25T08:00:00Z 1 2 10/?"},
	{about: "a unit given", file: "time,lon,lat,sog\n2024-03-25T08:00:00Z,1,2,36\n", flags: "speed-unit=km/h", rows: "f 2024-03-25T08:00:00Z 1 2 10/?"},
	{about: "tags", file: "time,lon,lat,kind\n2024-03-25T08:00:00Z,1,2,red; bus\n", flags: "tag-column=kind", rows: `f 2024-03-25T08:00:00Z 1 2 ["bus" "red"]`},

	{about: "a row cut short", file: busFile + "bus 7,2024-03-25T08:01:00Z,-8.6", rejected: 1, says: "f.csv:4: the row has 3 cells"},
	{about: "a stray quote", file: bus("15\n", "15\n\"oops,,,x\n"), rejected: 1},
	{about: "strict", file: busFile + "a,soon,1,1\n", flags: "strict", fails: true, says: `f.csv:4: time "soon"`},
	{about: "only a header", file: "id,time,lon,lat\n", fails: true, says: "no rows"},
	{about: "empty", file: " \n", fails: true, says: "empty"},
}

func TestEverySpellingGivesTheSameRowsOrNamesTheCause(t *testing.T) { checkAll(t, busRows, spellings) }

// late is more rows than a sample, a chunk or a spool's memory holds.
const late = 40_000

var lateFiller = strings.Repeat("x", spoolMemory/late)

func TestTheLastRowSettlesTheFirst(t *testing.T) {
	for _, c := range []struct{ about, header, early, last, want string }{
		{"day first", "id,time,lon,lat", "a,03/04/2024 08:00,1,2", "a,13/04/2024 08:00,1,2", "a 2024-04-03T08:00:00Z 1 2"},
		{"month first", "id,time,lon,lat", "a,03/04/2024 08:00,1,2", "a,03/13/2024 08:00,1,2", "a 2024-03-04T08:00:00Z 1 2"},
		{"an ID that starts late", "mmsi,name,time,lon,lat", ",x,1711353600,1,2", "7,x,1711353600,1,2", "7 2024-03-25T08:00:00Z 1 2"},
	} {
		r := read(t, fmt.Sprintf("note,%s\n%s,%s\n", c.header, strings.Repeat(lateFiller+","+c.early+"\n", late), c.last), "")
		if r.err != nil || r.rows[0] != c.want || r.summaries[0].Reports+r.summaries[0].Rejected != late+1 {
			t.Errorf("%s: %v, %v", c.about, r.err, r.summaries)
		}
	}
}
