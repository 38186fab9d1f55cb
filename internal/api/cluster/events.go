package cluster

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"iter"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
)

// Events implements [backend.Backend]. A cursor is the place of the next event in the
// stream of events, and so is good on every node.
func (n *Node) Events(ctx context.Context, after string) iter.Seq2[backend.Event, error] {
	return func(yield func(backend.Event, error) bool) {
		info, err := retry(ctx, func(ctx context.Context) (*jetstream.StreamInfo, error) { return n.events.Info(ctx) })
		if err != nil {
			yield(backend.Event{}, n.noEvents(ctx, err))
			return
		}
		first, end := max(info.State.FirstSeq, 1), info.State.LastSeq+1
		r := eventReader{Node: n, next: place{seq: end}, yield: yield}
		opening := backend.Mark
		if p, ok := n.cluster.parsePlace(after); ok && first <= p.seq && p.seq <= end {
			r.next = p
		} else if after != "" {
			r.next, opening = place{seq: first}, backend.Gap
		}
		// The first tail is opened before the first event, while a front end can still answer with an error.
		for {
			t, err := retry(ctx, func(context.Context) (*tail, error) { return n.openTail(ctx, n.events, nil, r.next.seq) })
			if err != nil {
				yield(backend.Event{}, n.noEvents(ctx, err))
				return
			}
			if !r.read(t, opening) {
				return
			}
			if opening = ""; !pause(ctx) {
				yield(backend.Event{}, ctx.Err())
				return
			}
		}
	}
}

// noEvents returns a failure to read the stream of events as a client hears of it.
func (n *Node) noEvents(ctx context.Context, err error) error {
	return cmp.Or(ctx.Err(), n.health.explain(unavailable("cannot read the events: %v", err)))
}

type eventReader struct {
	*Node
	next  place
	yield func(backend.Event, error) bool
}

func (r *eventReader) emit(e backend.Event) bool {
	e.Cursor = r.cluster.formatPlace(r.next)
	return r.yield(e, nil)
}

// read yields the opening event, if there is one, and those of a tail, which it closes.
// It reports whether more are wanted.
func (r *eventReader) read(t *tail, opening string) bool {
	defer t.close()
	if opening != "" && !r.emit(backend.Event{Kind: opening}) {
		return false
	}
	for {
		select {
		case <-t.broken.Done():
			return true
		case m := <-t.messages:
			if !r.unpack(m) {
				return false
			}
		}
	}
}

func (r *eventReader) unpack(m message) bool {
	if m.unreadable != nil {
		r.yield(backend.Event{}, r.fail(m.unreadable))
		return false
	}
	if m.seq != r.next.seq {
		if r.next = (place{seq: m.seq}); !r.emit(backend.Event{Kind: backend.Gap}) {
			return false
		}
	}
	lines := bytes.Split(bytes.TrimSpace(m.Data()), []byte("\n"))
	for r.next.rank < uint64(len(lines)) && r.next.seq == m.seq {
		var e eventLine
		if json.Unmarshal(lines[r.next.rank], &e) != nil {
			e = eventLine{Kind: backend.Gap}
		}
		if r.next.rank++; r.next.rank == uint64(len(lines)) {
			r.next = place{seq: m.seq + 1}
		}
		if !r.emit(backend.Event{Kind: e.Kind, Collection: e.Collection, Fence: e.Fence, ID: e.ID, Time: e.Time, Point: geo.Point{X: e.Lon, Y: e.Lat}, Cross: e.Cross, Missed: e.Missed}) {
			return false
		}
	}
	r.next = place{seq: m.seq + 1}
	return true
}
