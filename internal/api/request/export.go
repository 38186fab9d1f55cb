package request

import (
	"context"
	"io"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

// ExportCommand asks for the tracks of all objects, to be written by [Local.Export].
var ExportCommand = Command{
	Kind:    Track,
	Summary: "Write reports to a CSV, GeoJSON or Parquet file",
	Details: "Every matching report, by ID and then time, with its velocity and its object's tags. The file loads back to the same answers.",
	Params:  slices.Concat(where, interval, []Param{formats("csv", "geojson", "parquet")}),
}

// Export writes the reports that answer r as a trace file, and returns how many.
func (l Local) Export(ctx context.Context, w io.Writer, format string, r *Request) (n int, err error) {
	err = trackio.Export(w, format, l.Space(), func(yield func(trackio.Row, error) bool) {
		var out trackio.Row
		for row, err := range l.Answer(ctx, r) {
			if err == nil && (n == 0 || row.ID != out.Name) {
				out = trackio.Row{Name: row.ID}
				if id, ok := l.Engine.Lookup(row.ID); ok {
					out.Tags, err = l.Engine.Tags(id)
				}
			}
			out.Report = geo.Report{Time: row.Time, Point: row.Point, Velocity: row.Velocity}
			if !yield(out, err) || err != nil {
				return
			}
			n++
		}
	})
	return n, err
}
