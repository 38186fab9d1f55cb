package geoparquet

import (
	"fmt"
	"strings"

	"github.com/parquet-go/parquet-go"

	"github.com/mmgrid/mmgrid/geo"
)

// A Type says what a column holds.
type Type uint8

// The types of column. A cell of any but TextList may be null.
const (
	// Unknown is for an attribute until [Column.Fit] has seen a value. It is written as Text.
	Unknown Type = iota
	Text
	Time
	Number
	Integer
	Bool
	TextList
)

// A Column is a column of the table, other than its geometry.
type Column struct {
	Name string
	Type Type
}

// Fit makes the column of an attribute able to hold a value. A column's type must be known
// before its first row: it is Number if it has no text, and otherwise spells its numbers.
func (c *Column) Fit(v geo.Value) {
	if v.Kind == geo.KindText {
		c.Type = Text
	} else if v.Kind == geo.KindNumber && c.Type == Unknown {
		c.Type = Number
	}
}

// geometryName is the name of the last column, by which readers look for it.
const geometryName = "geometry"

func (t Type) node() parquet.Node {
	switch t {
	case Time:
		return parquet.Optional(parquet.Timestamp(parquet.Millisecond))
	case Number:
		return parquet.Optional(parquet.Leaf(parquet.DoubleType))
	case Integer:
		return parquet.Optional(parquet.Int(64))
	case Bool:
		return parquet.Optional(parquet.Leaf(parquet.BooleanType))
	case TextList:
		return parquet.List(parquet.String())
	default:
		return parquet.Optional(parquet.Encoded(parquet.String(), &parquet.RLEDictionary))
	}
}

// An orderedGroup keeps its fields in their order, which a [parquet.Group] sorts by name.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g *orderedGroup) Fields() []parquet.Field { return g.fields }

func (g *orderedGroup) add(name string, node parquet.Node) {
	g.Group[name] = node
	g.fields = append(g.fields, parquet.Group{name: node}.Fields()...)
}

// schemaOf gives a name that is taken a suffix, as in speed_2. SQL ignores case, so this does too.
func schemaOf(columns []Column) *parquet.Schema {
	root, taken := &orderedGroup{Group: make(parquet.Group)}, map[string]bool{geometryName: true}
	for _, column := range columns {
		name := column.Name
		for n := 2; taken[strings.ToLower(name)]; n++ {
			name = fmt.Sprintf("%s_%d", column.Name, n)
		}
		taken[strings.ToLower(name)] = true
		root.add(name, column.Type.node())
	}
	root.add(geometryName, parquet.Optional(parquet.Leaf(parquet.ByteArrayType)))
	return parquet.NewSchema("mmgrid", root)
}
