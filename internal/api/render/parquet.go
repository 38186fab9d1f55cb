package render

import (
	"io"
	"iter"
	"strconv"

	"github.com/paulmach/orb"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/trackio/geoparquet"
)

// writeParquet writes the columns that CSV has, and a geometry, which is null for a row
// that has no place. If a column is of an attribute, it reads the rows twice.
func writeParquet(w io.Writer, space geo.Space, r *request.Request, rows iter.Seq2[request.Row, error]) (n int, err error) {
	c, shapes := cells{columns: r.Columns(), plane: space.IsPlane()}, shapesOf(space, r)
	geometryOf := shapes.of
	if r.Kind.Descriptor().Summarizes {
		c.columns, geometryOf = summaryColumns, func(row *request.Row) orb.Geometry {
			if row.Summary.IsEmpty() {
				return nil
			}
			return shapes.polygonOf(row.Summary.Bounds)
		}
	}
	schema, err := c.parquetSchema(rows)
	if err != nil {
		return 0, err
	}
	out := geoparquet.NewWriter(w, space, schema)
	var current request.Row // escapes once, not for each row
	for current, err = range rows {
		if err == nil {
			err = c.writeRow(out, &current)
		}
		if err == nil {
			err = out.EndRow(geometryOf(&current))
		}
		if err != nil {
			return n, err
		}
		n++
	}
	return n, out.Close()
}

func (c cells) parquetSchema(rows iter.Seq2[request.Row, error]) ([]geoparquet.Column, error) {
	schema := make([]geoparquet.Column, len(c.columns))
	var surveyed []int
	for i, column := range c.columns {
		schema[i] = geoparquet.Column{Name: column.Name, Type: parquetTypes[column.Type]}
		if column.Type == request.ValueCell {
			surveyed = append(surveyed, i)
		}
	}
	if surveyed == nil {
		return schema, nil
	}
	var current request.Row
	var err error
	for current, err = range rows {
		if err != nil {
			return nil, err
		}
		for _, i := range surveyed {
			schema[i].Fit(valueOf(c.columns[i].Of(&current)))
		}
	}
	return schema, nil
}

var parquetTypes = map[request.CellType]geoparquet.Type{
	request.TextCell: geoparquet.Text, request.TimeCell: geoparquet.Time, request.BoolCell: geoparquet.Bool,
	request.NumberCell: geoparquet.Number, request.ScoreCell: geoparquet.Number, request.DistanceCell: geoparquet.Number,
	request.CountCell: geoparquet.Integer, request.ValueCell: geoparquet.Unknown,
}

func valueOf(cell request.Cell) geo.Value {
	switch {
	case cell.Unknown:
		return geo.Null("")
	case cell.IsText:
		return geo.Text("", cell.Text)
	}
	return geo.Number("", cell.Number)
}

func (c cells) writeRow(out *geoparquet.Writer, r *request.Row) error {
	for _, column := range c.columns {
		switch cell := column.Of(r); {
		case cell.Unknown:
			out.Null()
		case column.Type == request.ValueCell:
			if err := out.Value(valueOf(cell)); err != nil {
				return err
			}
		case column.Type == request.TextCell:
			out.Text(cell.Text)
		case column.Type == request.TimeCell:
			out.Time(cell.Time)
		case column.Type == request.BoolCell:
			out.Bool(cell.Bool)
		case column.Type == request.CountCell:
			out.Integer(int64(cell.Number))
		case column.Type == request.NumberCell:
			out.Number(cell.Number)
		default: // rounded as in the other formats
			var digits [32]byte
			rounded, _ := strconv.ParseFloat(string(c.appendValue(digits[:0], column.Type, cell)), 64)
			out.Number(rounded)
		}
	}
	return nil
}

// summaryColumns are those of info, whose bounds are its geometry.
var summaryColumns = []request.Column{
	summaryCount("reports", func(s *request.Summary) int64 { return s.Reports }),
	summaryCount("objects", func(s *request.Summary) int64 { return s.Objects }),
	summaryCount("rejected", func(s *request.Summary) int64 { return s.Rejected }),
	summaryTime("from", func(s *request.Summary) geo.Time { return s.From }),
	summaryTime("to", func(s *request.Summary) geo.Time { return s.To }),
	summaryCount("memory", func(s *request.Summary) int64 { return s.Memory }),
	summaryCount("disk", func(s *request.Summary) int64 { return s.Disk }),
}

func summaryCount(name string, of func(*request.Summary) int64) request.Column {
	return request.Column{Name: name, Type: request.CountCell, Of: func(r *request.Row) request.Cell {
		return request.Cell{Number: float64(of(r.Summary))}
	}}
}

func summaryTime(name string, of func(*request.Summary) geo.Time) request.Column {
	return request.Column{Name: name, Type: request.TimeCell, Of: func(r *request.Row) request.Cell {
		return request.Cell{Time: of(r.Summary), Unknown: r.Summary.IsEmpty()}
	}}
}
