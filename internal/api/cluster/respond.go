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

// A want says what a question is after.
type want uint8

const (
	wantRows want = iota + 1
	wantTags
	wantReports // those that pairs are made from
	wantCompaction
)

// A question is what one node asks of another, as gob.
type question struct {
	Want want
	// Request is JSON, since gob cannot tell a pointer to zero from nil. Its texts
	// go beside it, since JSON would mend any that is not UTF-8.
	Request          []byte
	IDs, Tags, Words []string
}

func newQuestion(w want, r request.Request) (q *question, err error) {
	q = &question{Want: w, IDs: r.IDs, Tags: r.Tags, Words: r.Words}
	r.IDs, r.Tags, r.Words = nil, nil, nil
	q.Request, err = json.Marshal(r)
	return q, err
}

func (q *question) request() (*request.Request, error) {
	r := &request.Request{IDs: q.IDs, Tags: q.Tags, Words: q.Words}
	return r, json.Unmarshal(q.Request, r)
}

// A part is a piece of a shard's answer.
type part struct {
	Rows    []request.Row
	Tags    []string
	Batches []byte
	// Size is the number of its rows or reports.
	Size int64
	Err  *backend.Error
	Last bool
}

// listen starts to answer for the shard.
func (n *Node) listen(ctx context.Context) error {
	door := n.subject("node", rand.Text())
	_, shut := n.conn.Subscribe(door, func(m *nats.Msg) {
		n.spawn(func(ctx context.Context) { n.admit(ctx, m) })
	})
	_, deaf := n.conn.Subscribe(n.subject("find", n.config.Shard.token()), func(m *nats.Msg) {
		n.spawn(func(ctx context.Context) { n.volunteer(ctx, m, door) })
	})
	_, unsent := retry(ctx, func(ctx context.Context) (struct{}, error) { return struct{}{}, n.conn.FlushWithContext(ctx) })
	return errors.Join(shut, deaf, unsent)
}

// volunteer tells an asker of the door, if the node passes its mark in time.
func (n *Node) volunteer(ctx context.Context, m *nats.Msg, door string) {
	mark, err := strconv.ParseUint(string(m.Data), 10, 64)
	if err != nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, findEvery)
	defer cancel()
	reply := &nats.Msg{Data: []byte(notYet)}
	if n.reach(ctx, mark) == nil {
		reply = &nats.Msg{Reply: door}
	} else if err := n.Ready(ctx); err != nil && !errors.Is(err, engine.ErrMemoryLimit) {
		reply.Data = fmt.Appendf(nil, "its node is not ready: %v", err)
	}
	_ = m.RespondMsg(reply) // the asker asks again
}

// admit answers one question over a link. If that breaks, the asker hears of it by
// the link itself.
func (n *Node) admit(ctx context.Context, knock *nats.Msg) {
	l, err := n.newPeerStream(ctx)
	if err != nil {
		return
	}
	defer l.close()
	l.connect(string(knock.Data), n.config.Silence)
	var q question
	if knock.Respond([]byte(l.address())) != nil || gob.NewDecoder(l).Decode(&q) != nil {
		return
	}
	buffer := bufio.NewWriterSize(l, 16<<10)
	out := gob.NewEncoder(buffer)
	last, err := n.respond(l.alive, &q, func(p part) error { return out.Encode(p) })
	if err != nil {
		last = part{Err: backend.ErrorOf(err)}
	}
	if last.Last = true; out.Encode(last) == nil && buffer.Flush() == nil {
		<-l.alive.Done() // the asker closes once it has read all
	}
}

// respond sends all parts of the shard's answer but the last, which it returns.
func (n *Node) respond(ctx context.Context, q *question, send func(part) error) (last part, err error) {
	r, err := q.request()
	if err != nil {
		return last, err
	}
	switch {
	case q.Want == wantRows:
		return n.sendRows(ctx, r, send)
	case q.Want == wantReports:
		err = n.sendReports(ctx, r, send)
	case q.Want == wantTags && len(r.IDs) == 1:
		last.Tags, err = n.local.Tags(ctx, r.IDs[0])
	case q.Want == wantCompaction:
		err = n.local.Compact(ctx)
	default:
		err = fmt.Errorf("shard %v does not know question %d; do the nodes run the same version?", n.config.Shard, q.Want)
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
		if row.Summary != nil {
			row.Summary.Rejected += n.rejected.Load()
		}
		p.Rows, p.Size = append(p.Rows, row), p.Size+1
	}
	return p, nil
}
