package cluster

import (
	"context"
	"fmt"
	"iter"

	"github.com/mmgrid/mmgrid/internal/api/request"
)

// Answer implements [backend.Backend]. It yields no row before it has every shard's
// whole answer, so a shard that fails midway gives an error, not half an answer.
func (n *Node) Answer(ctx context.Context, r *request.Request) iter.Seq2[request.Row, error] {
	return func(yield func(request.Row, error) bool) {
		var err error
		switch {
		case !r.Kind.Descriptor().Joins || len(n.shardsOf(r)) <= 1:
			err = n.merge(ctx, r, yield)
		case r.Meets():
			err = n.meetings(ctx, r, yield)
		default:
			err = n.pairs(ctx, r, yield)
		}
		if err != nil {
			yield(request.Row{}, err)
		}
	}
}

func (n *Node) shardsOf(r *request.Request) []Shard {
	return shardsOf(r.NamedObjects(), n.config.Shard.Count)
}

// scatter calls a method on the shards that hold the objects of r.
func (n *Node) scatter(ctx context.Context, m method, r *request.Request, limit *quota) ([][]part, error) {
	c, err := newCall(m, *r)
	if err != nil {
		return nil, err
	}
	return n.ask(ctx, n.shardsOf(r), c, limit)
}

// merge gathers the rows of each shard and merges them.
func (n *Node) merge(ctx context.Context, r *request.Request, yield func(request.Row, error) bool) error {
	limit := quota{exceeded: fmt.Errorf("%w: it has more than %d rows; ask about a smaller region, a shorter time or fewer objects, or for pages with a limit",
		request.ErrTooLarge, n.config.MaxRows)}
	// Aggregates, pages and top-k queries give fewer rows than the shards send.
	if !r.IsAggregate() && (r.K == 0 || r.K > n.config.MaxRows) && !r.IsWithin(n.config.MaxRows) {
		limit.most = int64(n.config.MaxRows)
	}
	most := limit.most
	if r.Combines() {
		limit.most *= int64(n.config.Shard.Count)
	}
	answers, err := n.scatter(ctx, rowsMethod, r, &limit)
	if err != nil {
		return err
	}
	shards := make([]iter.Seq2[request.Row, error], len(answers))
	for i, parts := range answers {
		shards[i] = func(yield func(request.Row, error) bool) {
			for _, p := range parts {
				for _, row := range p.Rows {
					if err := ctx.Err(); !yield(row, err) || err != nil {
						return
					}
				}
			}
		}
	}
	var rows int64
	for row, err := range r.Merge(shards...) {
		if rows++; most > 0 && rows > most {
			return limit.exceeded
		}
		if !yield(row, err) {
			break
		}
	}
	return nil
}

// Compact implements [backend.Backend]. It waits for one replica of each shard. The
// others, even those that are down, find the request in the stream.
func (n *Node) Compact(ctx context.Context) error {
	_, err := n.publish(ctx, n.newWrite(everyShard, compactKind, nil))
	if err == nil {
		_, err = n.scatter(ctx, compactMethod, new(request.Request), new(quota))
	}
	return err
}
