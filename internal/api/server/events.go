package server

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

const (
	eventStreamType = "text/event-stream"
	// heartbeat keeps proxies from closing a quiet stream, and finds clients
	// that have vanished.
	heartbeat = 15 * time.Second
	// eventsAhead is how many events are fetched while others are being sent.
	eventsAhead = 256
	// pageSize is how many bytes of events a stream encodes while it holds an encoder slot.
	pageSize = 16 << 10
)

var (
	eventFenceParam = request.Param{Name: "fence", Type: request.List, Example: "harbour", Help: "only this fence; repeat for several"}
	afterParam      = request.Param{Name: "after", Help: "the last event ID that was seen; the header Last-Event-ID comes first"}
)

type eventJSON struct {
	Kind       string  `json:"kind"`
	Collection string  `json:"collection,omitzero"`
	Fence      string  `json:"fence"`
	ID         string  `json:"id"`
	Time       string  `json:"time"`
	Lon        float64 `json:"lon"`
	Lat        float64 `json:"lat"`
	// Cross is when and where the step of a cross came into the fence.
	Cross *crossJSON `json:"cross,omitzero"`
}

type crossJSON struct {
	Time string  `json:"time"`
	Lon  float64 `json:"lon"`
	Lat  float64 `json:"lat"`
}

func getEvents(x *exchange) error {
	if err := engine.CheckCollectionName(x.value(collectionParam)); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(x.ctx)
	events := make(chan backend.Event, eventsAhead)
	var failure error // is set before events is closed
	go func() {
		defer close(events)
		for event, err := range x.backend.Events(ctx, cmp.Or(x.request.Header.Get("Last-Event-ID"), x.value(afterParam))) {
			if failure = cmp.Or(err, ctx.Err()); failure != nil {
				return
			}
			events <- event
		}
	}()
	err := sendEvents(x, events)
	cancel()
	for range events { // until the backend has let go
	}
	if err == nil && x.status == 0 {
		return failure
	}
	return err
}

// sendEvents writes events until there are no more or the server stops. Either
// is a clean end, as a client resumes from its last ID.
func sendEvents(x *exchange, events <-chan backend.Event) error {
	x.Header().Set("Content-Type", eventStreamType)
	x.Header().Set("X-Accel-Buffering", "no")
	page := eventPage{collection: x.value(collectionParam), wanted: x.values[eventFenceParam.Name]}
	beat := time.NewTicker(heartbeat)
	defer beat.Stop()
	for {
		var err error
		select {
		case <-x.server.stopping.Done():
			return nil
		case <-beat.C:
			if page.cursor != "" {
				// The cursor has also moved past the events of other fences.
				err = page.add(backend.Event{Cursor: page.cursor, Kind: backend.Mark})
			}
		case event, more := <-events:
			if !more {
				return nil
			}
			x.server.encoders <- struct{}{} // nothing blocks while the slot is held
			err = page.fill(event, events)
			<-x.server.encoders
		}
		if err == nil && page.text.Len() > 0 {
			_, err = page.text.WriteTo(x)
			err = cmp.Or(err, x.flush())
		}
		if err != nil {
			return err
		}
	}
}

// An eventPage is the text of events that are sent in one write.
type eventPage struct {
	text       bytes.Buffer
	collection string
	wanted     []string // the fences, or nil for all
	cursor     string   // of the last event, wanted or not
}

// fill adds an event and those that are waiting behind it, while there is room.
func (p *eventPage) fill(first backend.Event, rest <-chan backend.Event) error {
	err := p.add(first)
	for waiting := len(rest); waiting > 0 && err == nil && p.text.Len() < pageSize; waiting-- {
		err = p.add(<-rest)
	}
	return err
}

func (p *eventPage) add(e backend.Event) error {
	if p.cursor = e.Cursor; e.Fence != "" && (e.Collection != p.collection || p.wanted != nil && !slices.Contains(p.wanted, e.Fence)) {
		return nil
	}
	return writeEvent(&p.text, e)
}

func writeEvent(out *bytes.Buffer, e backend.Event) (err error) {
	var data []byte
	switch {
	case e.Kind == backend.Mark:
		_, err = fmt.Fprintf(out, "id: %s\n\n", e.Cursor)
		return err
	case e.Kind == backend.Gap && e.Missed == 0:
		data = []byte(`{"kind":"gap","missed":null}`)
	case e.Kind == backend.Gap:
		data = fmt.Appendf(nil, `{"kind":"gap","missed":%d}`, e.Missed)
	default:
		event := eventJSON{Kind: e.Kind, Collection: e.Collection, Fence: e.Fence, ID: e.ID, Time: e.Time.String(), Lon: e.Point.X, Lat: e.Point.Y}
		if c := e.Cross; c != nil {
			event.Cross = &crossJSON{c.Time.String(), c.Lon, c.Lat}
		}
		if data, err = json.Marshal(event); err != nil {
			return err
		}
	}
	_, err = fmt.Fprintf(out, "id: %s\nevent: %s\ndata: %s\n\n", e.Cursor, e.Kind, data)
	return err
}
