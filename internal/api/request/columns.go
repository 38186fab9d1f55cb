package request

import "github.com/mmgrid/mmgrid/geo"

// A CellType says what a column holds, and so how it is written.
type CellType uint8

// The types of cell, each with the field of [Cell] that holds its value.
const (
	TextCell     CellType = iota // Text
	TimeCell                     // Time
	NumberCell                   // Number, with all its digits
	ScoreCell                    // Number, to four significant digits
	DistanceCell                 // Number, to the millimetre
	BoolCell                     // Bool
	CountCell                    // Number, which is whole
	ValueCell                    // Text if IsText is set, and otherwise Number
)

// A Cell is the value of one column in one row.
type Cell struct {
	Text    string
	Time    geo.Time
	Number  float64
	Bool    bool
	Unknown bool
	IsText  bool
}

// cellOf returns a value as a cell of the type [ValueCell].
func cellOf(v geo.Value) Cell {
	return Cell{Text: v.Text, Number: v.Number, IsText: v.Kind == geo.KindText, Unknown: v.Kind != geo.KindText && v.Kind != geo.KindNumber}
}

// A Column is one field of an answer's rows.
type Column struct {
	Name string
	Type CellType
	Help string
	Of   func(*Row) Cell
}

// HasText reports whether a cell of the column is to be written as text.
func (c *Column) HasText(cell Cell) bool { return c.Type == TextCell || cell.IsText }

// The columns that several kinds have.
var (
	idColumn = Column{"id", TextCell, "the object", func(r *Row) Cell { return Cell{Text: r.ID} }}

	timeColumn  = Column{"time", TimeCell, "when the object was there", func(r *Row) Cell { return Cell{Time: r.Time} }}
	firstColumn = Column{"first", TimeCell, "the time of the first report", timeColumn.Of}
	lastColumn  = Column{"last", TimeCell, "the time of the last report", func(r *Row) Cell { return Cell{Time: r.Last} }}

	lonColumn = Column{"lon", NumberCell, "longitude, or x on a plane", func(r *Row) Cell { return Cell{Number: r.Point.X} }}
	latColumn = Column{"lat", NumberCell, "latitude, or y on a plane", func(r *Row) Cell { return Cell{Number: r.Point.Y} }}

	otherLonColumn = Column{"b_lon", NumberCell, "the longitude of b, or its x", func(r *Row) Cell { return Cell{Number: r.OtherPoint.X} }}
	otherLatColumn = Column{"b_lat", NumberCell, "the latitude of b, or its y", func(r *Row) Cell { return Cell{Number: r.OtherPoint.Y} }}

	distanceColumn = Column{"distance", DistanceCell, "metres", func(r *Row) Cell { return Cell{Number: r.Distance} }}

	countColumn   = Column{"count", CountCell, "how many match", func(r *Row) Cell { return Cell{Number: float64(r.Count)} }}
	reportsColumn = Column{"reports", CountCell, "how many reports it rests on", countColumn.Of}
)

// Columns returns the columns of the answer to r, or nil if it is not a table.
func (r *Request) Columns() []Column {
	if r.By != "" {
		return []Column{r.groupColumn(), countColumn}
	}
	if r.Count {
		return []Column{countColumn}
	}
	if columns := r.Kind.Descriptor().columns; columns != nil {
		return r.withSelected(columns(r))
	}
	return nil
}

// always is for a kind whose columns do not depend on the request.
func always(columns ...Column) func(*Request) []Column {
	return func(*Request) []Column { return columns }
}
