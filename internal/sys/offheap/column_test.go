package offheap

import "testing"

func TestAColumnsElementsStartAtZeroAndNeverMove(t *testing.T) {
	column := Column[uint64]{Node: -1}
	defer column.Free()
	var places []*uint64
	for i := range uint32(20 * firstPage) {
		column.Reach(i)
		p := column.At(i)
		if *p != 0 {
			t.Fatalf("element %d starts as %d", i, *p)
		}
		*p, places = uint64(i)+1, append(places, p)
	}
	for i, p := range places {
		if p != column.At(uint32(i)) || *p != uint64(i)+1 {
			t.Fatalf("element %d has moved or changed", i)
		}
	}
}
