package backend

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"iter"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Local is the [Backend] of one engine.
type Local struct {
	request.Local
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
	first, err := e.Subscribe(engine.SubscribeOptions{})
	if err != nil {
		return nil, err
	}
	first.Close()
	return &Local{
		Local:     request.Local{Engine: e, MaxRows: maxRows},
		validator: Validator{Space: space},
		boot:      rand.Text()[:10] + "-",
	}, nil
}

// Tags implements [Backend].
func (l *Local) Tags(_ context.Context, name string) ([]string, error) {
	id, known := l.Engine.Lookup(name)
	if !known {
		return nil, nil
	}
	return l.Engine.Tags(id)
}

// Ingest implements [Backend].
func (l *Local) Ingest(_ context.Context, read func(write.Sink) error) error {
	load := Into(l.Engine)
	err := read(func(b *write.Batch) error {
		if len(b.Reports) == 0 {
			return nil // an engine holds nothing back
		}
		return load(b)
	})
	return cmp.Or(l.Engine.Sync(), err)
}

// Apply implements [Backend].
func (l *Local) Apply(_ context.Context, c Change) error {
	if err := l.validator.Change(c); err != nil {
		return err
	}
	return l.synced(c.Make(l.Engine))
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

// SetFences implements [Backend].
func (l *Local) SetFences(ctx context.Context, fences []engine.Fence) error {
	return l.synced(l.Engine.SetFencesContext(ctx, fences...))
}

// DropFence implements [Backend].
func (l *Local) DropFence(_ context.Context, name string) (bool, error) {
	found, err := l.Engine.DropFence(name)
	return found, l.synced(err)
}

// Fences implements [Backend].
func (l *Local) Fences(context.Context) ([]engine.Fence, error) { return l.Engine.Fences() }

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
				if event.ID == "" {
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
		s, err = l.Engine.Subscribe(engine.SubscribeOptions{})
		return s, Mark, err
	}
	number, ours := strings.CutPrefix(after, l.boot)
	if seq, err := strconv.ParseUint(number, 10, 63); ours && err == nil {
		if s, err = l.Engine.Subscribe(engine.SubscribeOptions{From: seq + 1}); !errors.Is(err, engine.ErrInvalid) {
			return s, Mark, err
		}
	}
	s, err = l.Engine.Subscribe(engine.SubscribeOptions{From: 1})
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
