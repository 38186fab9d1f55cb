package render

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// WriteObject writes one object: as a JSON object, as one row of CSV, or as a table
// with a line for each field.
func WriteObject(w io.Writer, format string, o *request.Object) error {
	state, values := cells{columns: stateColumns(o)}, cells{}
	for _, v := range o.Values {
		values.columns = append(values.columns, constant(v.Name, request.ValueCell,
			request.Cell{Number: v.Number, Text: v.Text, IsText: v.Kind == geo.KindText}))
	}
	tags := constant("tags", request.TextCell, request.Cell{Text: strings.Join(o.Tags, ";")})
	all := cells{columns: slices.Concat(state.columns, []request.Column{tags}, values.columns)}

	var text []byte
	switch format {
	case JSON:
		text = state.appendObject(nil, nil)
		text = append(appendArray(append(text[:len(text)-1], `,"tags":`...), o.Tags, appendJSONText), `,"values":`...)
		if len(o.Values) == 0 {
			text = append(text, '{')
		}
		text = append(values.appendObject(text, nil), "}\n"...)
	case CSV:
		text = csvEncoder{all}.row(csvEncoder{all}.begin(nil), nil)
	case Table:
		text = appendFacts(nil, "", all.facts())
	default:
		return fmt.Errorf("an object cannot be written as %q", format)
	}
	_, err := w.Write(text)
	return err
}

func stateColumns(o *request.Object) []request.Column {
	number := func(name string, n float64, known bool) request.Column {
		return constant(name, request.NumberCell, request.Cell{Number: n, Unknown: !known})
	}
	return []request.Column{
		constant("id", request.TextCell, request.Cell{Text: o.Name}),
		constant("present", request.BoolCell, request.Cell{Bool: o.Present}),
		constant("time", request.TimeCell, request.Cell{Time: o.Time, Unknown: !o.Present}),
		number("lon", o.Point.X, o.Present), number("lat", o.Point.Y, o.Present),
		number("speed", o.Velocity.Speed, o.Velocity.HasSpeed), number("heading", o.Velocity.Heading, o.Velocity.HasHeading),
		number("ttl", float64(o.TTL.Milliseconds())/1000, o.HasTTL),
	}
}

func constant(name string, kind request.CellType, cell request.Cell) request.Column {
	return request.Column{Name: name, Type: kind, Of: func(*request.Row) request.Cell { return cell }}
}

// facts spells columns that are constant.
func (c cells) facts() (facts []request.Fact) {
	for _, column := range c.columns {
		cell := column.Of(nil)
		if !column.HasText(cell) {
			cell.Text = string(c.appendValue(nil, column.Type, cell))
		}
		facts = append(facts, request.Fact{Name: column.Name, Value: cell.Text})
	}
	return facts
}
