package render

import (
	"strconv"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// cells spells the values that every format spells alike.
type cells struct {
	columns []request.Column
	plane   bool
}

// appendValue appends a cell that is not text. An unknown one is empty.
func (c cells) appendValue(dst []byte, kind request.CellType, cell request.Cell) []byte {
	switch {
	case cell.Unknown:
		return dst
	case kind == request.TimeCell:
		return appendTime(dst, cell.Time)
	case kind == request.BoolCell:
		return strconv.AppendBool(dst, cell.Bool)
	case kind == request.DistanceCell:
		return c.appendDistance(dst, cell.Number)
	case kind == request.ScoreCell:
		return strconv.AppendFloat(dst, cell.Number, 'g', 4, 64)
	case kind == request.ValueCell && cell.Number != 0:
		return append(dst, geo.Number("", cell.Number).String()...)
	}
	return appendNumber(dst, cell.Number)
}

// appendDistance gives three decimals. A plane's unit may be so large that
// these say little, so there a small distance keeps four significant digits.
func (c cells) appendDistance(dst []byte, distance float64) []byte {
	decimals := 3
	for scaled := distance; c.plane && scaled > 0 && scaled < 1; scaled *= 10 {
		decimals++
	}
	return strconv.AppendFloat(dst, distance, 'f', decimals, 64)
}

func appendTime(dst []byte, t geo.Time) []byte { return t.Time().AppendFormat(dst, time.RFC3339Nano) }

func appendNumber(dst []byte, n float64) []byte {
	if n == 0 {
		return append(dst, '0') // never -0
	}
	return strconv.AppendFloat(dst, n, 'f', -1, 64)
}
