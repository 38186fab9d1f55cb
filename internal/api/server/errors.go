package server

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"

	"github.com/mmgrid/mmgrid/internal/api/backend"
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

// statuses maps each of the backend's error codes to its HTTP status.
var statuses = map[backend.Code]int{
	backend.Internal:    http.StatusInternalServerError,
	backend.Invalid:     http.StatusBadRequest,
	backend.Unmet:       http.StatusPreconditionFailed,
	backend.TooLarge:    http.StatusUnprocessableEntity,
	backend.NoHistory:   http.StatusConflict,
	backend.ReadOnly:    http.StatusForbidden,
	backend.MemoryLimit: http.StatusInsufficientStorage,
	backend.Unavailable: http.StatusServiceUnavailable,
	backend.Canceled:    statusClientLeft,
}

// StatusOf returns err as it is answered. An [*Error] in its chain is that
// answer, and any other error has the status of its [backend.Code].
func StatusOf(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	if errors.Is(err, trackio.ErrTooLarge) {
		return &Error{http.StatusRequestEntityTooLarge, err.Error()}
	}
	e := backend.ErrorOf(err)
	// A node of a later version may send a code that is not known here.
	return &Error{cmp.Or(statuses[e.Code], http.StatusInternalServerError), e.Message}
}
