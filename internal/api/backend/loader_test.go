package backend

import (
	"fmt"
	"testing"
	"time"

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

func TestAnExpiryThatIsBeingRenewedDoesNotFallDueMeanwhile(t *testing.T) {
	start := time.Now()
	e, err := engine.Open(engine.Options{Clock: func() time.Time { return start }})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = e.Close() })
	if err := Into(e).WithTTL(time.Millisecond)(&write.Batch{Reports: []geo.Report{{ID: 1}}}); err != nil {
		t.Fatal(err)
	}
	// A row is refused after the good ones are applied, and before their expiry is renewed.
	var meanwhile time.Duration
	err = Into(e).WithTTL(time.Hour)(&write.Batch{
		Reports: []geo.Report{{ID: 1, Time: 1}, {ID: 2, Point: geo.Point{Y: 91}}},
		Refused: func(int, error) { meanwhile, _, _ = e.TTL(1) },
	})
	if left, _, _ := e.TTL(1); err != nil || meanwhile < time.Second || left != time.Hour {
		t.Errorf("the object had %v left meanwhile and has %v; error %v", meanwhile, left, err)
	}
}
