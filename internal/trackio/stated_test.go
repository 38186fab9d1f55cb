package trackio

import (
	"fmt"
	"strings"
	"testing"
)

// busAt returns busFile with another name for the time, and the times of a clock that is so many hours east.
func busAt(name string, hours int) string {
	return bus("time", name, "T08", fmt.Sprintf(" %02d", 8+hours), "Z", "")
}

// with adds columns to a file of two rows.
func with(file, names, first, second string) string {
	lines := strings.Split(file, "\n")
	return fmt.Sprintf("%s,%s\n%s,%s\n%s,%s\n", lines[0], names, lines[1], first, lines[2], second)
}

func withBoth(file, names, cells string) string { return with(file, names, cells, cells) }

var statedTimes = []example{
	{about: "an offset in the name", file: busAt("Time (UTC+2)", 2), flags: "tz=Asia/Tokyo"},
	{about: "an offset after a comma", file: busAt(`"Date Time, GMT-07:00"`, -7)},
	{about: "an offset in words", file: busAt("time_utc_minus_3", -3)},
	{about: "a zone in the name", file: busAt("time [Asia/Tokyo]", 9)},
	{about: "an abbreviation in the name", file: busAt("timestamp_CET", 1)},
	{about: "an abbreviation that --tz refines", file: busAt("time (EST)", -4), flags: "tz=America/New_York"},
	{about: "an abbreviation of several zones", file: busAt("time (CST)", 8), fails: true, says: "--tz"},
	{about: "a zone in the title", file: "# Time zone: Asia/Tokyo\n" + busAt("time", 9)},
	{about: "a zone in a row of units", file: strings.Replace(busAt("time", 2), "\n", "\n,UTC+2,deg,deg\n", 1)},
	{about: "a zone for each row", file: with(busTimes("2024-03-25 17:00:00", "2024-03-25 13:30:30"), "tz", "Asia/Tokyo", "+05:30")},
	{about: "a zone under any name", file: withBoth(busAt("time", 9), "where", "Asia/Tokyo")},
	{about: "an offset under any name", file: withBoth(busAt("time", 2), "ts_offset", "UTC+2")},
	{about: "an offset in hours", file: withBoth(busAt("time", -5), "gmt_offset", "-5")},
	{about: "an offset in minutes", file: withBoth(busAt("time", 2), "utc_offset_min", "120")},
	{about: "an offset in seconds", file: withBoth(busAt("time", 2), "tzOffset", "7200")},
	{about: "an offset as a clock", file: withBoth(busAt("time", 3), "timezone", "+0300")},
	{about: "an offset that JavaScript would negate", file: withBoth(busAt("time", 2), "timezoneOffset", "120"), says: "JavaScript"},
	{about: "a zone that is not known", file: withBoth(busAt("time", 1), "timezone", "W. Europe Standard Time"), fails: true, says: "--tz"},
	{about: "a zone that is not known, named", file: withBoth(busAt("time", 1), "timezone", "BST"), flags: "tz=+01:00"},
	{about: "a zone that is ignored", file: withBoth(busAt("time", 0), "timezone", "Asia/Tokyo"), flags: "tz-column=none"},
	{about: "a zone beside times that have one", file: withBoth(busFile, "timezone", "Mars")},
	{about: "a zone beside UTC", file: withBoth(busAt("time_utc", 0), "timezone", "Asia/Tokyo")},
	{about: "a zone of the local time", file: withBoth(busAt("timestamp", 0), "local_time,tz", "2024-03-25 17:00:00,Asia/Tokyo")},
	{about: "a zone of a map", file: withBoth(busAt("time", 0), "zone,offset", "29,3")},
	{about: "a zone of JSON's container", file: `{"timezone":"Asia/Tokyo","points":[{"time":"2024-03-25 17:00","lon":1,"lat":2}]}`, rows: "f 2024-03-25T08:00:00Z 1 2"},

	{about: "the order in the name", file: "Date (mm/dd/yy),lon,lat\n03/04/24 08:00,1,2\n", rows: "f 2024-03-04T08:00:00Z 1 2"},
	{about: "a title that names no zone", file: "Travel times in Central Porto\n" + busAt("time", 0)},
	{about: "AM or PM apart", file: withBoth(busAt("time", 0), "period", "p.m."), flags: "tz=+12:00"},
	{about: "seconds apart", file: with(busTimes("2024-03-25 08:00", "2024-03-25 08:00"), "second", "0", "30")},
	{about: "the hour, minute and second apart", file: bus("time", "date,hour,minute,second", "T08:00:", ",8,0,", "Z", "")},
	{about: "nanoseconds apart", file: "sec,nanosec,lon,lat\n1711353600,250000000,1,2\n", rows: "f 2024-03-25T08:00:00.25Z 1 2"},
	{about: "decimal hours", file: "date,hour,lon,lat\n2024-03-25,8.5,1,2\n", fails: true, says: "decimal hours"},
	{about: "a clock without its zero", file: bus("time", "date,time", "T08:00:", ",800", "Z", "")},
	{about: "seconds of the day", file: bus("time", "date,time", "T08:00:", ",288", "Z", ""), fails: true, says: "--time-format"},
	{about: "the age of a position", file: with(busTimes("1711353640", "1711353640"), "seen_pos", "40", "10.0")},
	{about: "a count from a date", file: bus("time", "JULD (minutes since 2024-03-25 07:00:00 UTC)", "2024-03-25T08:00:00Z", "60", "2024-03-25T08:00:30Z", "60.5")},

	{about: "a time under any name", file: withBoth(bus("time", "captured"), "eta", "2025-01-01T00:00:00Z")},
	{about: "Unix time under any name", file: strings.Replace(busTimes("1711353600000", "1711353630000"), "time", "stamp", 1)},
	{about: "a date and a clock under any names", file: bus("time", "päivä,kello", "T", ",", "Z", "")},
	{about: "two times under any names", file: with(bus("time", "taken"), "sent", "2025-01-01T00:00:00Z", "2025-01-01T00:00:01Z"), fails: true, says: "--time-column"},
	{about: "seconds since a start, beside a time", file: with(bus("time", "captured"), "time", "0", "30")},
	{about: "the second of the minute", file: "mmsi,timestamp,lon,lat\n230000001,58,1,2\n", fails: true, says: "--time-column"},
	{about: "seconds of the week", file: busTimes("115200", "115230"), fails: true, says: "would be in 1970"},
	{about: "seconds of the week, explained", file: busTimes("115200", "115230"), flags: "time-format=seconds_since_2024-03-24"},
	{about: "a short year first", file: busTimes("240325080000", "240325080030"), fails: true, says: "%y%m%d%H%M%S"},
	{about: "a short year first, explained", file: busTimes("240325080000", "240325080030"), flags: "time-format=%y%m%d%H%M%S"},
	{about: "a short year and no seconds", file: busTimes("2403250800", "2403250801"), fails: true, says: "--time-format"},
	{about: "the day first, run together", file: busTimes("05032024080000", "05032024080030"), fails: true, says: "%d%m%Y%H%M%S"},
	{about: "milliseconds run together", file: busTimes("20240325080000000", "20240325080030000")},
	{about: "ticks", file: busTimes("638469504000000000", "638469504300000000"), fails: true, says: "ticks"},
	{about: "ticks, explained", file: busTimes("638469504000000000", "638469504300000000"), flags: "time-format=ticks"},

	{about: "JavaScript and Java", file: busTimes("Mon Mar 25 2024 09:00:00 GMT+0100 (Mitteleuropäische Normalzeit)", "2024-03-25T09:00:30+01:00[Europe/Paris]")},
	{about: "a zone's name after the time", file: busTimes("2024-03-25 17:00:00 Asia/Tokyo", "2024-03-25T04:00:30[America/New_York]")},
	{about: "EXIF and .NET", file: busTimes("2024:03:25 08:00:00", "/Date(1711353630000+0100)/")},
	{about: "Go and a file's name", file: busTimes("2024-03-25 08:00:00 +0000 UTC m=+0.01", "2024-03-25_08-00-30")},
	{about: "months in other languages", file: busTimes("25. März 2024 08:00", "25 de marzo de 2024 08:00:30")},
	{about: "Chinese and Spanish", file: busTimes("2024年3月25日 08:00:00", "2024-03-25 8:00:30 a. m.")},
	{about: "a zone that --tz has to tell", file: busTimes("2024-03-25 16:00:00 CST", "2024-03-25 16:00:30 CST"), flags: "tz=Asia/Shanghai"},
}

func TestWhatAFileStatesOfItsTimesIsHeeded(t *testing.T) { checkAll(t, busRows, statedTimes) }

// busIn returns busFile with other columns and cells for the position.
func busIn(names, first, second string) string {
	return bus("lon,lat", names, "-8.613,41.1505", second, "-8.6125,41.15", first)
}

const (
	firstMercator  = "-958739.1145 5034491.5675"
	secondMercator = "-958794.7742 5034565.4862"
)

var statedPositions = []example{
	{about: "a row of units", file: bus("lat\n", "lat\n,UTC,degrees_east,degrees_north\n")},
	{about: "west in a row of units", file: bus("lat\n", "lat\n,UTC,degrees_west,degrees_north\n", "-8.", "8.")},
	{about: "a row of units under unknown names", file: bus("lon,lat\n", "a,b\n,UTC,deg,deg\n"), flags: "lon=a lat=b"},
	{about: "west in the name", file: bus("lon", "Lon (°W)", "-8.", "8.")},
	{about: "west in the name and the sign", file: bus("lon", "longitude_west")},
	{about: "west in the name and both signs", file: bus("lon", "lon_w", "-8.613", "8.613"), fails: true, says: "both signs"},
	{about: "south in the name", file: "time,lon,Lat S\n1711353600,1,2\n", rows: "f 2024-03-25T08:00:00Z 1 -2"},
	{about: "smoothed, not south", file: bus("lon,lat", "lon_s,lat_s")},
	{about: "degrees beside radians", file: withBoth(busFile, "lon_rad,lat_rad", "-0.15,0.71")},
	{about: "hemispheres by name", file: withBoth(bus("-8.", "8."), "LongitudeRef", "West")},
	{about: "hemispheres by content", file: busIn("lon,a,lat,b", "8.6125,W,41.15,N", "8.613,W,41.1505,N")},
	{about: "a direction is no hemisphere", file: withBoth(busFile, "direction", "S")},
	{about: "a lone letter", file: withBoth(busFile, "q", "S"), fails: true, says: "may be the hemisphere"},
	{about: "minutes and seconds apart", file: busIn("lon_d,lon_m,lon_s,LatDeg,LatMin", "-8,36,45,41,9", "-8,36,46.8,41,9.03")},
	{about: "minutes west of 0", file: "time,lon_deg,lon_min,lat\n1711353600,-0,30,2\n", rows: "f 2024-03-25T08:00:00Z -0.5 2"},
	{about: "a least latitude", file: withBoth(busFile, "lat_min", "41")},
	{about: "as in NMEA", file: busIn("lon,lat", "00836.7500W,4109.0000N", "00836.7800W,4109.0300N")},
	{about: "radians", file: busIn("lon (rad),latitudeRadians", "-0.150316481828,0.718202987196", "-0.150325208474,0.718211713842")},
	{about: "microdegrees", file: busIn("lng_e6,lat_e6", "-8612500,41150000", "-8613000,41150500")},
	{about: "E7 as unsigned", file: busIn("longitudeE7,latitudeE7", "4208842296,411500000", "4208837296,411505000")},
	{about: "semicircles", file: busIn("position_long,position_lat", "-102751127,490938623", "-102757093,490944588")},

	{about: "R and GeoJSON", file: busIn("geometry", `"c(-8.6125, 41.15)"`, `"{'type': 'Point', 'coordinates': [-8.613, 41.1505]}"`)},
	{about: "a URI and an object", file: busIn("where", `"geo:41.15,-8.6125;u=5"`, `"{""lat"":41.1505,""lng"":-8.613}"`)},
	{about: "letters and ISO 6709", file: busIn("location", `"41°09'00""N, 8°36'45""W"`, "+41.1505-008.6130/")},
	{about: "a pair that its name orders", file: busIn("lat_lon", "41.15 -8.6125", `"LatLng(41.1505, -8.613)"`)},
	{about: "Web Mercator in a cell", file: busIn("geom", "SRID=3857;POINT("+firstMercator+")", "SRID=4326;POINT(-8.613 41.1505)")},
	{about: "Web Mercator in a column", file: busIn("x,y,srid", strings.Replace(firstMercator, " ", ",", 1)+",3857", strings.Replace(secondMercator, " ", ",", 1)+",3857")},
	{about: "Web Mercator in EWKB", file: "time,geom\n1711353600,0101000020110F000000000000000059400000000000000000\n", rows: "f 2024-03-25T08:00:00Z 0.0008983153 0"},
	{about: "another system", file: busIn("geom", "SRID=27700;POINT(10 20)", "SRID=27700;POINT(10 21)"), fails: true, says: "EPSG:27700"},
	{about: "another system on a plane", file: "time,geom\n1711353600,SRID=27700;POINT(10 20)\n", flags: "plane", rows: "f 2024-03-25T08:00:00Z 10 20"},

	{about: "past 180", file: "time,lon,lat\n0,179,0\n1,181,0\n2,-190,0\n", flags: "time-format=s name=a", rows: "a 1970-01-01T00:00:00Z 179 0\na 1970-01-01T00:00:01Z -179 0\na 1970-01-01T00:00:02Z 170 0", says: "past 180"},
	{about: "from 0 to 360", file: bus("-8.6125", "351.3875", "-8.613", "351.387"), says: "0 to 360"},
	{about: "points from 0 to 360", file: busIn("wkt", "POINT(351.3875 41.15)", "POINT(351.387 41.1505)"), says: "0 to 360"},
	{about: "across Greenwich", file: bus("-8.6125", "359.9", "-8.613", "0.1"), rows: strings.NewReplacer("-8.6125", "-0.1", "-8.613", "0.1").Replace(busRows), says: "0 to 360"},
	{about: "a stray longitude", file: busFile + "a,2024-03-25T08:00:00Z,200,1\n", rejected: 1, says: "--longitudes 360"},
	{about: "a stray longitude, wrapped", file: bus("-8.613", "351.387"), flags: "longitudes=360"},

	{about: "not valid", file: withBoth(busFile, "valid", "true") + "a,2024-03-25T08:00:00Z,1,1,False\n", rejected: 1, says: `"valid" is "False"`},
	{about: "no fix", file: withBoth(busFile, "fix_quality", "2") + "a,2024-03-25T08:00:00Z,1,1,0\n", rejected: 1},
	{about: "not valid, but wanted", file: withBoth(busFile, "valid", "0"), flags: "valid-column=none"},
	{about: "fixes that are numbered", file: with(busFile, "fix", "0", "1")},
}

func TestWhatAFileStatesOfItsPositionsIsHeeded(t *testing.T) { checkAll(t, busRows, statedPositions) }

var statedSpeeds = []example{
	{about: "CF's spelling", file: withBoth(busFile, "speed (cm s-1)", "1000")},
	{about: "Danish", file: withBoth(busFile, "Speed [km/t]", "36")},
	{about: "in words", file: withBoth(busFile, "speedKilometersPerHour", "36")},
	{about: "before the name", file: withBoth(busFile, "kmh_speed", "36")},
	{about: "in a row of units", file: strings.Replace(withBoth(busFile, "speed", "36"), "\n", "\n,,,,km h-1\n", 1)},
	{about: "in a column", file: with(busFile, "speed,speed_unit", "36,km/h", "10,m/s")},
	{about: "in each cell", file: with(busFile, "speed", "36 km/h", "10m/s")},
	{about: "in a column, overruled", file: withBoth(busFile, "speed,unit", "36,mph"), flags: "speed-unit=km/h"},
	{about: "in JSON", file: `{"time":1711353600,"lon":1,"lat":2,"speed":{"value":36,"unit":"km/h"}}`, rows: "f 2024-03-25T08:00:00Z 1 2 10/?"},
	{about: "in several units", file: withBoth(busFile, "speed,speed_kmh,speed_mph,speed_min", "19.4,36,22.4,1")},
	{about: "a pace", file: withBoth(busFile, "speed (min/km)", "5"), fails: true, says: "--speed-unit"},
	{about: "a code for a unit", file: withBoth(busFile, "speed,speed_unit", "36,K"), fails: true, says: "--speed-unit"},
	{about: "a heading in radians", file: withBoth(busFile, "heading_rad", "-1.570796"), rows: busWith(" ?/270", " ?/270")},
	{about: "Traccar", file: "deviceId,fixTime,serverTime,longitude,latitude,speed\n4,1711353600,1711353609,1,2,10\n", rows: "4 2024-03-25T08:00:00Z 1 2 5.144/?"},
}

func TestWhatAFileStatesOfItsSpeedsIsHeeded(t *testing.T) {
	checkAll(t, busWith(" 10/?", " 10/?"), statedSpeeds)
}
