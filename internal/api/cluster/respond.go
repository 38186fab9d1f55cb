package cluster

import (
	"bufio"
	"context"
	"crypto/rand"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/nats-io/nats.go"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// partSize is the most rows or reports of a part.
const partSize = 4096

// A method says what a remote call asks for. Its numbers go between nodes.
type method uint8

const (
	rowsMethod    method = 1
	tagsMethod    method = 3 // 2 is retired
	reportsMethod method = 4 // the reports that a join is made from
	compactMethod method = 5
	piecesMethod  method = 6 // the pieces of steps that meetings are made from
	objectMethod  method = 7
	schemaMethod  method = 8
	resultMethod  method = 9 // see results.go
)

// A call is what the coordinator sends to a replica, as gob.
type call struct {
	// Want keeps its released name, as gob matches fields by name.
	Want method
	// Request is JSON, since gob cannot tell a pointer to zero from nil. Its texts
	// go beside it, since JSON would alter any that is not UTF-8.
	Request           []byte
	IDs, Tags, Words  []string
	WithIDs, WithTags []string
	// Message is the one whose result is wanted.
	Message uint64
}

func newCall(m method, r request.Request) (c *call, err error) {
	c = &call{Want: m, IDs: r.IDs, Tags: r.Tags, Words: r.Words}
	r.IDs, r.Tags, r.Words = nil, nil, nil
	if r.With != nil {
		c.WithIDs, c.WithTags = r.With.IDs, r.With.Tags
		r.With = &request.Side{Collection: r.With.Collection, Where: r.With.Where}
	}
	c.Request, err = json.Marshal(r)
	return c, err
}

func (c *call) request() (*request.Request, error) {
	r := &request.Request{IDs: c.IDs, Tags: c.Tags, Words: c.Words}
	err := json.Unmarshal(c.Request, r)
	if r.With != nil {
		r.With.IDs, r.With.Tags = c.WithIDs, c.WithTags
	}
	return r, err
}

// A part is one message of a shard's answer.
type part struct {
	Rows   []request.Row
	Tags   []string
	Object *request.Object
	Schema request.Schema
	Result applyResult
	// Batches are of the objects of this Side of a join.
	Batches []byte
	Side    int
	Ways    []way
	// Size is the number of its rows, reports or pieces.
	Size int64
	Err  *backend.Error
	Last bool
}

// listen subscribes to the coordinators' searches for a replica, and to their handshakes.
func (n *Node) listen(ctx context.Context) error {
	inbox := n.subject("node", rand.Text())
	_, inboxErr := n.conn.Subscribe(inbox, func(m *nats.Msg) {
		n.spawn(func(ctx context.Context) { n.serveCall(ctx, m) })
	})
	_, findErr := n.conn.Subscribe(n.subject("find", n.config.Shard.token()), func(m *nats.Msg) {
		n.spawn(func(ctx context.Context) { n.offer(ctx, m, inbox) })
	})
	_, flushErr := retry(ctx, func(ctx context.Context) (struct{}, error) { return struct{}{}, n.conn.FlushWithContext(ctx) })
	return errors.Join(inboxErr, findErr, flushErr)
}

// offer replies with the node's inbox, if it passes the read barrier in time.
func (n *Node) offer(ctx context.Context, m *nats.Msg, inbox string) {
	barrier, err := strconv.ParseUint(string(m.Data), 10, 64)
	if err != nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, findEvery)
	defer cancel()
	reply := &nats.Msg{Data: []byte(notYet)}
	if n.reach(ctx, barrier) == nil {
		reply = &nats.Msg{Reply: inbox}
	} else if err := n.Ready(ctx); err != nil && !errors.Is(err, engine.ErrMemoryLimit) {
		reply.Data = fmt.Appendf(nil, "its node is not ready: %v", err)
	}
	_ = m.RespondMsg(reply) // the coordinator asks again
}

// serveCall completes a handshake and answers one call. If the stream breaks, the
// coordinator learns of that from its own end.
func (n *Node) serveCall(ctx context.Context, handshake *nats.Msg) {
	stream, err := n.newPeerStream(ctx)
	if err != nil {
		return
	}
	defer stream.close()
	stream.connect(string(handshake.Data), n.config.Silence)
	var c call
	if handshake.Respond([]byte(stream.address())) != nil || gob.NewDecoder(stream).Decode(&c) != nil {
		return
	}
	buffer := bufio.NewWriterSize(stream, 16<<10)
	out := gob.NewEncoder(buffer)
	last, err := n.respond(stream.alive, &c, func(p part) error { return out.Encode(p) })
	if err != nil {
		last = part{Err: backend.ErrorOf(err)}
	}
	if last.Last = true; out.Encode(last) == nil && buffer.Flush() == nil {
		<-stream.alive.Done() // the coordinator closes once it has read all
	}
}

// respond sends all parts of the shard's answer but the last, which it returns.
func (n *Node) respond(ctx context.Context, c *call, send func(part) error) (last part, err error) {
	r, err := c.request()
	if err != nil {
		return last, err
	}
	switch {
	case c.Want == rowsMethod:
		return n.sendRows(ctx, r, send)
	case c.Want == reportsMethod:
		err = n.sendReports(ctx, r, send)
	case c.Want == piecesMethod:
		err = n.sendPieces(ctx, r, send)
	case c.Want == tagsMethod && len(r.IDs) == 1:
		last.Tags, err = n.local.In(r.Collection).Tags(ctx, r.IDs[0])
	case c.Want == objectMethod && len(r.IDs) == 1:
		last.Object, err = n.local.In(r.Collection).Object(ctx, r.IDs[0])
	case c.Want == schemaMethod:
		last.Schema, err = n.local.Schema(r.Collection)
	case c.Want == resultMethod:
		last.Result, err = n.results.get(c.Message)
	case c.Want == compactMethod:
		err = n.local.Compact(ctx)
	default:
		err = fmt.Errorf("shard %v does not know method %d; do the nodes run the same version?", n.config.Shard, c.Want)
	}
	return last, err
}

func (n *Node) sendRows(ctx context.Context, r *request.Request, send func(part) error) (p part, _ error) {
	for row, err := range n.local.Answer(ctx, r) {
		if err == nil && p.Size == partSize {
			err = send(p)
			p = part{Rows: p.Rows[:0]}
		}
		if err != nil {
			return p, err
		}
		if row.Summary != nil && r.Collection == "" {
			row.Summary.Rejected += n.rejected.Load()
		}
		p.Rows, p.Size = append(p.Rows, row), p.Size+1
	}
	return p, nil
}
