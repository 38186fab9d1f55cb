package server

import (
	"cmp"
	"net/http"

	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// warningHeader carries what the command line would say on stderr.
const warningHeader = "Mmgrid-Warning"

// answer serves every kind of query.
func answer(x *exchange) error {
	polygon, err := x.document()
	switch {
	case err != nil:
		return err
	case polygon != nil && x.route.takes == nil:
		return errorf(http.StatusBadRequest, "a GET has no body; send a polygon by POST")
	case polygon == nil && x.route.takes != nil:
		// A file that turned out empty must not ask about everywhere.
		return errorf(http.StatusBadRequest, "the body is empty; send a polygon's GeoJSON, or ask by GET")
	}
	r, err := x.parse(polygon)
	if err != nil {
		return err
	}
	// The warning costs a second query, so predictions of the future skip it.
	if r.Predict != nil && *r.Predict < r.Now {
		if warning := request.PredictionWarning(x.ctx, x.backend, r); warning != "" {
			x.Header().Set(warningHeader, warning)
		}
	}
	format := cmp.Or(r.Format, render.JSON)
	x.Header().Set("Content-Type", render.ContentType(format))
	out := &untilFailure{exchange: x}
	_, err = render.Write(out, format, x.backend.Space(), r, func(yield func(request.Row, error) bool) {
		for row, err := range x.backend.Answer(x.ctx, r) {
			if out.failed = err != nil; !yield(row, err) {
				return
			}
		}
	})
	return err
}

// untilFailure drops the rows that are still buffered when an answer fails. One
// that fails early so gets a status of its own.
type untilFailure struct {
	*exchange
	failed bool
}

func (w *untilFailure) Write(p []byte) (int, error) {
	if w.failed {
		return len(p), nil
	}
	return w.exchange.Write(p)
}
