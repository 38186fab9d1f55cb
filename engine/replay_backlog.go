package engine

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

const (
	// backlogItems is about as many rows as the log writes at a time, so they span all shards.
	backlogItems = 128 << 10
	// itemsPerWorker take longer to apply than a thread to wake.
	itemsPerWorker = 2048
)

// A backlog gathers the items of many records, so that their shards can take them in
// parallel. It goes by their IDs, since the engine that wrote them may have had another
// number of shards. The zero value is empty.
type backlog[T any] struct {
	items  []T
	spans  [][]span // by shard, in order
	filled []int    // the shards that have any
}

// A span is consecutive items of one shard that arrived together.
type span struct {
	start, end int
	arrival    geo.Time
}

func (b *backlog[T]) add(e *Engine, items []T, arrival geo.Time, id func(*T) geo.ID) {
	if len(b.spans) < len(e.shards) {
		b.spans = make([][]span, len(e.shards))
	}
	start := len(b.items)
	b.items = append(b.items, items...)
	for start < len(b.items) {
		shard, end := sharding.Of(id(&b.items[start]), len(e.shards)), start+1
		for end < len(b.items) && sharding.Of(id(&b.items[end]), len(e.shards)) == shard {
			end++
		}
		if len(b.spans[shard]) == 0 {
			b.filled = append(b.filled, shard)
		}
		b.spans[shard], start = append(b.spans[shard], span{start, end, arrival}), end
	}
}

func (b *backlog[T]) isFull() bool { return len(b.items) >= backlogItems }

// drain calls do with each span, under its shard's lock, and leaves the backlog empty.
func (b *backlog[T]) drain(e *Engine, do func(s *shard, items []T, arrival geo.Time) error) error {
	if len(b.items) == 0 {
		return nil
	}
	workers := min(1+len(b.items)/itemsPerWorker, e.options.Workers)
	err := parallel.Each(workers, len(b.filled), func(_, i int) error {
		s := e.shards[b.filled[i]]
		return s.locked(func() error {
			for _, span := range b.spans[s.index] {
				if err := do(s, b.items[span.start:span.end], span.arrival); err != nil {
					return err
				}
			}
			return nil
		})
	})
	for _, shard := range b.filled {
		b.spans[shard] = b.spans[shard][:0]
	}
	b.items, b.filled = b.items[:0], b.filled[:0]
	return err
}
