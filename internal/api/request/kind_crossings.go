package request

import (
	"slices"

	"github.com/mmgrid/mmgrid/engine"
)

// Crossings lists the steps that cross gates.
const Crossings Kind = "crossings"

var crossingsKind = Descriptor{
	Command: Command{
		Kind:    Crossings,
		Summary: "List who crossed a line, when, and to which side",
		Details: "Objects move straight between reports that are at most 10 minutes apart, unless told. The side is where the object " +
			"ends up, looking along the line; a point on the line is on its left. By ID, then time.",
		Params: slices.Concat(
			[]Param{lineParam, linesParam, zoneNameParam.saying("the GeoJSON property that names each gate")},
			// One query has one document, which here is the gates.
			slices.DeleteFunc(slices.Clone(where), func(p Param) bool {
				return p.Type == Document || p.Name == zoneNameParam.Name || p.Name == longEdgesParam.Name
			}),
			interval, []Param{interpolateParam.byDefault("10m")}, output),
		Examples: `  mmgrid crossings ships.csv --line -74.06,40.69,-73.98,40.69
  mmgrid crossings ships.csv --line -74.06,40.69,-73.98,40.69 --interpolate 5m --plot gate.png`,
	},
	history: true,
	check: func(r *Request) error {
		if (r.Line == nil) == (r.Lines == nil) {
			return invalid("crossings needs its gates from one of --line, such as %s, and --lines", lineParam.Example)
		}
		if r.ZoneName != "" && r.Lines == nil {
			return invalid("--zone-name names a property of the features of --lines, which is not given")
		}
		return nil
	},
	run: (*answer).crossings,
	columns: always(
		idColumn, Column{"gate", TextCell, "the gate's name", zoneColumn.Of}, timeColumn, lonColumn, latColumn,
		Column{"side", TextCell, "left or right: where the object ends up, looking along the line", func(r *Row) Cell {
			if r.Left {
				return Cell{Text: engine.Left.String()}
			}
			return Cell{Text: engine.Right.String()}
		}},
	),
	order:    byIDThenTime,
	Geometry: PointGeometry,
	Caption: func(_ *Request, s Subject) Caption {
		return Caption{s.Rows("crossing") + " by " + s.Objects, "crossing"}
	},
}

func (a *answer) crossings() error {
	lines, err := a.Gates()
	if err != nil {
		return err
	}
	gates := make([]engine.Gate, len(lines))
	for i, line := range lines {
		gates[i] = line.Points
	}
	return emitSorted(a, a.view.Crossings(gates), func(c engine.Crossing) (Row, error) {
		return Row{ID: a.Engine.Name(c.ID), Zone: lines[c.Gate].Name, Time: c.Time, Point: c.Point, Left: c.Side == engine.Left}, nil
	})
}
