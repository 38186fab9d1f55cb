package render

import (
	"bytes"
	"strings"

	"github.com/rivo/uniseg"

	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

const (
	// sizingRows is how many rows a table sees before it fixes its widths.
	sizingRows = 1000
	// widestColumn keeps one long name from pushing every row aside. A longer
	// cell is still shown whole.
	widestColumn = 48
	gutter       = 2
)

// tableEncoder aligns text on the left and numbers on their decimal points.
type tableEncoder struct {
	cells
	held   [][]string
	widths []width // nil until the header is written
}

// A width is a column's room before and from the decimal point. Text is all
// "from".
type width struct{ whole, fraction int }

func (*tableEncoder) begin(dst []byte) []byte { return dst }

func (e *tableEncoder) row(dst []byte, r *request.Row) []byte {
	line := make([]string, len(e.columns))
	for i, column := range e.columns {
		if cell := column.Of(r); column.HasText(cell) {
			line[i] = trackio.Printable(cell.Text)
		} else {
			line[i] = string(e.appendValue(nil, column.Type, cell))
		}
	}
	if e.widths != nil {
		return e.appendLine(dst, line)
	}
	if e.held = append(e.held, line); len(e.held) == sizingRows {
		return e.end(dst)
	}
	return dst
}

// end writes the header and the rows held back, unless it has already.
func (e *tableEncoder) end(dst []byte) []byte {
	if e.widths != nil {
		return dst
	}
	e.widths = make([]width, len(e.columns))
	start := len(dst)
	for i, column := range e.columns {
		w := &e.widths[i]
		for _, line := range e.held {
			cell := measure(column, line[i])
			w.whole, w.fraction = max(w.whole, cell.whole), min(max(w.fraction, cell.fraction), widestColumn)
		}
		name := trackio.Printable(column.Name)
		spare := w.whole + w.fraction - uniseg.StringWidth(name)
		if isNumeric(column) {
			w.whole += max(-spare, 0)
			dst = pad(append(pad(dst, spare), name...), gutter)
		} else {
			w.fraction += max(-spare, 0)
			dst = pad(append(dst, name...), max(spare, 0)+gutter)
		}
	}
	dst = trimLine(dst, start)
	for _, line := range e.held {
		dst = e.appendLine(dst, line)
	}
	e.held = nil
	return dst
}

func (e *tableEncoder) appendLine(dst []byte, line []string) []byte {
	start := len(dst)
	for i, text := range line {
		room, used := e.widths[i], measure(e.columns[i], text)
		dst = append(pad(dst, room.whole-used.whole), text...)
		dst = pad(dst, max(room.fraction-used.fraction, 0)+gutter)
	}
	return trimLine(dst, start)
}

func isNumeric(column request.Column) bool {
	return column.Type == request.CountCell || column.Type == request.NumberCell || column.Type == request.DistanceCell || column.Type == request.ScoreCell
}

func measure(column request.Column, text string) width {
	if !isNumeric(column) {
		return width{fraction: uniseg.StringWidth(text)}
	}
	whole, _, _ := strings.Cut(text, ".")
	return width{whole: len(whole), fraction: len(text) - len(whole)}
}

func pad(dst []byte, spaces int) []byte {
	for range spaces {
		dst = append(dst, ' ')
	}
	return dst
}

// trimLine ends the line that begins at dst[start], without its last spaces.
func trimLine(dst []byte, start int) []byte {
	return append(dst[:start+len(bytes.TrimRight(dst[start:], " "))], '\n')
}
