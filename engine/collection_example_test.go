package engine_test

import (
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

func ExampleEngine_Collection() {
	e, err := engine.Open(engine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()
	drivers, _ := e.Collection("drivers")
	orders, _ := e.Collection("orders")
	now := geo.TimeOf(time.Now())

	// Each collection has its own IDs, and only the drivers expire in silence.
	err = errors.Join(
		drivers.Configure(engine.CollectionOptions{ExpireAfter: time.Minute}),
		drivers.Update(geo.Report{ID: 1, Time: now, Point: geo.Point{X: 13.40, Y: 52.52}}),
		drivers.Update(geo.Report{ID: 2, Time: now, Point: geo.Point{X: 13.45, Y: 52.50}}),
		orders.Update(geo.Report{ID: 1, Time: now, Point: geo.Point{X: 13.41, Y: 52.52}}),
	)
	fmt.Println(drivers.Stats().Objects, orders.Stats().Objects, e.Stats().Objects, err)
	fmt.Println(e.Collections())

	fmt.Println(e.DropCollection("orders"))
	_, err = orders.Now().Count()
	fmt.Println(errors.Is(err, engine.ErrDropped))
	// Output:
	// 2 1 0 <nil>
	// [drivers orders] <nil>
	// true <nil>
	// true
}

func ExampleEngine_Expire() {
	noon := time.Date(2025, 6, 1, 12, 0, 0, 0, time.UTC)
	e, err := engine.Open(engine.Options{Clock: func() time.Time { return noon }})
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()
	_ = e.Update(geo.Report{ID: 7, Time: geo.TimeOf(noon)})

	_ = e.Expire(7, 15*time.Minute)
	fmt.Println(e.TTL(7))
	_ = e.Persist(7)
	fmt.Println(e.TTL(7))
	// Output:
	// 15m0s true <nil>
	// 0s false <nil>
}
