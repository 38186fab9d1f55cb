package server

import (
	"cmp"
	"io"
	"iter"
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
	r, err := x.parseQuery()
	if err != nil {
		return err
	}
	out, rows, err := x.ask(r)
	if err != nil {
		return err
	}
	format := cmp.Or(r.Format, render.JSON)
	x.Header().Set("Content-Type", render.ContentType(format))
	_, err = render.Write(out, format, x.backend.Space(), r, rows)
	return err
}

// parseQuery reads a query from the parameters and the body, and sets the warnings about it.
func (x *exchange) parseQuery() (*request.Request, error) {
	document, err := x.document()
	switch {
	case err != nil:
		return nil, err
	case document != nil && x.route.takes == nil:
		return nil, errorf(http.StatusBadRequest, "a GET has no body; send GeoJSON by POST")
	case document == nil && x.route.takes != nil:
		// A file that turned out empty must not ask about everywhere.
		return nil, errorf(http.StatusBadRequest, "the body is empty; send the GeoJSON, or ask by GET")
	}
	r, err := x.parse(document)
	if err != nil {
		return nil, err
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
	return r, nil
}

// ask returns the rows that answer r, or its page of them, and where to write them.
func (x *exchange) ask(r *request.Request) (io.Writer, iter.Seq2[request.Row, error], error) {
	rows := x.backend.Answer(x.ctx, r)
	if r.Limit > 0 {
		page, next, err := request.ReadPage(x.ctx, x.backend, r)
		if err != nil {
			return nil, nil, err
		}
		if rows = request.Replay(page); next != "" {
			x.linkNext(next)
		}
	}
	out := &untilFailure{exchange: x}
	return out, func(yield func(request.Row, error) bool) {
		for row, err := range rows {
			if out.failed = err != nil; !yield(row, err) {
				return
			}
		}
	}, nil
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
