package request

import (
	"cmp"
	"io"
	"iter"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

// ExportCommand asks for the tracks of all objects. [Request.SelectForExport] completes
// its request, and [Request.Export] writes the answer.
var ExportCommand = Command{
	Kind:    Track,
	Summary: "Write reports to a CSV, GeoJSON or GeoParquet file",
	Details: "Every matching report, by ID and then time, with its velocity, its object's tags and the values then in force. " +
		"The file loads back to the same answers.",
	Params: slices.Concat(where, steps,
		[]Param{everyParam, selectParam.saying("only these attributes (default all)"), formats("csv", "geojson", "parquet")}),
}

// SelectForExport makes r select the tags and then attributes: those that it has chosen, or else all.
func (r *Request) SelectForExport(all []string) {
	if r.Select != nil {
		all = slices.DeleteFunc(r.Select, func(name string) bool { return !isAttribute(name) })
	}
	r.Select = append([]string{tagsName}, all...)
}

// Export writes the rows that answer r as a trace file, by default CSV, and returns how many.
// For Parquet it may read them twice.
func (r *Request) Export(w io.Writer, space geo.Space, rows iter.Seq2[Row, error]) (n int, err error) {
	err = trackio.Export(w, r.ExportFormat(), space, func(yield func(trackio.Row, error) bool) {
		n = 0
		for row, err := range rows {
			out := trackio.Row{Report: geo.Report{Time: row.Time, Point: row.Point, Velocity: row.Velocity}, Name: row.ID, Tags: row.Tags}
			if err == nil {
				out.Values = row.Values[1:]
			}
			if !yield(out, err) || err != nil {
				return
			}
			n++
		}
	}, r.Select[1:]...)
	return n, err
}

// ExportFormat returns the format of the export that r asks for.
func (r *Request) ExportFormat() string { return cmp.Or(r.Format, "csv") }
