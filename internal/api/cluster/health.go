package cluster

import (
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/mmgrid/mmgrid/internal/api/backend"
)

var errDisconnected = errors.New("this node has lost its connection to NATS")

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
	if err == nil || d == nil || time.Since(d.at) > retryTimeout || strings.Contains(err.Error(), d.err.Error()) {
		return err
	}
	if e, ok := errors.AsType[*backend.Error](err); ok {
		return &backend.Error{Code: e.Code, Message: fmt.Sprintf("%s; %v", e.Message, d.err)}
	}
	return fmt.Errorf("%w; %w", err, d.err)
}

func (n *Node) disconnected(_ *nats.Conn, err error) {
	n.health.down.Store(true)
	n.log.Warn("lost the connection to NATS", "error", err)
}

func (n *Node) reconnected(c *nats.Conn) {
	n.health.down.Store(false)
	n.log.Info("connected to NATS again", "server", c.ConnectedAddr())
}

// reported takes the errors that belong to no call. A denied permission ends a node that
// is starting, and one that has lost a subscription, which NATS never gives back.
func (n *Node) reported(_ *nats.Conn, _ *nats.Subscription, err error) {
	// NATS deletes an idle consumer by itself, only later.
	if !errors.Is(err, nats.ErrPermissionViolation) || strings.Contains(err.Error(), "$JS.API.CONSUMER.DELETE.") {
		n.log.Warn("NATS reports", "error", err)
		return
	}
	err = fmt.Errorf("%w; give the NATS user the permissions that docs/cluster.md lists", err)
	if !n.serving.Load() || strings.Contains(err.Error(), "for Subscription") {
		n.end(err)
	}
	// A request is tried many times, so only the first of a run of denials is logged.
	if last := n.health.denial.Swap(&denial{err, time.Now()}); last == nil || time.Since(last.at) > retryTimeout {
		n.log.Error("NATS denies a permission", "error", err)
	}
}

// closed ends the node, since the client does not connect again.
func (n *Node) closed(c *nats.Conn) {
	err := fmt.Errorf("NATS has closed the connection for good: %w", c.LastError())
	if strings.Contains(err.Error(), "Maximum Payload Violation") {
		err = fmt.Errorf("%w; %s", err, raisePayload)
	}
	n.end(err)
}
