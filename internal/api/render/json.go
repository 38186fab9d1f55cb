package render

import (
	"fmt"
	"unicode"
	"unicode/utf8"

	"github.com/mmgrid/mmgrid/internal/api/request"
)

// jsonEncoder writes an array with one object a line, or a single object.
type jsonEncoder struct {
	cells
	single bool
	items  list
}

func (e *jsonEncoder) begin(dst []byte) []byte {
	if e.single {
		return dst
	}
	return append(dst, '[')
}

func (e *jsonEncoder) row(dst []byte, r *request.Row) []byte {
	if !e.single {
		dst = e.items.next(dst)
	}
	return e.appendObject(dst, r)
}

func (e *jsonEncoder) end(dst []byte) []byte {
	if !e.single {
		dst = e.items.close(dst)
	}
	return append(dst, '\n')
}

// A list punctuates a JSON array that has one item a line.
type list struct{ begun bool }

func (l *list) next(dst []byte) []byte {
	if l.begun {
		dst = append(dst, ',')
	}
	l.begun = true
	return append(dst, '\n')
}

func (l *list) close(dst []byte) []byte {
	if l.begun {
		dst = append(dst, '\n')
	}
	return append(dst, ']')
}

// appendObject gives IDs as strings, as many readers of JSON would round a
// 63-bit number.
func (c cells) appendObject(dst []byte, r *request.Row) []byte {
	opener := byte('{')
	for _, column := range c.columns {
		dst = append(appendJSONText(append(dst, opener), column.Name), ':')
		opener = ','
		dst = c.appendJSONCell(dst, &column, column.Of(r))
	}
	return append(dst, '}')
}

func (c cells) appendJSONCell(dst []byte, column *request.Column, cell request.Cell) []byte {
	switch {
	case cell.Unknown:
		return append(dst, "null"...)
	case column.HasText(cell):
		return appendJSONText(dst, cell.Text)
	case column.Type == request.TimeCell:
		return append(appendTime(append(dst, '"'), cell.Time), '"')
	}
	return c.appendValue(dst, column.Type, cell)
}

// appendJSONText also escapes what is active in a page or a terminal, which
// encoding/json does only in part. Bytes that are not UTF-8 become U+FFFD.
func appendJSONText(dst []byte, s string) []byte {
	dst = append(dst, '"')
	for _, c := range s {
		switch {
		case c == '"' || c == '\\':
			dst = append(dst, '\\', byte(c))
		case c == '<' || c == '>' || c == '&' || unicode.IsControl(c),
			c >= utf8.RuneSelf && unicode.In(c, unicode.Bidi_Control, unicode.Zl, unicode.Zp):
			dst = fmt.Appendf(dst, `\u%04x`, c)
		default:
			dst = utf8.AppendRune(dst, c)
		}
	}
	return append(dst, '"')
}
