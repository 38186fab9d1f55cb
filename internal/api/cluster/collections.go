package cluster

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"

	"github.com/nats-io/nats.go"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/api/wire"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// A collection is the [backend.Collection] of a name in a cluster. Its objects are
// partitioned by their names alone, and a shard has it from its first write there.
type collection struct {
	node *Node
	name string
}

// In implements [backend.Backend].
func (n *Node) In(name string) backend.Collection { return collection{n, name} }

// check returns why there can be no such collection, or nil.
func (c collection) check() error { return engine.CheckCollectionName(c.name) }

// message is [Node.newWrite] for a write to the collection.
func (c collection) message(token string, k kind, data []byte) *nats.Msg {
	m := c.node.newWrite(token, k, data)
	if c.name != "" {
		m.Header.Set(collectionHeader, url.PathEscape(c.name))
	}
	return m
}

// collectionOf returns the collection that a message writes to.
func (f *follower) collectionOf(m message) (*engine.Engine, error) {
	header := m.Headers().Get(collectionHeader)
	if header == "" {
		return f.engine, nil
	}
	name, err := url.PathUnescape(header)
	if err != nil {
		return nil, invalid(fmt.Errorf("%s: %w", collectionHeader, err))
	}
	return f.engine.Collection(name)
}

// askOwner calls a method on the shard that holds an object.
func (c collection) askOwner(ctx context.Context, m method, id string) (part, error) {
	answers, err := c.node.scatter(ctx, m, &request.Request{Collection: c.name, IDs: []string{id}}, new(quota))
	if err != nil {
		return part{}, err
	}
	return answers[0][0], nil
}

// Tags implements [backend.Collection].
func (c collection) Tags(ctx context.Context, id string) ([]string, error) {
	p, err := c.askOwner(ctx, tagsMethod, id)
	return p.Tags, err
}

// Object implements [backend.Collection].
func (c collection) Object(ctx context.Context, id string) (*request.Object, error) {
	p, err := c.askOwner(ctx, objectMethod, id)
	return p.Object, err
}

// Configure implements [backend.Collection].
func (c collection) Configure(ctx context.Context, options engine.CollectionOptions) error {
	if err := c.check(); err != nil {
		return err
	}
	if options.ExpireAfter < 0 || options.Retention < 0 {
		return invalid(errors.New("a collection's expiry and retention cannot be negative"))
	}
	if err := c.node.checkRoom(shardsOf(nil, c.node.config.Shard.Count)...); err != nil {
		return err
	}
	body := wire.AppendTTL(wire.AppendTTL(nil, options.ExpireAfter), options.Retention)
	_, err := c.node.submit(ctx, c.message(everyShard, configureKind, body))
	return err
}

func configure(e *engine.Engine, body []byte) error {
	in := record.NewReader(body)
	options := engine.CollectionOptions{ExpireAfter: wire.ReadTTL(in), Retention: wire.ReadTTL(in)}
	if in.Close() != nil {
		return invalid(errors.New("it is not an expiry and a retention"))
	}
	return e.Configure(options)
}

// DropCollection implements [backend.Backend].
func (n *Node) DropCollection(ctx context.Context, name string) (found bool, err error) {
	c := collection{n, name}
	if err := c.check(); err != nil {
		return false, err
	}
	return n.submitTo(ctx, c.message(everyShard, dropCollectionKind, nil), shardsOf(nil, n.config.Shard.Count)...)
}

// UnknownNames implements [backend.Backend]. It asks the other shards only about a
// request whose names this node does not all know.
func (n *Node) UnknownNames(ctx context.Context, r *request.Request) []string {
	if n.local.UnknownNames(ctx, r) == nil {
		return nil
	}
	return r.UnknownNames(func(collection string) (request.Schema, error) { return n.schema(ctx, collection) })
}

// Attributes implements [backend.Backend].
func (n *Node) Attributes(ctx context.Context, collection string) ([]string, error) {
	schema, err := n.schema(ctx, collection)
	return schema.Attributes, err
}

// schema unites the shards' schemas of a collection.
func (n *Node) schema(ctx context.Context, collection string) (all request.Schema, _ error) {
	answers, err := n.scatter(ctx, schemaMethod, &request.Request{Collection: collection}, new(quota))
	if err != nil {
		return all, err
	}
	for _, p := range slices.Concat(answers...) {
		all.Exists, all.Attributes = all.Exists || p.Schema.Exists, append(all.Attributes, p.Schema.Attributes...)
	}
	slices.Sort(all.Attributes)
	all.Attributes = slices.Compact(all.Attributes)
	return all, nil
}

// hasFences reports whether any collection of an engine has a fence.
func hasFences(e *engine.Engine) (bool, error) {
	names, err := e.Collections()
	if err != nil {
		return false, err
	}
	for _, name := range append(names, "") {
		c, err := e.Collection(name)
		if err != nil {
			return false, err
		}
		if fences, err := c.Fences(); err != nil || len(fences) > 0 {
			return err == nil, err
		}
	}
	return false, nil
}
