package cluster

import (
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/internal/server"
)

// health is what the client's callbacks have told of the connection. Asking the client
// would take its lock, which it holds for seconds while a server is frozen.
type health struct {
	down   atomic.Bool
	denial atomic.Pointer[denial]
}

// A denial is the last permission that NATS refused.
type denial struct {
	err error
	at  time.Time
}

// explain adds a recent denial to err, which may be nil. NATS drops a message that it
// denies, so the request itself only times out.
func (h *health) explain(err error) error {
	d := h.denial.Load()
	if err == nil || d == nil || time.Since(d.at) > patience || strings.Contains(err.Error(), d.err.Error()) {
		return err
	}
	if e, ok := errors.AsType[*server.Error](err); ok {
		return &server.Error{Status: e.Status, Message: fmt.Sprintf("%s; %v", e.Message, d.err)}
	}
	return fmt.Errorf("%w; %w", err, d.err)
}
