package density

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// AddLine counts an object, but no report, in each cell that a line passes. The line's
// ends are rounded as positions are. It is a scan conversion: in each row of cells, the
// line covers one run of columns.
func (c *Counter) AddLine(id geo.ID, line shape.Line, poll *query.Poller) {
	c.begin(id)
	low, high := rounded(line.From), rounded(line.To)
	if low.Y > high.Y {
		low, high = high, low
	}
	xAt := func(y float64) float64 { return low.X + (y-low.Y)*(high.X-low.X)/(high.Y-low.Y) }
	rows, from := c.grid.rows, low.X
	last := rows.index(uint32(high.Y))
	for row := rows.index(uint32(low.Y)); row < last && poll.Spend(1); row++ {
		// The north edge is the next row's, so the line stops just short of it.
		to := xAt(float64(rows.edge(row + 1)))
		c.addColumns(row, from, math.Nextafter(to, from), poll)
		from = to
	}
	c.addColumns(last, from, high.X, poll)
}

func rounded(p shape.XY) shape.XY { return shape.XY{X: math.Round(p.X), Y: math.Round(p.Y)} }

// addColumns counts the object in the cells of a row from one X to another, which on
// Earth may lie beyond the antimeridian.
func (c *Counter) addColumns(row uint64, from, to float64, poll *query.Poller) {
	columns, most := c.grid.columnsOf(row), float64(c.grid.space.All().Max.X())
	add := func(shift float64) {
		west, east := max(math.Floor(min(from, to))+shift, 0), min(math.Floor(max(from, to))+shift, most)
		if west > east {
			return
		}
		for column, last := columns.index(uint32(west)), columns.index(uint32(east)); column <= last && poll.Spend(1); column++ {
			c.stage(keyOf(row, column), 0)
		}
	}
	if add(0); c.grid.space.IsEarth() {
		add(-fixed.EarthWidth)
		add(fixed.EarthWidth)
	}
}
