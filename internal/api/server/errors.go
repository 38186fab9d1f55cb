package server

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

// statusClientLeft is only ever logged and counted. The number is nginx's.
const statusClientLeft = 499

// An Error is a failure that knows its HTTP status. It survives JSON.
type Error struct {
	Status  int    `json:"status"`
	Message string `json:"error"`
}

func (e *Error) Error() string { return e.Message }

func errorf(status int, format string, args ...any) *Error {
	return &Error{status, fmt.Sprintf(format, args...)}
}

var errStopping = errorf(http.StatusServiceUnavailable, "the server is stopping; try again shortly")

var statuses = []struct {
	cause  error
	status int
}{
	{request.ErrTooLarge, http.StatusUnprocessableEntity},
	{trackio.ErrTooLarge, http.StatusRequestEntityTooLarge},
	{engine.ErrInvalid, http.StatusBadRequest},
	{engine.ErrNoHistory, http.StatusConflict},
	{engine.ErrReadOnly, http.StatusForbidden},
	{engine.ErrMemoryLimit, http.StatusInsufficientStorage},
	{engine.ErrClosed, http.StatusServiceUnavailable},
	{context.DeadlineExceeded, http.StatusServiceUnavailable},
	{context.Canceled, statusClientLeft},
}

// StatusOf returns err as it is answered. An [*Error] in its chain is that
// answer; the errors of the engine and the parsers each have their status; and
// any other is the server's own fault.
func StatusOf(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	if e, ok := errors.AsType[*request.Error](err); ok {
		return &Error{http.StatusBadRequest, e.Plain()}
	}
	for _, s := range statuses {
		if errors.Is(err, s.cause) {
			return &Error{s.status, err.Error()}
		}
	}
	return &Error{http.StatusInternalServerError, err.Error()}
}
