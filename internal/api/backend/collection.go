package backend

import (
	"cmp"
	"context"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// A localCollection is a [Collection] of one engine. It looks its name up at each call,
// and so outlives a collection that is dropped.
type localCollection struct {
	backend *Local
	name    string
}

func (c localCollection) open() (*engine.Engine, error) { return c.backend.Engine.Collection(c.name) }

// change makes a change, and waits until it is on disk.
func (c localCollection) change(apply func(*engine.Engine) error) error {
	e, err := c.open()
	if err != nil {
		return err
	}
	return c.backend.synced(apply(e))
}

// Object implements [Collection].
func (c localCollection) Object(_ context.Context, name string) (*request.Object, error) {
	e, err := c.open()
	if err != nil {
		return nil, err
	}
	return request.ObjectOf(e, name)
}

// Tags implements [Collection].
func (c localCollection) Tags(_ context.Context, name string) ([]string, error) {
	e, err := c.open()
	if err != nil {
		return nil, err
	}
	id, known := e.Lookup(name)
	if !known {
		return nil, nil
	}
	return e.Tags(id)
}

// Ingest implements [Collection].
func (c localCollection) Ingest(_ context.Context, read func(write.Sink) error) error {
	e, err := c.open()
	if err != nil {
		return err
	}
	load := Into(e)
	err = read(func(b *write.Batch) error {
		if len(b.Reports) == 0 {
			return nil // an engine holds nothing back
		}
		return load(b)
	})
	return cmp.Or(c.backend.Engine.Sync(), err)
}

// Apply implements [Collection].
func (c localCollection) Apply(_ context.Context, change Change) error {
	if err := c.backend.validator.Change(change); err != nil {
		return err
	}
	return c.change(change.Make)
}

// Configure implements [Collection].
func (c localCollection) Configure(_ context.Context, options engine.CollectionOptions) error {
	return c.change(func(e *engine.Engine) error { return e.Configure(options) })
}

// SetFences implements [Collection].
func (c localCollection) SetFences(ctx context.Context, fences []engine.Fence) error {
	return c.change(func(e *engine.Engine) error { return e.SetFencesContext(ctx, fences...) })
}

// DropFence implements [Collection].
func (c localCollection) DropFence(_ context.Context, name string) (found bool, err error) {
	err = c.change(func(e *engine.Engine) (err error) {
		found, err = e.DropFence(name)
		return err
	})
	return found, err
}

// Fences implements [Collection].
func (c localCollection) Fences(context.Context) ([]engine.Fence, error) {
	e, err := c.open()
	if err != nil {
		return nil, err
	}
	return e.Fences()
}
