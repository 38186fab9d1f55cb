package density

import (
	"fmt"
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

const (
	stepsPerDegree = fixed.EarthWidth / 360
	// widestCell, in steps, is beyond any coordinate of any space.
	widestCell = 1 << 51
)

// A Key names a cell: its row in the high half and its column in the low. Keys are
// in order of south edge, then west.
type Key uint64

func keyOf(row, column uint64) Key { return Key(row<<32 | column) }

// An axis cuts the steps of one coordinate at the multiples of size. Those count from
// the coordinate 0, which puts the first edge offset steps before the space's own.
type axis struct {
	size, offset uint64
}

// newAxis takes the size, and the place of the coordinate 0, in steps.
func newAxis(size, zero float64) axis {
	whole := int64(min(math.Round(size), widestCell))
	return axis{uint64(whole), uint64((-int64(zero)%whole + whole) % whole)}
}

func (a axis) index(steps uint32) uint64 { return (uint64(steps) + a.offset) / a.size }

// edge returns where the cell with an index starts, which may be outside the space.
func (a axis) edge(index uint64) int64 { return int64(index*a.size - a.offset) }

// cover returns the first and the last of a cell's steps that are from 0 to most.
func (a axis) cover(index uint64, most uint32) (first, last uint32) {
	edge := a.edge(index)
	return uint32(max(edge, 0)), uint32(min(edge+int64(a.size)-1, int64(most)))
}

// A Grid divides a space into cells, each of which holds its west and south edge.
type Grid struct {
	space *fixed.Space
	rows  axis
	// columns has one axis, or one for each degree of latitude from the south pole.
	columns []axis
}

// NewGrid returns the grid whose cells have that side in the space's coordinates,
// rounded as positions are.
func NewGrid(space *fixed.Space, side float64) (*Grid, error) {
	steps := side * space.StepsPerUnit()
	if !(steps >= 0.999) || math.IsInf(side, 1) {
		return nil, fmt.Errorf("a cell's side is %g in the coordinates; it must be finite and at least %g, the step of stored positions",
			side, 1/space.StepsPerUnit())
	}
	x, y := space.Steps(geo.Point{})
	return &Grid{space, newAxis(steps, y), []axis{newAxis(steps, x)}}, nil
}

// NewGroundGrid returns a grid whose cells are about that distance on each side. On
// Earth their width in degrees is the same within each degree of latitude, so that
// the columns over a city line up.
func NewGroundGrid(space *fixed.Space, distance float64) (*Grid, error) {
	if !space.IsEarth() {
		return NewGrid(space, distance)
	}
	g, err := NewGrid(space, distance/fixed.MetresPerDegree)
	if err != nil {
		return nil, err
	}
	g.columns = make([]axis, 180)
	for band := range g.columns {
		latitude := (float64(band) - 89.5) * math.Pi / 180
		g.columns[band] = newAxis(min(float64(g.rows.size)/math.Cos(latitude), fixed.EarthWidth), fixed.EarthWidth/2)
	}
	return g, nil
}

// columnsOf returns the axis of a row, which is that of the latitude of its middle.
func (g *Grid) columnsOf(row uint64) axis {
	if len(g.columns) == 1 {
		return g.columns[0]
	}
	middle := g.rows.edge(row) + int64(g.rows.size/2)
	return g.columns[min(max(middle/stepsPerDegree, 0), int64(len(g.columns)-1))]
}

// locate returns the cell of a position, and the positions of the space that are in it.
func (g *Grid) locate(p fixed.Pos) (Key, fixed.Rect) {
	row := g.rows.index(p.Y())
	columns, last := g.columnsOf(row), g.space.All().Max
	column := columns.index(p.X())
	west, east := columns.cover(column, last.X())
	south, north := g.rows.cover(row, last.Y())
	return keyOf(row, column), fixed.Rect{Min: fixed.At(west, south), Max: fixed.At(east, north)}
}

// firstRun returns the cell of the first row, which is a report, and how many rows in
// succession are in it. Only the first costs a division.
func (g *Grid) firstRun(rows []fixed.Row) (key Key, n int) {
	key, cell := g.locate(rows[0].Pos)
	for n = 1; n < len(rows) && cell.Contains(rows[n].Pos); {
		n++
	}
	return key, n
}

// Box returns the edges of a cell. At the rim of the space they may lie outside it.
func (g *Grid) Box(k Key) geo.Box {
	row, column := uint64(k>>32), uint64(uint32(k))
	corner := func(x, y int64) geo.Point { return shape.XY{X: float64(x), Y: float64(y)}.Point(g.space) }
	columns := g.columnsOf(row)
	return geo.Box{Min: corner(columns.edge(column), g.rows.edge(row)), Max: corner(columns.edge(column+1), g.rows.edge(row+1))}
}
