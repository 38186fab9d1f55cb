package backend

import (
	"context"
	"errors"
	"fmt"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// A Code is the class of an error. Each front end maps the codes to its own
// protocol. They travel between the nodes of a cluster, so their texts never change.
type Code string

// The error codes.
const (
	// Internal is a fault of the backend itself, such as a disk that fails.
	Internal Code = "internal"
	// Invalid is a query or a write that is malformed or beyond a fixed limit.
	Invalid Code = "invalid"
	// Unmet is a conditional write whose condition does not hold.
	Unmet Code = "unmet"
	// TooLarge is an answer with more rows than the backend allows.
	TooLarge Code = "too-large"
	// NoHistory is a call that needs the history which the backend does not keep.
	NoHistory Code = "no-history"
	// ReadOnly is a write to a backend that takes none.
	ReadOnly Code = "read-only"
	// MemoryLimit is a write for which there is no room.
	MemoryLimit Code = "memory-limit"
	// Unavailable is a call that timed out, or found the backend closed or cut off.
	// It may succeed later.
	Unavailable Code = "unavailable"
	// Canceled is a call that its caller gave up.
	Canceled Code = "canceled"
)

// Deterministic reports whether every replica refuses the same call with this code,
// however often it is tried. Only such a write may be skipped in a replicated log:
// skipping any other would make the replicas diverge.
func (c Code) Deterministic() bool { return c == Invalid || c == Unmet || c == NoHistory }

// An Error is a failure with its code. It survives gob and JSON.
type Error struct {
	Code    Code
	Message string
}

func (e *Error) Error() string { return e.Message }

// Errorf returns an [*Error] with a formatted message.
func Errorf(code Code, format string, args ...any) error {
	return &Error{code, fmt.Sprintf(format, args...)}
}

// codes lists the sentinel errors that have a code. The first that matches counts.
var codes = []struct {
	cause error
	code  Code
}{
	{request.ErrTooLarge, TooLarge},
	{engine.ErrInvalid, Invalid},
	{engine.ErrNoHistory, NoHistory},
	{engine.ErrReadOnly, ReadOnly},
	{engine.ErrMemoryLimit, MemoryLimit},
	{engine.ErrClosed, Unavailable},
	{context.DeadlineExceeded, Unavailable},
	{context.Canceled, Canceled},
}

// ErrorOf classifies err, which is not nil. An [*Error] in its chain is returned as it
// is, the errors of the engine and of package request each have their code, and any
// other is [Internal].
func ErrorOf(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	if e, ok := errors.AsType[*request.Error](err); ok {
		return &Error{Invalid, e.Plain()}
	}
	for _, c := range codes {
		if errors.Is(err, c.cause) {
			return &Error{c.code, err.Error()}
		}
	}
	return &Error{Internal, err.Error()}
}
