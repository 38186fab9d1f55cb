package request

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

// The queries about attributes themselves.
const (
	// Values lists the values that are in force, or the changes of an interval.
	Values Kind = "values"
	// Attributes lists the attributes that are in use.
	Attributes Kind = "attributes"
)

var valuesKind = Descriptor{
	Command: Command{
		Kind:    Values,
		Summary: "List the values of objects, or their changes",
		Details: "The values in force now or at a past time, each with the time from which it has held; or every change of an interval. " +
			"By ID, time and attribute. An empty value is one that was cleared.",
		Params: []Param{
			attributeParam, collectionParam, idParam, tagParam, atParam,
			fromParam.saying("changes from this time on"), toParam.saying("changes up to this time"), zoneParam, placelessFormatParam,
		},
		Examples: `  mmgrid values ships.csv --id 367000140
  mmgrid values ships.csv --attribute remark --from -1h`,
	},
	ListsAttributes: true,
	run:             (*answer).values,
	columns: always(idColumn, Column{"time", TimeCell, "from when it holds", timeColumn.Of}, attributeColumn,
		Column{"value", ValueCell, "a number or a text, or none if it was cleared", func(r *Row) Cell { return cellOf(r.value(0)) }}),
	order: func(a, b *Row) int { return cmp.Or(byIDThenTime(a, b), byText(a, b)) },
}

var attributesKind = Descriptor{
	Command: Command{
		Kind:     Attributes,
		Summary:  "List the attributes that objects have",
		Details:  "By name, with how many of the values that are kept are numbers and how many are texts.",
		Params:   []Param{collectionParam, placelessFormatParam},
		Examples: `  mmgrid attributes ships.csv`,
	},
	ListsAttributes: true,
	run:             (*answer).attributes,
	columns: always(attributeColumn, Column{"numbers", NumberCell, "how many of its values are numbers", countColumn.Of},
		Column{"texts", NumberCell, "how many are texts", func(r *Row) Cell { return Cell{Number: float64(r.Texts)} }}),
	order:   byText,
	combine: func(sum, row *Row) { sum.Count, sum.Texts = sum.Count+row.Count, sum.Texts+row.Texts },
}

var (
	attributeParam = Param{
		Name: "attribute", Type: List, Value: "A,B", Example: "status",
		Help: "only these attributes",
		set:  func(p *parser, s string) error { return addNames(&p.OnlyAttributes, s) },
	}
	attributeColumn = Column{"attribute", TextCell, "its name", textColumn.Of}
)

func byText(a, b *Row) int { return strings.Compare(a.Text, b.Text) }

func (a *answer) values() error {
	wanted := func(yield func(geo.Change, error) bool) {
		for c, err := range a.view.Changes() {
			if (err != nil || a.OnlyAttributes == nil || slices.Contains(a.OnlyAttributes, c.Value.Name)) && !yield(c, err) {
				return
			}
		}
	}
	return emitSorted(a, wanted, func(c geo.Change) (Row, error) {
		return Row{ID: a.Engine.Name(c.ID), Time: c.Time, Text: c.Value.Name, Values: []geo.Value{c.Value}}, nil
	})
}

func (a *answer) attributes() error {
	rows, err := countValues(a.Engine.During(geo.MinTime, geo.MaxTime).Context(a.ctx))
	if errors.Is(err, engine.ErrNoHistory) {
		rows, err = countValues(a.view)
	}
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(rows)) {
		if err := a.emit(*rows[name]); err != nil {
			return err
		}
	}
	return nil
}

// countValues returns a row for each attribute of the view's changes.
func countValues(view engine.View) (map[string]*Row, error) {
	rows := make(map[string]*Row)
	for c, err := range view.Changes() {
		if err != nil {
			return nil, err
		}
		row := rows[c.Value.Name]
		if row == nil {
			row = &Row{Text: c.Value.Name}
			rows[row.Text] = row
		}
		switch c.Value.Kind {
		case geo.KindNumber:
			row.Count++
		case geo.KindText:
			row.Texts++
		case geo.KindAbsent, geo.KindNull:
		}
	}
	return rows, nil
}
