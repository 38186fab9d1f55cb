package trackio

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/MobilityData/gtfs-realtime-bindings/golang/gtfs"
	"github.com/xuri/excelize/v2"
	"google.golang.org/protobuf/proto"
)

// ownRows are busRows in a file that names no object.
var ownRows = strings.ReplaceAll(busRows, "bus 7", "f")

func kmlOf(features string) string {
	return `<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"><Document>` + features + "</Document></kml>\n"
}

const (
	kmlTrack = `<gx:Track><when>2024-03-25T08:00:00Z</when><when>2024-03-25T08:00:10Z</when><when>2024-03-25T08:00:30Z</when>
<gx:coord>-8.6125 41.15 10</gx:coord><gx:coord/><gx:coord>-8.613 41.1505 11</gx:coord></gx:Track>`
	kmlPoints = `<Placemark><name>Point 1</name><LookAt><gx:TimeStamp><when>2001-01-01</when></gx:TimeStamp></LookAt><TimeStamp><when>2024-03-25T08:00:00Z</when></TimeStamp>
<ExtendedData><Data name="vehicle"><value>bus 7</value></Data></ExtendedData><Point><coordinates> -8.6125, 41.15,0 </coordinates></Point></Placemark>
<Folder><TimeSpan><begin>2024-03-25T09:00:30+01:00</begin></TimeSpan><Placemark><name>Point 2</name><Point><coordinates>-8.613,41.1505</coordinates></Point>
<ExtendedData><SchemaData><SimpleData name="vehicle">bus 7</SimpleData></SchemaData></ExtendedData></Placemark></Folder>`
)

var xmlFormats = []example{
	{about: "a KML track, which wins over points", file: kmlOf(kmlPoints + "<Placemark><name>bus 7</name>" + kmlTrack + "</Placemark>" + kmlPoints)},
	{
		about: "unnamed KML tracks, all on one line",
		file:  strings.ReplaceAll(kmlOf("<Placemark>"+kmlTrack+"</Placemark><Placemark><gx:MultiTrack>"+kmlTrack+kmlTrack+"</gx:MultiTrack></Placemark>"), "\n", ""),
		rows:  strings.ReplaceAll(busRows, "bus 7", "track 1") + strings.Repeat("\n"+strings.ReplaceAll(busRows, "bus 7", "track 2"), 2),
	},
	{about: "KML points, named by their data", file: kmlOf(kmlPoints)},
	{
		about: "a KML track that lacks a position", file: kmlOf("<Placemark>" + strings.Replace(kmlTrack, "<gx:coord/>", "", 1) + "</Placemark>"),
		fails: true, says: "cannot be paired",
	},
	{about: "KML of lines", file: kmlOf("<Placemark><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>"), fails: true, says: "have no times"},
	{
		about: "TCX", flags: "keep=hr",
		file: `<TrainingCenterDatabase><Activities><Activity><Id>2001-01-01T00:00:00Z</Id><Lap><MaximumHeartRateBpm><Value>1</Value></MaximumHeartRateBpm><Track>
<Trackpoint><Time>2024-03-25T07:59:00Z</Time><HeartRateBpm><Value>90</Value></HeartRateBpm></Trackpoint>
<Trackpoint><Time>2024-03-25T08:00:00Z</Time><Position><LatitudeDegrees>41.15</LatitudeDegrees><LongitudeDegrees>-8.6125</LongitudeDegrees></Position>
<HeartRateBpm><Value>120</Value></HeartRateBpm><Extensions><ns3:TPX><ns3:Speed>2.5</ns3:Speed></ns3:TPX></Extensions></Trackpoint>
</Track></Lap></Activity></Activities></TrainingCenterDatabase>`,
		rows: "f 2024-03-25T08:00:00Z -8.6125 41.15 2.5/? hr=120",
	},
	{about: "TCX from indoors", file: "<TrainingCenterDatabase><Trackpoint><Time>2024-03-25T08:00:00Z</Time></Trackpoint></TrainingCenterDatabase>", fails: true, says: "indoors"},
}

// sentences adds the checksum to each part of a line that ends in a star.
func sentences(lines ...string) (log string) {
	for _, line := range lines {
		var sum byte
		for _, c := range []byte(line) {
			switch log += string(c); c {
			case '$', '!', '\\':
				sum = 0
			case '*':
				log += fmt.Sprintf("%02X", sum)
			default:
				sum ^= c
			}
		}
		log += "\r\n"
	}
	return log
}

// payload armours an AIS message, given as pairs of a value and its width. A text has six bits a letter.
func payload(fields ...any) string {
	var bits string
	for pair := range slices.Chunk(fields, 2) {
		width := pair[1].(int)
		if text, isText := pair[0].(string); isText {
			for _, c := range text + strings.Repeat("@", width/6-len(text)) {
				bits += fmt.Sprintf("%06b", c&63)
			}
		} else {
			bits += fmt.Sprintf("%0200b", uint64(pair[0].(int)))[200-width:]
		}
	}
	var armoured []byte
	for group := range slices.Chunk([]byte(bits+"00000"[:(6-len(bits)%6)%6]), 6) {
		var v byte
		for _, bit := range group {
			v = v<<1 | bit&1
		}
		armoured = append(armoured, v+'0'+v/40*8)
	}
	return string(armoured)
}

var (
	rmc     = "$GNRMC,080000.00,A,4109.0000,N,00836.7500,W,,,250324,,,A*"
	classA  = payload(1, 6, 0, 2, 263000111, 30, 5, 4, 0, 8, 100, 10, 0, 1, -5167500, 28, 24690000, 27, 3200, 12, 511, 9, 58, 6, 0, 25)
	classB  = payload(18, 6, 0, 2, 7, 30, 0, 8, 1023, 10, 0, 1, 600000, 28, -1200000, 27, 3600, 12, 511, 9, 60, 6, 0, 29)
	voyage  = payload(5, 6, 0, 2, 263000111, 30, 0, 32, "CSAB", 42, "DOURO 2", 120, 80, 8, 100, 9, 20, 9, 8, 6, 9, 6, 0, 24, 5, 8, "LEIXOES", 120, 0, 2)
	shipRow = "263000111 2024-03-25T08:00:00Z -8.6125 41.15 5.144/320"
)

var sentenceFormats = []example{
	{
		about: "NMEA, with each fix in several sentences", rows: ownRows,
		file: sentences("$GPGGA,080000.00,4109.0000,N,00836.7500,W,1,08,0.9,10,M,,,,*", rmc, "$PUBX,00,x*", "$GPGLL,4109.0000,N,00836.7500,W,080000.00,A*",
			"$GPRMC,080030,A,4109.0300,N,00836.7800,W,,,250324,,"),
	},
	{
		about: "NMEA without RMC, over midnight",
		file: sentences("$GPGGA,235959.5,0030.0,S,17930.0,E,1,,,,,,,,*", "$GPZDA,235959.5,31,12,2023,00,00*", "$GPGLL,0030.0,S,17930.0,E,235959.5,A*",
			"$GNGNS,000001,0030.0,S,17930.0,E,AN,,,,,,*"),
		rows: "f 2023-12-31T23:59:59.5Z 179.5 -0.5\nf 2024-01-01T00:00:01Z 179.5 -0.5",
	},
	{
		about: "NMEA that is cut, garbled, void or impossible", rejected: 5, says: "checksum",
		file: "0,W,,,250324,,,A*11\r\n" + strings.Replace(sentences(rmc), "4109", "4209", 1) +
			sentences(strings.Replace(rmc, ",A,", ",V,", 1), strings.Replace(rmc, "4109", "4169", 1), strings.Replace(rmc, "W,,", "W,10,90", 1)) + rmc[:44],
		rows: "f 2024-03-25T08:00:00Z -8.6125 41.15 5.144/90",
	},
	{about: "NMEA without a date", file: sentences("$GPGGA,080000,4109.0,N,00836.75,W,1,,,,,,,,*"), fails: true, says: "only the sentences RMC and ZDA"},
	{about: "AIS with tags", file: sentences(`\s:x,c:1711353600*\!AIVDM,1,1,,A,` + classA + ",0*"), rows: shipRow},
	{about: "AIS after a time", file: sentences("2024-03-25 08:00:00 !BSVDM,1,1,,A," + classA + ",0*"), rows: shipRow},
	{about: "AIS before a time", file: sentences("!AIVDM,1,1,,B," + classB + ",0*,r003669945,1711353600"), rows: "7 2024-03-25T08:00:00Z 1 -2"},
	{
		about: "AIS by the clock of its GPS", file: sentences("!AIVDM,1,1,,A,"+classA+",0*", rmc, "!AIVDO,1,1,,A,"+classA+",0*"),
		rows: strings.Replace(shipRow, "08:00:00", "07:59:58", 1), rejected: 1,
	},
	{
		about: "AIS with static data in two sentences", flags: "keep=ship_name,length,draught,destination,nav_status", rejected: 2, says: "cut short",
		file: sentences("!AIVDM,2,2,4,B,"+voyage[60:]+",2*", "!AIVDM,2,1,3,B,"+voyage[:60]+",0*", `\c:1711353600*\!AIVDM,1,1,,A,`+classA[:20]+",0*",
			"!AIVDM,2,2,3,B,"+voyage[60:]+",2*", `\c:1711353600000*\!AIVDM,1,1,,A,`+classA+",0*"),
		rows: shipRow + ` ship_name="DOURO 2" length=120 draught=0.5 destination="LEIXOES" nav_status=5`,
	},
	{
		about: "AIS for satellites, and with no position", rejected: 1,
		file: sentences(`\c:1711353600*\!AIVDM,1,1,,A,`+payload(27, 6, 0, 2, 9, 30, 0, 6, -300, 18, 900, 17, 10, 6, 511, 9, 0, 2)+",0*",
			`\c:1711353600*\!AIVDM,1,1,,A,`+payload(27, 6, 0, 2, 9, 30, 0, 6, 108600, 18, 54600, 17, 63, 6, 511, 9, 0, 2)+",0*"),
		rows: "9 2024-03-25T08:00:00Z -0.5 1.5 5.144/?",
	},
}

func feedOf(t testing.TB, time uint64, entities ...*gtfs.FeedEntity) string {
	feed, err := proto.MarshalOptions{AllowPartial: true}.Marshal(&gtfs.FeedMessage{Header: &gtfs.FeedHeader{GtfsRealtimeVersion: new("2.0"), Timestamp: &time}, Entity: entities})
	if err != nil {
		t.Fatal(err)
	}
	return string(feed)
}

func protobufFeeds(t testing.TB) []example {
	at := func(lon, lat float32) *gtfs.FeedEntity {
		return &gtfs.FeedEntity{Id: new("e1"), Vehicle: &gtfs.VehiclePosition{
			Vehicle: &gtfs.VehicleDescriptor{Id: new("bus 7"), Label: new("Zürich")}, Position: &gtfs.Position{Longitude: &lon, Latitude: &lat},
		}}
	}
	first, update := at(-8.6125, 41.15), &gtfs.FeedEntity{Id: new("e2"), TripUpdate: &gtfs.TripUpdate{}}
	first.Vehicle.Timestamp = new(uint64(1711353600))
	two := feedOf(t, 1711353610, first, update) + feedOf(t, 1711353630, at(-8.613, 41.1505))
	return []example{
		{about: "two GTFS-realtime feeds", file: two},
		{about: "a feed that is cut short", file: two[:len(two)-3], fails: true, says: "cut short"},
		{about: "a feed of trip updates", file: feedOf(t, 1, update), fails: true, says: "feed of vehicle positions"},
	}
}

func TestAnEmptyProtobufFeedIsNoFault(t *testing.T) {
	if r := read(t, feedOf(t, 1711353600), ""); r.err != nil || len(r.rows) > 0 {
		t.Errorf("got %q, %v", r.rows, r.err)
	}
}

// workbook has a sheet of notes, and one of rows whose columns have these number formats.
func workbook(t testing.TB, from1904 bool, formats []string, rows ...[]any) string {
	book := excelize.NewFile()
	_, err := book.NewSheet("trace")
	failures := []error{err, book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}), book.SetCellStr("Sheet1", "A1", "Notes")}
	for i, row := range rows {
		failures = append(failures, book.SetSheetRow("trace", fmt.Sprint("A", i+2), &row))
	}
	for i, code := range formats {
		style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &code})
		failures = append(failures, err, book.SetCellStyle("trace", string(rune('A'+i))+"1", string(rune('A'+i))+"9", style))
	}
	file, err := book.WriteToBuffer()
	for _, err := range append(failures, err, book.Close()) {
		if err != nil {
			t.Fatal(err)
		}
	}
	return file.String()
}

// cutSheet drops the second half of a workbook's second sheet.
func cutSheet(t testing.TB, book string) string {
	archive, err := zip.NewReader(strings.NewReader(book), int64(len(book)))
	if err != nil {
		t.Fatal(err)
	}
	var cut bytes.Buffer
	w := zip.NewWriter(&cut)
	for _, f := range archive.File {
		from, _ := f.Open()
		to, _ := w.Create(f.Name)
		size := int64(f.UncompressedSize64)
		if strings.HasSuffix(f.Name, "sheet2.xml") {
			size /= 2
		}
		if _, err := io.CopyN(to, from, size); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return cut.String()
}

func workbooks(t testing.TB) []example {
	start := time.Date(2024, 3, 25, 8, 0, 0, 0, time.UTC)
	rounded := func(from1904 bool) string {
		return workbook(t, from1904, []string{"@", "d.m.yy", `0.0" deg"`, "0"}, []any{"id", "time", "lon", "lat", "remark"},
			[]any{"bus 7", start, -8.6125, 41.15}, []any{"bus 7", start.Add(30 * time.Second), -8.613, 41.1505, "a, b"})
	}
	return []example{
		{about: "a workbook that shows less than it stores", file: rounded(false), says: "Sheet1"},
		{about: "a workbook that counts from 1904", file: rounded(true), says: "Sheet1"},
		{about: "a workbook with the date and the time apart", says: "Sheet1", file: workbook(t, false, []string{"@", "mm/dd/yyyy", "[$-409]h:mm AM/PM"},
			[]any{"id", "date", "time", "lon", "lat"}, []any{"bus 7", 45376, 8. / 24, -8.6125, 41.15}, []any{"bus 7", 45376, 8./24 + 30./86400, -8.613, 41.1505})},
		{about: "a workbook whose sheet is cut short", file: cutSheet(t, rounded(false)), fails: true, says: "damaged"},
	}
}

func TestKMLAndTCX(t *testing.T)  { checkAll(t, busRows, xmlFormats) }
func TestNMEAAndAIS(t *testing.T) { checkAll(t, busRows, sentenceFormats) }
func TestProtobuf(t *testing.T)   { checkAll(t, busRows, protobufFeeds(t)) }
func TestWorkbooks(t *testing.T)  { checkAll(t, busRows, workbooks(t)) }
func FuzzKMLAndTCX(f *testing.F)  { fuzzRead(f, xmlFormats, "") }
func FuzzNMEAAndAIS(f *testing.F) { fuzzRead(f, sentenceFormats, "") }
func FuzzProtobuf(f *testing.F)   { fuzzRead(f, protobufFeeds(f), "") }
func FuzzWorkbooks(f *testing.F)  { fuzzRead(f, workbooks(f), "") }

func TestSentencesMayEndInACarriageReturn(t *testing.T) {
	examples := slices.Clone(sentenceFormats)
	for i := range examples {
		examples[i].file = strings.NewReplacer("\r\n", "\r", "\n", "\r").Replace(examples[i].file)
	}
	checkAll(t, busRows, examples)
}
