package hilbert

import "testing"

// Any order of the cells would give right answers, but only a true curve gives
// the tree its locality.
func TestTheCurveStepsToANeighbourEachTime(t *testing.T) {
	const order, side = 5, 1 << 5
	var cells [side * side][2]int
	for col := range side {
		for row := range side {
			cells[Place(col, row, order)] = [2]int{col, row}
		}
	}
	for i := 1; i < len(cells); i++ {
		if dx, dy := cells[i][0]-cells[i-1][0], cells[i][1]-cells[i-1][1]; dx*dx+dy*dy != 1 {
			t.Fatalf("the curve jumps from %v to %v", cells[i-1], cells[i])
		}
	}
}
