package request

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/engine"
)

// Density counts objects and reports in the cells of a grid.
const Density Kind = "density"

var densityKind = Descriptor{
	Command: Command{
		Kind:    Density,
		Summary: "Count the objects and reports in each cell of a grid",
		Details: "The cells that are not empty, by south edge, then west. Their edges are multiples of the cell size, " +
			"and each holds its west and south edge. With interpolation an object also counts in the cells that its steps pass.",
		Params: slices.Concat([]Param{cellParam.required()}, where, anyTime, output),
		Examples: `  mmgrid density ships.csv --cell 0.01deg
  mmgrid density ships.csv --cell 200m --from -1h --plot traffic.png`,
	},
	run: (*answer).density,
	columns: always(
		Column{"west", NumberCell, "the cell's west edge", lonColumn.Of},
		Column{"south", NumberCell, "the cell's south edge", latColumn.Of},
		Column{"east", NumberCell, "the cell's east edge", otherLonColumn.Of},
		Column{"north", NumberCell, "the cell's north edge", otherLatColumn.Of},
		Column{"objects", CountCell, "how many objects were in it", func(r *Row) Cell { return Cell{Number: float64(r.Objects)} }},
		Column{"reports", CountCell, "how many reports lie in it", countColumn.Of},
	),
	order: func(a, b *Row) int {
		return cmp.Or(cmp.Compare(a.Point.Y, b.Point.Y), cmp.Compare(a.Point.X, b.Point.X))
	},
	combine:  addCounts,
	Geometry: BoxGeometry,
	Caption:  densityCaption,
}

var cellParam = Param{
	Name: "cell", Value: "SIZE", Example: "0.01deg",
	Help: "the side of a cell: in degrees, as 0.01deg, or on the ground in m, km, mi or nmi",
	set:  func(p *parser, s string) (err error) { p.Cell, err = parseCell(s, p.in.Plane); return err },
}

func parseCell(s string, plane bool) (g engine.Grid, err error) {
	number, inDegrees := strings.CutSuffix(strings.ToLower(strings.TrimSpace(s)), "deg")
	if inDegrees {
		g.Degrees, err = parseNumber(number)
	} else {
		g.Distance, err = ParseDistance(s)
	}
	_, notBare := parseNumber(s)
	switch {
	case err != nil || g.Degrees+g.Distance <= 0:
		return g, errors.New("want a size above 0, such as 0.01deg or 200m")
	case !plane && notBare == nil && g.Distance < 1:
		return g, errors.New("a bare number is metres; write " + number + "deg or " + number + "m")
	}
	return g, nil
}

func (a *answer) density() error {
	return each(a.view.Density(a.Cell), func(c engine.Cell) error {
		return a.emit(Row{Point: c.Box.Min, OtherPoint: c.Box.Max, Objects: int64(c.Objects), Count: int64(c.Reports)})
	})
}

// WeighsReports says whether a heat map of r shows each cell's reports, not its objects.
func (r *Request) WeighsReports() bool { return r.IsHistory() && r.Interpolate == nil }

func densityCaption(r *Request, s Subject) Caption {
	side := s.distance(r.Cell.Distance)
	if r.Cell.Degrees > 0 {
		side = strconv.FormatFloat(r.Cell.Degrees, 'f', -1, 64) + "°"
	}
	if r.WeighsReports() {
		return Caption{"Reports in " + s.Rows("cell") + " of " + side, "reports in a cell"}
	}
	return Caption{"Objects in " + s.Rows("cell") + " of " + side, "objects in a cell"}
}
