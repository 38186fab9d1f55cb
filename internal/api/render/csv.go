package render

import (
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

type csvEncoder struct{ cells }

func (e csvEncoder) begin(dst []byte) []byte {
	for _, column := range e.columns {
		dst = append(trackio.AppendCell(dst, column.Name), ',')
	}
	return endLine(dst)
}

func (e csvEncoder) row(dst []byte, r *request.Row) []byte {
	for _, column := range e.columns {
		if cell := column.Of(r); column.HasText(cell) {
			dst = trackio.AppendCell(dst, cell.Text)
		} else {
			dst = e.appendValue(dst, column.Type, cell)
		}
		dst = append(dst, ',')
	}
	return endLine(dst)
}

func (csvEncoder) end(dst []byte) []byte { return dst }

// endLine turns the comma after a line's last cell into the line's end.
func endLine(dst []byte) []byte { return append(dst[:len(dst)-1], '\n') }
