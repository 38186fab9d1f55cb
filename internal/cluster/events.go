package cluster

import (
	"bytes"
	"context"
	"encoding/json"
	"iter"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/server"
)

// Events implements [server.Backend]. A cursor is the place of the next event in the
// stream of events, and so is good on every node.
func (n *Node) Events(ctx context.Context, after string) iter.Seq2[server.Event, error] {
	return func(yield func(server.Event, error) bool) {
		info, err := persist(ctx, func(ctx context.Context) (*jetstream.StreamInfo, error) { return n.events.Info(ctx) })
		if err != nil {
			yield(server.Event{}, unavailable("the stream of events is out of reach: %v", err))
			return
		}
		first, end := max(info.State.FirstSeq, 1), info.State.LastSeq+1
		r := eventReader{Node: n, next: place{seq: end}, yield: yield}
		opening := server.Mark
		if p, ok := n.charter.parsePlace(after); ok && first <= p.seq && p.seq <= end {
			r.next = p
		} else if after != "" {
			r.next, opening = place{seq: first}, server.Gap
		}
		if !r.emit(server.Event{Kind: opening}) {
			return
		}
		for r.read(ctx) {
			if !pause(ctx) {
				yield(server.Event{}, ctx.Err())
				return
			}
		}
	}
}

type eventReader struct {
	*Node
	next  place
	yield func(server.Event, error) bool
}

func (r *eventReader) emit(e server.Event) bool {
	e.Cursor = r.charter.formatPlace(r.next)
	return r.yield(e, nil)
}

// read yields the events of one tail, and reports whether more are wanted.
func (r *eventReader) read(ctx context.Context) bool {
	t, err := r.openTail(ctx, r.events, nil, r.next.seq)
	if err != nil {
		return true
	}
	defer t.close()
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
	if m.seq != r.next.seq {
		if r.next = (place{seq: m.seq}); !r.emit(server.Event{Kind: server.Gap}) {
			return false
		}
	}
	lines := bytes.Split(bytes.TrimSpace(m.Data()), []byte("\n"))
	for r.next.rank < uint64(len(lines)) && r.next.seq == m.seq {
		var e eventLine
		if json.Unmarshal(lines[r.next.rank], &e) != nil {
			e = eventLine{Kind: server.Gap}
		}
		if r.next.rank++; r.next.rank == uint64(len(lines)) {
			r.next = place{seq: m.seq + 1}
		}
		if !r.emit(server.Event{Kind: e.Kind, Fence: e.Fence, ID: e.ID, Time: e.Time, Point: geo.Point{X: e.Lon, Y: e.Lat}, Missed: e.Missed}) {
			return false
		}
	}
	r.next = place{seq: m.seq + 1}
	return true
}
