package backend

import (
	"context"
	"crypto/rand"
	"errors"
	"iter"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Local is the [Backend] of one engine.
type Local struct {
	request.Local
	localCollection
	validator Validator
	// boot starts every cursor. An engine numbers its events from 1 each time
	// that it is opened, so a number alone could name another event.
	boot string
}

// NewLocal returns the backend of e, whose answers have at most maxRows rows.
func NewLocal(e *engine.Engine, maxRows int) (*Local, error) {
	space, err := fixed.NewSpace(e.Space())
	if err != nil {
		return nil, err
	}
	// An engine keeps events from its first subscription on.
	first, err := e.Subscribe(engine.SubscribeOptions{AllCollections: true})
	if err != nil {
		return nil, err
	}
	first.Close()
	l := &Local{
		Local:     request.Local{Engine: e, MaxRows: maxRows},
		validator: Validator{Space: space},
		boot:      rand.Text()[:10] + "-",
	}
	l.localCollection = localCollection{l, ""}
	return l, nil
}

// In implements [Backend].
func (l *Local) In(name string) Collection { return localCollection{l, name} }

// DropCollection implements [Backend].
func (l *Local) DropCollection(_ context.Context, name string) (bool, error) {
	found, err := l.Engine.DropCollection(name)
	return found, l.synced(err)
}

// Attributes implements [Backend].
func (l *Local) Attributes(_ context.Context, collection string) ([]string, error) {
	schema, err := l.Schema(collection)
	return schema.Attributes, err
}

// UnknownNames implements [Backend].
func (l *Local) UnknownNames(_ context.Context, r *request.Request) []string {
	return r.UnknownNames(l.Schema)
}

// synced returns the error of a change, or else waits until it is on disk.
func (l *Local) synced(err error) error {
	if err != nil {
		return err
	}
	return l.Engine.Sync()
}

// Compact implements [Backend].
func (l *Local) Compact(ctx context.Context) error { return l.Engine.CompactContext(ctx) }

// Events implements [Backend].
func (l *Local) Events(ctx context.Context, after string) iter.Seq2[Event, error] {
	return func(yield func(Event, error) bool) {
		subscription, kind, err := l.subscribe(after)
		if err != nil {
			yield(Event{}, err)
			return
		}
		defer subscription.Close()
		if !yield(Event{Cursor: l.cursor(subscription.From() - 1), Kind: kind}, nil) {
			return
		}
		for e, err := range subscription.Events(ctx) {
			event := Event{Cursor: l.cursor(e.Seq), Kind: Gap, Missed: e.Missed}
			if err == nil && e.Kind != engine.Gap {
				event.Kind, event.Fence, event.ID = e.Kind.String(), e.Fence, e.Name
				if event.Collection = e.Collection; event.ID == "" {
					event.ID = strconv.FormatUint(uint64(e.ID), 10)
				}
				event.Time, event.Point, event.Cross = e.Time, e.Point, CrossingOf(&e)
			}
			if !yield(event, err) {
				return
			}
		}
	}
}

// subscribe returns the subscription that follows a cursor, and the kind of
// event that opens it. After a cursor of another boot, all events of this boot are sent.
func (l *Local) subscribe(after string) (s *engine.Subscription, opening string, err error) {
	if after == "" {
		s, err = l.Engine.Subscribe(engine.SubscribeOptions{AllCollections: true})
		return s, Mark, err
	}
	number, ours := strings.CutPrefix(after, l.boot)
	if seq, err := strconv.ParseUint(number, 10, 63); ours && err == nil {
		if s, err = l.Engine.Subscribe(engine.SubscribeOptions{From: seq + 1, AllCollections: true}); !errors.Is(err, engine.ErrInvalid) {
			return s, Mark, err
		}
	}
	s, err = l.Engine.Subscribe(engine.SubscribeOptions{From: 1, AllCollections: true})
	return s, Gap, err
}

func (l *Local) cursor(seq uint64) string { return l.boot + strconv.FormatUint(seq, 10) }

// Ready implements [Backend]. A read-only server is ready for all that it is meant to do.
func (l *Local) Ready(context.Context) error {
	if err := l.Engine.Ready(); !errors.Is(err, engine.ErrReadOnly) {
		return err
	}
	return nil
}
