package engine

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// Compact does at once what the engine otherwise does in the background: it applies
// [Options.Retention], merges small segments and replaces the log with a
// checkpoint. When it returns nil, no file of the store holds a report that was
// forgotten before the call. Updates and queries go on meanwhile.
//
// On the engine itself it covers all collections, and on a named one only that.
func (e *Engine) Compact() error { return e.CompactContext(context.Background()) }

// CompactContext is [Engine.Compact] that stops, with the context's error, when ctx
// ends. Stopping changes no answer and loses nothing, but forgotten reports may still
// be on disk. The merges that were finished stay, so a later call has less to do.
func (e *Engine) CompactContext(ctx context.Context) error {
	if ctx == nil {
		return invalid(errors.New("the context is nil"))
	}
	if err := cmp.Or(e.writable(), ctx.Err()); err != nil {
		return err
	}
	work, stop := e.untilClosed(ctx)
	defer stop()
	err := e.compact(work)
	if e.name == "" {
		err = cmp.Or(err, e.host.compactNamed(work))
	}
	err = cmp.Or(e.journal.CheckpointContext(work), err)
	if err != nil && (work.Err() != nil || e.closed.Load()) {
		return cmp.Or(ctx.Err(), e.errClosed())
	}
	return public(err)
}

// compactNamed compacts the named collections. The small ones go side by side, as each can
// keep only one core busy. A failure in one does not stop the others.
func (h *host) compactNamed(ctx context.Context) error {
	named := h.all()[1:]
	failures := make([]error, len(named))
	var large sync.Mutex
	_ = parallel.Each(h.root.options.Workers, len(named), func(_, i int) error {
		c := named[i]
		if c.isLarge() {
			large.Lock()
			defer large.Unlock()
		}
		own, stop := c.untilClosed(ctx)
		defer stop()
		if err := c.compact(own); !c.isDropped.Load() {
			failures[i] = err
		}
		return nil
	})
	return cmp.Or(failures...)
}

// compact is the collection's part of a compaction.
func (e *Engine) compact(ctx context.Context) error {
	defer e.recount()
	err := e.retain(ctx)
	if e.history != nil {
		err = cmp.Or(err, e.history.CompactContext(ctx))
	}
	return cmp.Or(err, e.compactValues(ctx))
}

// untilClosed returns a context that ends with ctx, or when Close begins. The caller
// must call stop.
func (e *Engine) untilClosed(ctx context.Context) (_ context.Context, stop context.CancelFunc) {
	ctx, stop = context.WithCancel(ctx)
	go func() {
		select {
		case <-e.quit:
			stop()
		case <-ctx.Done():
		}
	}()
	return ctx, stop
}
