package columnar

import (
	"fmt"

	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
)

// Format is Parquet.
var Format = format.Format{Name: "Parquet", Magic: "PAR1", Read: read}

func read(in *format.Input, out *format.Writer) error {
	file, err := Open(in.Whole, in.Charge)
	if err != nil {
		return err
	}
	out.Columns, out.Typed = file.Columns(), file
	if given := in.Given.Header; given == nil {
		out.Position, out.CRS = file.Geometry()
	} else if len(given) == len(out.Columns) {
		_, out.CRS = file.Geometry()
		out.Columns = given
	} else {
		return fmt.Errorf("--columns has %d names, but the columns are %s", len(given), scalar.List(out.Columns))
	}
	out.Settle()
	var row int64
	return file.Each(func(cells [][]byte) error {
		row++
		return out.Row(row, cells...)
	})
}
