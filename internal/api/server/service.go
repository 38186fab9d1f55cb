package server

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// probeTimeout is how long readiness and metrics wait for the backend.
const probeTimeout = 5 * time.Second

func getHealth(x *exchange) error {
	x.Header().Set("Content-Type", "text/plain; charset=utf-8")
	_, err := fmt.Fprintln(x, "ok")
	return err
}

func getReadiness(x *exchange) error {
	backend, err := x.server.loaded()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(x.ctx, probeTimeout)
	defer cancel()
	switch err := backend.Ready(ctx); {
	case err == nil:
		return getHealth(x)
	case x.right == anyone: // the cause may name the server's files
		return errorf(http.StatusServiceUnavailable, "the server is not ready; a token shows why")
	default:
		return errorf(http.StatusServiceUnavailable, "the server is not ready: %v", err)
	}
}

// settings are what a client such as the page needs before it asks.
type settings struct {
	Version     string    `json:"version"`
	Now         geo.Time  `json:"now" doc:"the server's clock in Unix milliseconds"`
	Plane       bool      `json:"plane"`
	Bounds      []float64 `json:"bounds" doc:"of the space: west, south, east, north"`
	Writer      bool      `json:"writer" doc:"whether this client may send changes"`
	Accepted    int64     `json:"accepted" doc:"how many reports have been accepted since the start"`
	Tiles       string    `json:"tiles,omitempty"`
	Attribution string    `json:"attribution,omitempty"`
}

func getSettings(x *exchange) error {
	summary, err := summaryOf(x.ctx, x.backend, x.value(collectionParam))
	if err != nil {
		return err
	}
	config, space := x.server.config, x.backend.Space()
	return writeJSON(x, http.StatusOK, settings{
		Version: config.Version, Now: geo.TimeOf(time.Now()), Plane: space.IsPlane(), Bounds: edges(space.Bounds()),
		Writer: x.right == writer, Accepted: summary.Accepted, Tiles: config.Tiles.URL, Attribution: config.Tiles.Attribution,
	})
}

func summaryOf(ctx context.Context, a request.Answerer, collection string) (summary *request.Summary, err error) {
	for row, failure := range a.Answer(ctx, &request.Request{Kind: request.Info, Collection: collection}) {
		summary, err = row.Summary, failure
	}
	return summary, err
}
