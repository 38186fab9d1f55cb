package trackio

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/geo"
)

// A Row is a report to export, with the name and the tags of its object. The
// report's ID is not used.
type Row struct {
	geo.Report
	Name string
	Tags []string
	// Values has one for each attribute of the export.
	Values []geo.Value
}

// The headers of an export. The reader knows an export by them.
const (
	earthHeader  = "id,time,lon,lat,speed,heading,tags"
	planeHeader  = "id,time,x,y,speed,heading,tags"
	earthFeature = "type,geometry,id,time,speed,heading,tags"
	planeFeature = "type,geometry,id,time,x,y,speed,heading,tags"
)

func exportHeader(space geo.Space) string {
	if space.IsPlane() {
		return planeHeader
	}
	return earthHeader
}

// valuesPrefix goes before the name of an attribute that one of an export's own columns has.
const valuesPrefix = "values."

// isTaken looks past the prefix, so that a name which seems escaped already is escaped
// again, and comes back as it was.
func isTaken(name string) bool {
	for strings.HasPrefix(name, valuesPrefix) {
		name = name[len(valuesPrefix):]
	}
	return slices.Contains(strings.Split(earthHeader+","+planeFeature, ","), strings.ToLower(name))
}

// exportedName returns the attribute that a further column of an export holds.
func exportedName(column string) string {
	if isTaken(column) {
		return strings.TrimPrefix(column, valuesPrefix)
	}
	return column
}

// Export writes rows as "csv", "geojson" or "parquet", which is GeoParquet, in constant
// memory, so that [Read] gives them back as they were. It stops at the first error of
// rows. For Parquet with attributes it reads the rows twice.
func Export(w io.Writer, format string, space geo.Space, rows iter.Seq2[Row, error], attributes ...string) error {
	attributes = slices.Clone(attributes)
	for i, name := range attributes {
		if isTaken(name) {
			attributes[i] = valuesPrefix + name
		}
	}
	switch format {
	case "csv":
		header := []byte(exportHeader(space))
		for _, name := range attributes {
			header = AppendCell(append(header, ','), name)
		}
		return exportText(w, rows, string(header)+"\n", appendCSVRow, "", "")
	case "geojson":
		keys := make([][]byte, len(attributes))
		for i, name := range attributes {
			keys[i] = append(appendString([]byte{','}, name), ':')
		}
		appendRow := func(dst []byte, r *Row) []byte { return appendFeature(dst, r, space, keys) }
		return exportText(w, rows, `{"type":"FeatureCollection","features":[`, appendRow, ",", "\n]}\n")
	case "parquet":
		return exportParquet(w, space, rows, attributes)
	}
	return fmt.Errorf("%q is not csv, geojson or parquet", format)
}

func exportText(w io.Writer, rows iter.Seq2[Row, error], head string, appendRow func([]byte, *Row) []byte, between, tail string) error {
	out := bufio.NewWriterSize(w, 64<<10)
	_, _ = out.WriteString(head) // the next write repeats an error
	var (
		row    Row // here, so that it escapes once
		err    error
		before string
	)
	for row, err = range rows {
		if err == nil {
			_, err = out.Write(appendRow(append(out.AvailableBuffer(), before...), &row))
		}
		if err != nil {
			return err
		}
		before = between
	}
	_, _ = out.WriteString(tail)
	return out.Flush()
}

func appendCSVRow(dst []byte, r *Row) []byte {
	dst = AppendCell(dst, r.Name)
	dst = r.Time.Time().AppendFormat(append(dst, ','), time.RFC3339Nano)
	dst = appendDecimal(append(dst, ','), r.Point.X)
	dst = appendDecimal(append(dst, ','), r.Point.Y)
	if dst = append(dst, ','); r.Velocity.HasSpeed {
		dst = appendDecimal(dst, r.Velocity.Speed)
	}
	if dst = append(dst, ','); r.Velocity.HasHeading {
		dst = appendDecimal(dst, r.Velocity.Heading)
	}
	dst = AppendCell(append(dst, ','), joinTags(r.Tags))
	for _, v := range r.Values {
		if dst = append(dst, ','); v.Kind == geo.KindText {
			dst = AppendValueCell(dst, v.Text)
		} else {
			dst = append(dst, v.String()...)
		}
	}
	return append(dst, '\n')
}

// appendFeature is given the attributes' keys with their punctuation.
func appendFeature(dst []byte, r *Row, space geo.Space, keys [][]byte) []byte {
	dst = appendDecimal(append(dst, "\n"+`{"type":"Feature","geometry":{"type":"Point","coordinates":[`...), r.Point.X)
	dst = appendDecimal(append(dst, ','), r.Point.Y)
	dst = appendString(append(dst, `]},"properties":{"id":`...), r.Name)
	dst = r.Time.Time().AppendFormat(append(dst, `,"time":"`...), time.RFC3339Nano)
	if dst = append(dst, '"'); space.IsPlane() { // GeoJSON has no way to say that these are not degrees
		dst = appendDecimal(append(dst, `,"x":`...), r.Point.X)
		dst = appendDecimal(append(dst, `,"y":`...), r.Point.Y)
	}
	dst = appendNullable(append(dst, `,"speed":`...), r.Velocity.Speed, r.Velocity.HasSpeed)
	dst = appendNullable(append(dst, `,"heading":`...), r.Velocity.Heading, r.Velocity.HasHeading)
	dst = append(dst, `,"tags":[`...)
	for i, tag := range r.Tags {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendString(dst, tag)
	}
	dst = append(dst, ']')
	for i, v := range r.Values {
		if dst = append(dst, keys[i]...); v.Kind == geo.KindText {
			dst = appendJSON(dst, QuoteValue(v.Text))
		} else {
			dst = append(dst, cmp.Or(v.String(), "null")...)
		}
	}
	return append(dst, "}}"...)
}

func appendDecimal(dst []byte, v float64) []byte { return strconv.AppendFloat(dst, v, 'f', -1, 64) }

func appendNullable(dst []byte, v float64, known bool) []byte {
	if !known {
		return append(dst, "null"...)
	}
	return appendDecimal(dst, v)
}

func appendString(dst []byte, text string) []byte { return appendJSON(dst, quoteIfNeeded(text)) }

func appendJSON(dst []byte, text string) []byte {
	quoted, _ := json.Marshal(text) // a string cannot fail
	return append(dst, quoted...)
}
