package trackio

import (
	"io"
	"iter"
	"strings"

	"github.com/paulmach/orb"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio/geoparquet"
)

// parquetSchema reads all the rows if there are attributes, to find the type of each.
func parquetSchema(space geo.Space, rows iter.Seq2[Row, error], attributes []string) ([]geoparquet.Column, error) {
	types := []geoparquet.Type{
		geoparquet.Text, geoparquet.Time, geoparquet.Number, geoparquet.Number, geoparquet.Number, geoparquet.Number, geoparquet.TextList,
	}
	var columns []geoparquet.Column
	for i, name := range strings.Split(exportHeader(space), ",") {
		columns = append(columns, geoparquet.Column{Name: name, Type: types[i]})
	}
	if len(attributes) == 0 {
		return columns, nil
	}
	for _, name := range attributes {
		columns = append(columns, geoparquet.Column{Name: name})
	}
	for row, err := range rows {
		if err != nil {
			return nil, err
		}
		for i, v := range row.Values {
			columns[len(types)+i].Fit(v)
		}
	}
	return columns, nil
}

func exportParquet(w io.Writer, space geo.Space, rows iter.Seq2[Row, error], attributes []string) error {
	columns, err := parquetSchema(space, rows, attributes)
	if err != nil {
		return err
	}
	out := geoparquet.NewWriter(w, space, columns)
	var tags []string
	for row, err := range rows {
		if err != nil {
			return err
		}
		out.Text(quoteIfNeeded(row.Name))
		out.Time(row.Time)
		out.Number(row.Point.X)
		out.Number(row.Point.Y)
		writeNullable(out, row.Velocity.Speed, row.Velocity.HasSpeed)
		writeNullable(out, row.Velocity.Heading, row.Velocity.HasHeading)
		tags = tags[:0]
		for _, tag := range row.Tags {
			tags = append(tags, quoteIfNeeded(tag))
		}
		out.TextList(tags)
		for _, v := range row.Values {
			if v.Kind == geo.KindText {
				v.Text = QuoteValue(v.Text)
			}
			if err := out.Value(v); err != nil {
				return err
			}
		}
		if err := out.EndRow(orb.Point{row.Point.X, row.Point.Y}); err != nil {
			return err
		}
	}
	return out.Close()
}

func writeNullable(out *geoparquet.Writer, n float64, known bool) {
	if known {
		out.Number(n)
	} else {
		out.Null()
	}
}
