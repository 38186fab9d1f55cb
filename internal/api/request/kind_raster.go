package request

import (
	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// Raster counts the objects in each cell of a [Grid] over the box, for a map. Its answer
// is one row, which holds all the counts: a row for each cell would take fifty times
// the memory on its way from the shards.
const Raster Kind = "raster"

var rasterKind = Descriptor{
	Command: Command{
		Kind:    Raster,
		Summary: "Count the objects in each cell of a grid",
		Params:  []Param{columnsParam, rowsParam, boxParam.required(), collectionParam, tagParam, whereParam, atParam, predictParam, maxAgeParam, zoneParam},
	},
	unlisted: true,
	check: func(r *Request) error {
		if g := r.Grid; r.Box == nil || min(g.Columns, g.Rows) < 1 || max(g.Columns, g.Rows) > MaxGridSide {
			return invalid("a raster needs --box, and --columns and --rows from 1 to %d", MaxGridSide)
		}
		return nil
	},
	run: (*answer).raster,
	fold: func(sum, row *Row) {
		if sum.Density == nil {
			sum.Density = make([]uint32, len(row.Density))
		}
		for cell, n := range row.Density {
			sum.Density[cell] += n
		}
		sum.Count += row.Count
	},
}

var (
	columnsParam = Param{
		Name: "columns", Type: Integer, Example: "200", Default: "128",
		Help: "the grid's cells from west to east",
		set:  func(p *parser, s string) (err error) { p.Grid.Columns, err = parseCount(s, MaxGridSide); return err },
	}
	rowsParam = Param{
		Name: "rows", Type: Integer, Example: "100", Default: "128",
		Help: "the grid's cells from south to north",
		set:  func(p *parser, s string) (err error) { p.Grid.Rows, err = parseCount(s, MaxGridSide); return err },
	}
)

// MaxGridSide is the most columns, and the most rows, of a [Grid].
const MaxGridSide = 512

// A Grid cuts a box into equal cells, which are numbered eastwards and then
// northwards from its south-west corner.
type Grid struct {
	Columns, Rows int
}

// positionBuffers serves a map that asks again and again as it is moved.
var positionBuffers query.Buffers[engine.Position]

func (a *answer) raster() (err error) {
	positions := positionBuffers.Get()
	defer positionBuffers.Put(positions)
	if *positions, err = a.view.Positions(*positions); err != nil {
		return err
	}
	row := Row{Count: int64(len(*positions)), Density: make([]uint32, a.Grid.Columns*a.Grid.Rows)}
	for _, p := range *positions {
		row.Density[a.Grid.cellOf(*a.Box, p.Point)]++
	}
	return a.emit(row)
}

// cellOf returns the cell of a point in the box.
func (g Grid) cellOf(box geo.Box, p geo.Point) int {
	width, east := box.Max.X-box.Min.X, p.X-box.Min.X
	if width < 0 {
		width += 360
	}
	// A position is rounded, and so can be a little west of the box without
	// lying beyond the antimeridian.
	if east < 0 && east+360-width < -east {
		east += 360
	}
	return bin(p.Y-box.Min.Y, box.Max.Y-box.Min.Y, g.Rows)*g.Columns + bin(east, width, g.Columns)
}

// bin returns in which of n equal parts of a length an offset lies.
func bin(offset, length float64, n int) int {
	if !(offset > 0 && length > 0) {
		return 0
	}
	return int(min(offset/length*float64(n), float64(n-1)))
}
