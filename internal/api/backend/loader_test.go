package backend

import (
	"fmt"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
)

func TestRowsOfAnErasedObjectGetANewID(t *testing.T) {
	e, err := engine.Open(engine.Options{NoHistory: true})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = e.Close() })
	erased, _ := e.ID("bus")
	if err := e.Erase(erased); err != nil {
		t.Fatal(err)
	}
	var refused []int
	b := &write.Batch{ // The IDs are those that a cache would have filled in.
		Reports: []geo.Report{{ID: erased}, {Point: geo.Point{Y: 91}}, {ID: 5}, {ID: erased, Time: 1}},
		Names:   []string{"bus", "tram", "", "bus"},
		Tags:    [][]string{{"red"}, {"red"}, nil, nil},
		Refused: func(i int, _ error) { refused = append(refused, i) },
	}
	if err := Into(e)(b); err != nil || fmt.Sprint(refused) != "[1]" {
		t.Fatalf("got %v, and the rows %v were refused", err, refused)
	}
	id, _ := e.Lookup("bus")
	if ids, _ := e.Now().Tagged("red").IDs(nil); len(ids) != 1 || ids[0] != id || e.Stats().Objects != 2 {
		t.Errorf("of %d objects, %v are tagged; the bus is %d", e.Stats().Objects, ids, id)
	}
}
