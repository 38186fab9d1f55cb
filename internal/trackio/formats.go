package trackio

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/format/ais"
	"github.com/mmgrid/mmgrid/internal/trackio/format/columnar"
	"github.com/mmgrid/mmgrid/internal/trackio/format/gpx"
	"github.com/mmgrid/mmgrid/internal/trackio/format/gtfs"
	"github.com/mmgrid/mmgrid/internal/trackio/format/kml"
	"github.com/mmgrid/mmgrid/internal/trackio/format/nmea"
	"github.com/mmgrid/mmgrid/internal/trackio/format/records"
	"github.com/mmgrid/mmgrid/internal/trackio/format/tcx"
	"github.com/mmgrid/mmgrid/internal/trackio/format/xlsx"
	"github.com/mmgrid/mmgrid/internal/trackio/format/xmlwalk"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
)

// formats is searched in order. Text in none of them is CSV.
var formats = []*format.Format{
	&columnar.Format,
	&gpx.Format,
	&kml.Format,
	&tcx.Format,
	&ais.Format,
	&nmea.Format,
	&gtfs.Format,
	&xlsx.Format,
	&records.Format,
}

// findFormat returns the first format that matches, or nil.
func findFormat(matches func(*format.Format) bool) *format.Format {
	if i := slices.IndexFunc(formats, matches); i >= 0 {
		return formats[i]
	}
	return nil
}

// foreignFormats are recognised only to be named in an error. A mark is matched against
// the first bytes, each taken as a character.
var foreignFormats = []struct {
	mark *regexp.Regexp
	what string
}{
	{mark(`.{8}\.FIT`), "a FIT file; convert it to GPX or CSV, as gpsbabel does"},
	{mark(`A[A-Z0-9]{3}[^\n]*\n(?:[A-Z][^\n]*\n)*?H[FO]DTE`), "an IGC flight log; convert it to GPX, as gpsbabel does"},
	{mark(`SQLite format.{55}GP(?:KG|1[01])`), "a GeoPackage; convert it to GeoParquet or GeoJSON, as ogr2ogr does"},
	{mark(`\x00\x00\x27\x0a`), "a shapefile; convert it to GeoParquet or GeoJSON, as ogr2ogr does"},
	{mark(`[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{8}\x00\x00`), "the dBASE table of a shapefile; convert that to GeoParquet or GeoJSON, as ogr2ogr does"},
	{mark(`fgb\x03`), "a FlatGeobuf file; convert it to GeoParquet or GeoJSON, as ogr2ogr does"},
	{mark(`CDF[\x01\x02\x05]|\x89HDF`), "a NetCDF or HDF5 file; save it as Parquet or CSV"},
	{mark(`SQLite format`), "an SQLite database; export it as CSV"},
	{mark(`ARROW1`), "an Arrow file; save it as Parquet"},
	{mark(`Obj\x01`), "an Avro file; save it as Parquet"},
	{mark(`\x80[\x04\x05]\x95`), "a Python pickle; save it as Parquet"},
	{mark(`RD[XA][23]\n|X\n\x00\x00\x00[\x02\x03]`), "a file of R; save it as Parquet or CSV"},
	{mark(`\xd0\xcf\x11\xe0`), "an old or encrypted Excel workbook; save it as xlsx or CSV"},
	{mark(`\xfd7zXZ`), "an xz archive; unpack it"},
	{mark(`7z\xbc\xaf`), "a 7z archive; unpack it"},
	{mark(`Rar!`), "a RAR archive; unpack it"},
	{mark(`\x04\x22\x4d\x18`), "an LZ4 archive; unpack it"},
	{mark(`%PDF`), "a PDF document"},
	{mark(`\x89PNG|\xff\xd8\xff`), "a picture"},
}

func mark(pattern string) *regexp.Regexp { return regexp.MustCompile(`(?s)^(?:` + pattern + `)`) }

// foreign returns the error for a file that starts with head, if that is of a kind that is not read.
func foreign(head []byte) error {
	start := make([]rune, min(len(head), sniffSize))
	for i := range start {
		start[i] = rune(head[i])
	}
	for _, f := range foreignFormats {
		if f.mark.MatchString(string(start)) {
			return format.NotTraceError("it is " + f.what)
		}
	}
	if root := xmlwalk.Root(head); root != "" && !bytes.Contains(head, []byte(">,<")) /* CSV may have <DATE>,<TIME> */ {
		return format.NotTraceError(fmt.Sprintf("it is XML whose root is %s; convert it to GPX or CSV", scalar.Excerpt(root)))
	}
	return nil
}

// errBinary stands in for an error that would quote bytes as the names of columns.
const errBinary = format.NotTraceError("it is binary data in an unknown format; convert it to CSV, JSON or Parquet")

// isBinary reports whether head has more control characters than text does. Loggers pad with NUL.
func isBinary(head []byte) bool {
	controls, nuls := 0, bytes.Count(head, []byte{0})
	for _, c := range head {
		if c < ' ' && strings.IndexByte("\x00\x01\t\n\f\r\x1a\x1b\x1e\x1f", c) < 0 {
			controls++
		}
	}
	return 100*controls > len(head) || 2*nuls > len(head)
}

func streamFormat(head []byte) *format.Format {
	return findFormat(func(f *format.Format) bool { return f.Starts != nil && f.Starts(head) })
}
