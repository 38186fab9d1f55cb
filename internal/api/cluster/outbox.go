package cluster

// Events are published exactly once, with no leader, by a compare-and-set on the stream.
// Every replica of a shard computes the same events, and one that crashed does so twice.
//
//  1. An event has a place: the message that caused it, and its rank among that
//     message's events in an order that does not depend on the engine's workers.
//  2. A message of events says the place of its last, and JetStream stores it only
//     if the shard's message before it is the one that the sender knows.
//  3. A sender that is refused, or unsure, reads the shard's last message, and drops
//     the events up to its place.

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
)

const (
	// placeHeader holds a place in the stream of writes.
	placeHeader = "Mmgrid-Through"
	// outboxEvents is how many events may wait for the end of their group.
	outboxEvents = 1 << 14
)

// An eventLine is one line of a message of the stream of events.
type eventLine struct {
	Kind       string   `json:"kind"`
	Collection string   `json:"collection,omitzero"`
	Fence      string   `json:"fence"`
	ID         string   `json:"id"`
	Time       geo.Time `json:"time"`
	Lon        float64  `json:"lon"`
	Lat        float64  `json:"lat"`
	Missed     uint64   `json:"missed,omitzero"`

	Cross *backend.Crossing `json:"cross,omitzero"`
}

// A place identifies an event: the sequence number of the message that holds or caused
// it, and its rank among the events of that message.
type place struct{ seq, rank uint64 }

func (p place) isAfter(q place) bool { return p.seq > q.seq || p.seq == q.seq && p.rank > q.rank }

const placeFormat = "%x-%d-%d"

func (c clusterConfig) formatPlace(p place) string {
	return fmt.Sprintf(placeFormat, c.ID, p.seq, p.rank)
}

// parsePlace reports false for a text that is not a place of this cluster.
func (c clusterConfig) parsePlace(text string) (p place, ok bool) {
	var id uint64
	_, err := fmt.Sscanf(text, placeFormat, &id, &p.seq, &p.rank)
	return p, err == nil && id == c.ID
}

type placedEvent struct {
	place
	line []byte
}

// An outbox takes a shard's events from its engine to the stream of events.
type outbox struct {
	*Node
	subject      string
	subscription *engine.Subscription
	waiting      []placedEvent

	// The shard's last message that is known, and the place of its last event.
	last    uint64
	through place
}

func newOutbox(n *Node) (*outbox, error) {
	subscription, err := n.engine.Subscribe(engine.SubscribeOptions{AllCollections: true})
	return &outbox{
		Node: n, subject: n.subject("events", n.config.Shard.token()), subscription: subscription,
		through: place{n.cluster.Resharded, math.MaxUint64},
	}, err
}

// collect takes the engine's events as those of a message.
func (o *outbox) collect(ctx context.Context, seq uint64) error {
	ended, end := context.WithCancel(ctx)
	end() // so that the loop does not wait for more
	var lines []eventLine
	for e, err := range o.subscription.Events(ended) {
		if err != nil || seq < o.through.seq {
			continue
		}
		line := eventLine{Kind: e.Kind.String(), Collection: e.Collection, Missed: e.Missed}
		if e.Kind != engine.Gap {
			name := cmp.Or(e.Name, strconv.FormatUint(uint64(e.ID), 10))
			line.Fence, line.ID, line.Time, line.Lon, line.Lat = e.Fence, name, e.Time, e.Point.X, e.Point.Y
			line.Cross = backend.CrossingOf(&e)
		}
		lines = append(lines, line)
	}
	slices.SortStableFunc(lines, func(a, b eventLine) int {
		return cmp.Or(cmp.Compare(a.Collection, b.Collection), cmp.Compare(a.ID, b.ID), cmp.Compare(a.Time, b.Time), cmp.Compare(a.Fence, b.Fence))
	})
	for rank, line := range lines {
		text, _ := json.Marshal(line) // its numbers are finite
		o.waiting = append(o.waiting, placedEvent{place{seq, uint64(rank)}, append(text, '\n')})
	}
	if len(o.waiting) >= outboxEvents {
		return o.flush(ctx)
	}
	return nil
}

// flush returns when the waiting events are in the stream, by whichever replica. It
// fails only if they cannot be published when ctx has ended. The store then keeps
// nothing of their group, and the next start works them out again.
func (o *outbox) flush(ctx context.Context) error {
	for {
		for len(o.waiting) > 0 && !o.waiting[0].isAfter(o.through) {
			o.waiting = o.waiting[1:]
		}
		if len(o.waiting) == 0 {
			o.waiting = nil
			return nil
		}
		known, err := o.last, o.send(ctx)
		if err == nil || o.reconcile(ctx) == nil && o.last != known {
			continue
		}
		if o.progress.stall(fmt.Errorf("publishing events: %w", err)) {
			o.log.Warn("cannot publish events; trying again", "error", err)
		}
		if !pause(ctx) {
			o.log.Warn("stopping with events unpublished; the next start publishes them", "events", len(o.waiting), "error", err)
			return fmt.Errorf("publishing events: %w", err)
		}
	}
}

// send publishes as many of the waiting events as fit a message.
func (o *outbox) send(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), attemptTime)
	defer cancel()
	m := newMessage(o.subject, nil)
	var through place
	for _, e := range o.waiting {
		if len(m.Data)+len(e.line) > messageRoom {
			break
		}
		m.Data, through = append(m.Data, e.line...), e.place
	}
	m.Header.Set(placeHeader, o.cluster.formatPlace(through))
	stored, err := o.js.PublishMsg(ctx, m, jetstream.WithExpectLastSequencePerSubject(o.last))
	if err == nil {
		o.last, o.through = stored.Sequence, through
	}
	return err
}

// reconcile finds out what has been published for the shard.
func (o *outbox) reconcile(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), attemptTime)
	defer cancel()
	m, err := o.events.GetLastMsgForSubject(ctx, o.subject)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		o.last = 0 // retention has taken them all
		return nil
	}
	if err != nil {
		return err
	}
	if _, err := formatOf(o.events, m.Sequence, m.Header); err != nil {
		return o.fail(err)
	}
	o.last = m.Sequence
	if p, ok := o.cluster.parsePlace(m.Header.Get(placeHeader)); ok && p.isAfter(o.through) {
		o.through = p
	}
	return nil
}
