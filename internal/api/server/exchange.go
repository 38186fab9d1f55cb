package server

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/render"
)

// An exchange is one request and its answer. It reads the body and writes the
// answer itself, within the limits of size and of a client's stalling.
type exchange struct {
	http.ResponseWriter
	server  *Server
	request *http.Request
	control *http.ResponseController
	ctx     context.Context

	// Set by dispatch.
	route   *route
	right   right
	values  map[string][]string
	backend backend.Backend

	bodyLimit, bodyRead int64
	bodyErr             error
	stall               stallGuard

	status  int // 0 until the header is written
	failure *Error
}

func newExchange(s *Server, w http.ResponseWriter, r *http.Request) *exchange {
	header := w.Header()
	header.Set("Cache-Control", "no-store")
	header.Set("Content-Security-Policy", s.policy)
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	header.Set("X-Content-Type-Options", "nosniff")
	return &exchange{ResponseWriter: w, server: s, request: r, control: http.NewResponseController(w), ctx: r.Context()}
}

func (x *exchange) limits() Limits { return x.server.config.Limits }

// limitTime gives x.ctx the deadline of the route's class.
func (x *exchange) limitTime() (cancel context.CancelFunc) {
	limit, flag, remedy := x.limits().Timeout, "--timeout", "try again, or raise the limit"
	switch x.route.class {
	case stream:
		x.ctx, cancel = context.WithCancel(x.ctx)
		return cancel
	case upload:
		limit, flag, remedy = x.limits().UploadTimeout, "--upload-timeout", "send it in parts"
	case query:
		remedy = "ask about a smaller region, a shorter time or fewer objects"
	default:
	}
	x.ctx, cancel = context.WithTimeoutCause(x.ctx, limit,
		errorf(http.StatusServiceUnavailable, "the request took longer than the limit of %v (%s); %s", limit, flag, remedy))
	return cancel
}

// limitBody sets how much may be read, and fails if more has been announced.
func (x *exchange) limitBody(limit int64) error {
	if x.bodyLimit = limit; max(x.request.ContentLength, x.bodyRead) > limit {
		return errorf(http.StatusRequestEntityTooLarge, "the body is larger than the limit of %s; send it in parts", render.Bytes(limit))
	}
	return nil
}

// Read reads the body. Its error, unless that is io.EOF, is an [*Error].
func (x *exchange) Read(p []byte) (n int, err error) {
	// A deadline, once the body has ended or if there is none, would end the request.
	if x.request.Body == http.NoBody {
		return 0, io.EOF
	}
	if x.bodyErr != nil {
		return 0, x.bodyErr
	}
	end, limited := x.ctx.Deadline()
	x.beginWait(x.control.SetReadDeadline, end)
	n, err = x.request.Body.Read(p)
	x.endWait()
	x.bodyRead += int64(n)
	switch {
	case x.bodyRead > x.bodyLimit:
		n, err = 0, x.limitBody(x.bodyLimit)
	case errors.Is(err, os.ErrDeadlineExceeded) && limited && !time.Now().Before(end):
		err = errorf(http.StatusRequestTimeout, "the body did not end within the time limit; send it in parts")
	case errors.Is(err, os.ErrDeadlineExceeded) && x.server.stopping.Err() != nil:
		err = errStopping
	case errors.Is(err, os.ErrDeadlineExceeded):
		err = errorf(http.StatusRequestTimeout, "no more of the body came for %v", x.limits().Stall)
	case err != nil && !errors.Is(err, io.EOF):
		err = errorf(http.StatusBadRequest, "the body is cut short: %v", err)
	}
	x.bodyErr = err
	return n, err
}

// document returns the whole body, or nil if there is none.
func (x *exchange) document() ([]byte, error) {
	if err := x.limitBody(min(x.limits().Document, x.limits().Body)); err != nil {
		return nil, err
	}
	body, err := io.ReadAll(x)
	if len(body) == 0 {
		body = nil
	}
	return body, err
}

func (x *exchange) WriteHeader(status int) {
	x.status = status
	x.ResponseWriter.WriteHeader(status)
}

func (x *exchange) Write(p []byte) (n int, err error) {
	if x.status == 0 {
		x.WriteHeader(http.StatusOK)
	}
	err = x.send(func() error {
		n, err = x.ResponseWriter.Write(p)
		return err
	})
	return n, err
}

func (x *exchange) flush() error { return x.send(x.control.Flush) }

// send runs a write under a deadline. That is lifted afterwards, as HTTP/2
// would end the stream at it even with nothing to write.
func (x *exchange) send(write func() error) error {
	x.beginWait(x.control.SetWriteDeadline, time.Time{})
	err := write()
	if x.endWait(); err != nil {
		return errorf(statusClientLeft, "the client left or stopped reading: %v", err)
	}
	_ = x.control.SetWriteDeadline(time.Time{}) // if the connection is gone, the next write says so
	return nil
}

// done answers a change that has nothing to say but whether it failed.
func (x *exchange) done(err error) error {
	if err == nil {
		x.WriteHeader(http.StatusNoContent)
	}
	return err
}

// fail answers with err, unless an answer has begun.
func (x *exchange) fail(err error) {
	if x.failure = StatusOf(err); x.status == 0 {
		_ = writeJSON(x, x.failure.Status, x.failure) // there is nobody else to tell
	}
}

func writeJSON[T any](x *exchange, status int, value T) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	switch status {
	case http.StatusUnauthorized:
		x.Header().Set("WWW-Authenticate", "Bearer")
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		x.Header().Set("Retry-After", "1")
	}
	x.Header().Set("Content-Type", render.ContentType(render.JSON))
	x.WriteHeader(status)
	_, err = x.Write(append(text, '\n'))
	return err
}

// orEmpty makes JSON of no items [] and not null.
func orEmpty[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}
