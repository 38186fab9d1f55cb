// Dispatch gives each order to the nearest free van that has charge. Several
// dispatchers compete for the vans, and drivers who fall silent expire.
//
//	go run ./examples/dispatch
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

const (
	orderCount = 5
	// silence is how long a driver may go unheard. A real service would allow minutes.
	silence = 200 * time.Millisecond
)

func main() {
	if err := run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, w io.Writer) (err error) {
	e, err := engine.Open(engine.Options{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, e.Close()) }()
	drivers, err := e.Collection("drivers")
	if err != nil {
		return err
	}
	orders, err := e.Collection("orders")
	if err != nil {
		return err
	}
	if err := errors.Join(signOn(drivers), place(orders)); err != nil {
		return err
	}

	available, err := engine.ParseCondition("kind = 'van' and status = 'free' and battery > 60")
	if err != nil {
		return err
	}
	var dispatchers errgroup.Group
	for order, err := range orders.Now().Reports() {
		if err != nil {
			return err
		}
		dispatchers.Go(func() error { return dispatch(drivers, orders, order, available) })
	}
	if err := errors.Join(dispatchers.Wait(), list(w, orders)); err != nil {
		return err
	}
	return awaitSilence(ctx, w, drivers, orders)
}

// signOn has each driver report once, with values.
func signOn(drivers *engine.Engine) error {
	for i, d := range []struct {
		name, kind string
		battery    float64
	}{
		{"ana", "bike", 100}, {"ben", "van", 35}, {"chloe", "van", 80}, {"dev", "van", 61}, {"emre", "van", 95}, {"fay", "van", 72},
	} {
		id, err := drivers.ID(d.name)
		if err != nil {
			return err
		}
		report := geo.Report{ID: id, Time: now(), Point: geo.Point{X: 13.4 + float64(i)/100, Y: 52.52}}
		err = drivers.UpdateWith(report, geo.Text("kind", d.kind), geo.Text("status", "free"), geo.Number("battery", d.battery))
		if err != nil {
			return err
		}
	}
	return nil
}

// place puts the orders close together, so that all want the same van.
func place(orders *engine.Engine) error {
	for id := range geo.ID(orderCount) {
		report := geo.Report{ID: id + 1, Time: now(), Point: geo.Point{X: 13.4, Y: 52.52 + float64(id)/1000}}
		if err := orders.Update(report); err != nil {
			return err
		}
	}
	return nil
}

// dispatch claims the nearest van for an order. SetIf is atomic, so of the dispatchers
// that found the same van one wins it, and the others look again.
func dispatch(drivers, orders *engine.Engine, order geo.Report, available engine.Condition) error {
	for {
		near, err := drivers.Now().Where(available).Nearest(nil, order.Point, 1)
		if err != nil || len(near) == 0 {
			return err // without a van, the order waits
		}
		van := near[0]
		won, err := drivers.SetIf(van.ID, now(), available, geo.Text("status", "busy"), geo.Number("order", float64(order.ID)))
		if err != nil {
			return err
		}
		if won {
			return orders.Set(order.ID, now(), geo.Text("driver", drivers.Name(van.ID)))
		}
	}
}

// list prints who has which order.
func list(w io.Writer, orders *engine.Engine) error {
	for order, err := range orders.Now().Select("driver") {
		if err != nil {
			return err
		}
		if driver := order.Values[0]; driver.Kind == geo.KindNull {
			fmt.Fprintf(w, "order %d waits\n", order.ID)
		} else {
			fmt.Fprintf(w, "order %d goes to %v\n", order.ID, driver)
		}
	}
	return nil
}

// awaitSilence follows a fence round the city until every driver has expired. Expiry
// is a setting of one collection, so the orders stay.
func awaitSilence(ctx context.Context, w io.Writer, drivers, orders *engine.Engine) error {
	city := geo.Circle{Center: geo.Point{X: 13.4, Y: 52.52}, Radius: 20_000}
	if err := drivers.SetFences(engine.Fence{Name: "city", Region: city}); err != nil {
		return err
	}
	subscription, err := drivers.Subscribe(engine.SubscribeOptions{})
	if err != nil {
		return err
	}
	defer subscription.Close()
	present, err := drivers.Now().Count()
	if err = errors.Join(err, drivers.Configure(engine.CollectionOptions{ExpireAfter: silence})); err != nil {
		return err
	}
	for event, err := range subscription.Events(ctx) {
		if err != nil {
			return err
		}
		fmt.Fprintf(w, "%s has gone silent\n", event.Name)
		if present--; present == 0 {
			break
		}
	}
	left, err := orders.Now().Count()
	fmt.Fprintf(w, "no driver is left, and %d orders are\n", left)
	return err
}

func now() geo.Time { return geo.TimeOf(time.Now()) }
