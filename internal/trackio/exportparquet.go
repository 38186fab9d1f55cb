package trackio

import (
	"io"
	"iter"

	"github.com/parquet-go/parquet-go"
)

// rowGroupRows bounds the memory of writing, and of whoever reads the file.
const rowGroupRows = 1 << 18

type earthRow struct {
	ID      string   `parquet:"id,dict"`
	Time    int64    `parquet:"time,timestamp(millisecond)"`
	X       float64  `parquet:"lon"`
	Y       float64  `parquet:"lat"`
	Speed   *float64 `parquet:"speed"`
	Heading *float64 `parquet:"heading"`
	Tags    []string `parquet:"tags,list"`
}

type planeRow struct {
	ID      string   `parquet:"id,dict"`
	Time    int64    `parquet:"time,timestamp(millisecond)"`
	X       float64  `parquet:"x"`
	Y       float64  `parquet:"y"`
	Speed   *float64 `parquet:"speed"`
	Heading *float64 `parquet:"heading"`
	Tags    []string `parquet:"tags,list"`
}

func exportParquet[T earthRow | planeRow](w io.Writer, rows iter.Seq2[Row, error], convert func(earthRow) T) error {
	out := parquet.NewGenericWriter[T](w, parquet.Compression(&parquet.Zstd), parquet.MaxRowsPerRowGroup(rowGroupRows))
	batch := make([]T, 0, 1024)
	for row, err := range rows {
		if err == nil && len(batch) == cap(batch) {
			_, err = out.Write(batch)
			batch = batch[:0]
		}
		if err != nil {
			return err
		}
		batch = append(batch, convert(parquetRow(&row)))
	}
	if _, err := out.Write(batch); err != nil {
		return err
	}
	return out.Close()
}

func parquetRow(r *Row) earthRow {
	row := earthRow{ID: quoteIfNeeded(r.Name), Time: int64(r.Time), X: r.Point.X, Y: r.Point.Y}
	if r.Velocity.HasSpeed {
		row.Speed = new(r.Velocity.Speed)
	}
	if r.Velocity.HasHeading {
		row.Heading = new(r.Velocity.Heading)
	}
	for _, tag := range r.Tags {
		row.Tags = append(row.Tags, quoteIfNeeded(tag))
	}
	return row
}
