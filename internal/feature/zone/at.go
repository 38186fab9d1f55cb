package zone

import "github.com/mmgrid/mmgrid/internal/model/fixed"

// AppendAt appends the zones that hold one position.
func (l *Locator) AppendAt(dst []int, p fixed.Pos) []int {
	hits, _ := l.Locate([]fixed.Row{{Pos: p}}, 0)
	for i := range hits {
		if _, _, ok := hits[i].Next(); ok {
			dst = append(dst, int(hits[i].Zone))
		}
	}
	return dst
}
