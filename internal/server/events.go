package server

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/internal/request"
)

const (
	eventStreamType = "text/event-stream"
	// heartbeat keeps proxies from closing a quiet stream, and finds clients
	// that have vanished.
	heartbeat = 15 * time.Second
	// eventsAhead is how many events are fetched while others are being sent.
	eventsAhead = 256
)

var (
	eventFenceParam = request.Param{Name: "fence", Type: request.List, Example: "harbour", Help: "only this fence; repeat for several"}
	afterParam      = request.Param{Name: "after", Help: "the last event ID that was seen; the header Last-Event-ID comes first"}
)

type eventJSON struct {
	Kind  string  `json:"kind"`
	Fence string  `json:"fence"`
	ID    string  `json:"id"`
	Time  string  `json:"time"`
	Lon   float64 `json:"lon"`
	Lat   float64 `json:"lat"`
}

func getEvents(x *exchange) error {
	ctx, cancel := context.WithCancel(x.ctx)
	events := make(chan Event, eventsAhead)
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
func sendEvents(x *exchange, events <-chan Event) error {
	x.Header().Set("Content-Type", eventStreamType)
	x.Header().Set("X-Accel-Buffering", "no")
	wanted := x.values[eventFenceParam.Name]
	out := bufio.NewWriter(x)
	beat := time.NewTicker(heartbeat)
	defer beat.Stop()
	var cursor string
	for {
		var err error
		select {
		case <-x.server.stopping:
			return out.Flush()
		case <-beat.C:
			if cursor == "" {
				continue
			}
			// The cursor has also moved past the events of other fences.
			err = writeEvent(out, Event{Cursor: cursor, Kind: Mark})
		case event, more := <-events:
			if !more {
				return out.Flush()
			}
			if cursor = event.Cursor; event.Fence == "" || wanted == nil || slices.Contains(wanted, event.Fence) {
				err = writeEvent(out, event)
			}
		}
		if err == nil && len(events) == 0 {
			err = cmp.Or(out.Flush(), x.flush())
		}
		if err != nil {
			return err
		}
	}
}

func writeEvent(out *bufio.Writer, e Event) (err error) {
	var data []byte
	switch {
	case e.Kind == Mark:
		_, err = fmt.Fprintf(out, "id: %s\n\n", e.Cursor)
		return err
	case e.Kind == Gap && e.Missed == 0:
		data = []byte(`{"kind":"gap","missed":null}`)
	case e.Kind == Gap:
		data = fmt.Appendf(nil, `{"kind":"gap","missed":%d}`, e.Missed)
	default:
		if data, err = json.Marshal(eventJSON{e.Kind, e.Fence, e.ID, e.Time.String(), e.Point.X, e.Point.Y}); err != nil {
			return err
		}
	}
	_, err = fmt.Fprintf(out, "id: %s\nevent: %s\ndata: %s\n\n", e.Cursor, e.Kind, data)
	return err
}
