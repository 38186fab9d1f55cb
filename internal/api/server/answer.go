package server

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

const (
	// warningHeader carries what the command line would say on stderr.
	warningHeader = "Mmgrid-Warning"
	// nextHeader carries the cursor of the next page.
	nextHeader = "Mmgrid-Next"
)

// answer serves every kind of query.
func answer(x *exchange) error {
	polygon, err := x.document()
	switch {
	case err != nil:
		return err
	case polygon != nil && x.route.takes == nil:
		return errorf(http.StatusBadRequest, "a GET has no body; send GeoJSON by POST")
	case polygon == nil && x.route.takes != nil:
		// A file that turned out empty must not ask about everywhere.
		return errorf(http.StatusBadRequest, "the body is empty; send the GeoJSON, or ask by GET")
	}
	r, err := x.parse(polygon)
	if err != nil {
		return err
	}
	// The warning costs a second query, so predictions of the future skip it.
	if r.Predict != nil && *r.Predict < r.Now {
		if warning := request.PredictionWarning(x.ctx, x.backend, r); warning != "" {
			x.Header().Add(warningHeader, warning)
		}
	}
	if warning := r.PairsWarning(); warning != "" {
		x.Header().Add(warningHeader, strings.ReplaceAll(warning, "--", ""))
	}
	x.warnOfNames(r)
	rows := x.backend.Answer(x.ctx, r)
	if r.Limit > 0 {
		page, next, err := request.ReadPage(x.ctx, x.backend, r)
		if err != nil {
			return err
		}
		if rows = request.Replay(page); next != "" {
			x.linkNext(next)
		}
	}
	format := cmp.Or(r.Format, render.JSON)
	x.Header().Set("Content-Type", render.ContentType(format))
	out := &untilFailure{exchange: x}
	_, err = render.Write(out, format, x.backend.Space(), r, func(yield func(request.Row, error) bool) {
		for row, err := range rows {
			if out.failed = err != nil; !yield(row, err) {
				return
			}
		}
	})
	return err
}

// warnOfNames warns of the collections and attributes that r names in vain.
func (x *exchange) warnOfNames(r *request.Request) {
	for _, warning := range x.backend.UnknownNames(x.ctx, r) {
		x.Header().Add(warningHeader, warning)
	}
}

// linkNext gives the cursor of the next page, and its address as RFC 8288 has it
// unless that is so long that proxies would refuse the header.
func (x *exchange) linkNext(cursor string) {
	const longest = 2048
	x.Header().Set(nextHeader, cursor)
	values := x.request.URL.Query()
	values.Set("after", cursor)
	if query := values.Encode(); len(query) <= longest {
		x.Header().Set("Link", "<?"+query+`>; rel="next"`)
	}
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
