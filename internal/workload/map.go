package workload

import "github.com/mmgrid/mmgrid/geo"

// Roads returns the ends of at most so many straight roads. It gives whole networks,
// the towns' first, and leaves out any that has too many.
func (f *Fleet) Roads(most int) (roads [][2]geo.Point) {
	for i := range f.networks {
		n := &f.networks[i]
		if 2*float64(n.cols)*float64(n.rows) > float64(most-len(roads)) {
			continue
		}
		for row := range n.rows {
			for col := range n.cols {
				from := Round(n.place(junction{col, row}))
				for _, to := range [2]junction{{col + 1, row}, {col, row + 1}} {
					if to.col < n.cols && to.row < n.rows {
						roads = append(roads, [2]geo.Point{from, Round(n.place(to))})
					}
				}
			}
		}
	}
	return roads
}
