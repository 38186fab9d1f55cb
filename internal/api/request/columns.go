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
)

// A Cell is the value of one column in one row.
type Cell struct {
	Text    string
	Time    geo.Time
	Number  float64
	Bool    bool
	Unknown bool
}

// A Column is one field of an answer's rows.
type Column struct {
	Name string
	Type CellType
	Help string
	Of   func(*Row) Cell
}

var (
	idColumn = Column{"id", TextCell, "the object", func(r *Row) Cell { return Cell{Text: r.ID} }}
	aColumn  = Column{"a", TextCell, "the lesser object of the pair", idColumn.Of}
	bColumn  = Column{"b", TextCell, "the greater object of the pair", func(r *Row) Cell { return Cell{Text: r.Other} }}

	timeColumn  = Column{"time", TimeCell, "when the object was there", func(r *Row) Cell { return Cell{Time: r.Time} }}
	firstColumn = Column{"first", TimeCell, "the time of the first report", timeColumn.Of}
	lastColumn  = Column{"last", TimeCell, "the time of the last report", func(r *Row) Cell { return Cell{Time: r.Last} }}

	lonColumn = Column{"lon", NumberCell, "longitude, or x on a plane", func(r *Row) Cell { return Cell{Number: r.Point.X} }}
	latColumn = Column{"lat", NumberCell, "latitude, or y on a plane", func(r *Row) Cell { return Cell{Number: r.Point.Y} }}

	speedColumn = Column{"speed", NumberCell, "metres a second, if known", func(r *Row) Cell {
		return Cell{Number: r.Velocity.Speed, Unknown: !r.Velocity.HasSpeed}
	}}
	headingColumn = Column{"heading", NumberCell, "degrees clockwise from north, if known", func(r *Row) Cell {
		return Cell{Number: r.Velocity.Heading, Unknown: !r.Velocity.HasHeading}
	}}

	distanceColumn = Column{"distance", DistanceCell, "metres", func(r *Row) Cell { return Cell{Number: r.Distance} }}

	zoneColumn    = Column{"zone", TextCell, "the zone's name", func(r *Row) Cell { return Cell{Text: r.Zone} }}
	enteredColumn = Column{"entered", BoolCell, "a report of the interval comes before the visit", func(r *Row) Cell { return Cell{Bool: r.Entered} }}
	leftColumn    = Column{"left", BoolCell, "a report of the interval comes after the visit", func(r *Row) Cell { return Cell{Bool: r.Left} }}

	textColumn  = Column{"text", TextCell, "the note", func(r *Row) Cell { return Cell{Text: r.Text} }}
	scoreColumn = Column{"score", ScoreCell, "the note's rank; greater is better", func(r *Row) Cell { return Cell{Number: r.Score} }}

	countColumn   = Column{"count", NumberCell, "how many match", func(r *Row) Cell { return Cell{Number: float64(r.Count)} }}
	reportsColumn = Column{"reports", NumberCell, "how many reports it rests on", countColumn.Of}
)

// Columns returns the columns of the answer to r. [Info] has none: its one row
// holds a [Summary].
func (r *Request) Columns() []Column {
	if r.Count {
		return []Column{countColumn}
	}
	switch r.Kind {
	case Within:
		return []Column{idColumn, timeColumn, lonColumn, latColumn}
	case Nearest:
		return []Column{idColumn, distanceColumn, timeColumn, lonColumn, latColumn}
	case Pairs:
		return []Column{aColumn, bColumn, distanceColumn}
	case Track:
		return []Column{idColumn, timeColumn, lonColumn, latColumn, speedColumn, headingColumn}
	case Visits:
		return []Column{idColumn, zoneColumn, firstColumn, lastColumn, enteredColumn, leftColumn}
	case Stays:
		return []Column{idColumn, firstColumn, lastColumn, lonColumn, latColumn, reportsColumn}
	case Travelled:
		return []Column{idColumn, distanceColumn, firstColumn, lastColumn, reportsColumn}
	case Search:
		if r.K > 0 {
			return []Column{idColumn, scoreColumn, timeColumn, lonColumn, latColumn, textColumn}
		}
		return []Column{idColumn, timeColumn, lonColumn, latColumn, textColumn}
	default:
		return nil
	}
}
