package request

import (
	"slices"

	"github.com/mmgrid/mmgrid/geo"
)

// The names that can be selected beside those of attributes.
const (
	speedName   = "speed"
	headingName = "heading"
	tagsName    = "tags"
)

// withSelected returns a kind's own columns, and then those that r selects.
func (r *Request) withSelected(own []Column) []Column {
	prefixes := []string{""}
	if r.Kind.Descriptor().Geometry == LinkGeometry {
		prefixes = []string{aColumn.Name + ".", bColumn.Name + "."}
	}
	columns := slices.Clip(own)
	for side, prefix := range prefixes {
		for i, name := range r.Select {
			at := side*len(r.Select) + i
			column := Column{Name: prefix + name, Type: ValueCell, Of: func(row *Row) Cell { return cellOf(row.value(at)) }}
			if slices.ContainsFunc(own, func(c Column) bool { return c.Name == column.Name }) {
				if name == speedName || name == headingName {
					continue // it would say the same
				}
				column.Name = "values." + name
			}
			if name == speedName {
				column = r.inSpeedUnit(column)
			}
			columns = append(columns, column)
		}
	}
	return columns
}

func (r *Row) value(i int) geo.Value {
	if i >= len(r.Values) {
		return geo.Value{}
	}
	return r.Values[i]
}
