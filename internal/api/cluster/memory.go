package cluster

// The memory limit is kept by admission control: a node that is full announces it in
// the stream, and every node refuses what would make that shard grow until further
// notice. A node applies all of the stream even beyond its limit, because a write there
// has been acknowledged, and a removal that frees memory may follow it.

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"
	"sync"
	"time"

	"github.com/mmgrid/mmgrid/engine"
)

const (
	// A message of [memoryKind] is a shard, a node's ID and one of these, with spaces between.
	isFull, isFree = "full", "free"
	// fullFor is how long a node counts as full without saying so again, as it may have died.
	fullFor = 3 * heartbeatInterval
)

// fullNodes are the other nodes that are at their memory limit, by ID.
type fullNodes struct {
	mu    sync.Mutex
	nodes map[string]fullNode
}

type fullNode struct {
	shard Shard
	until time.Time
}

// note takes in a message of [memoryKind], unless it is from the node with the given ID.
func (f *fullNodes) note(m message, own string) error {
	words := strings.Fields(string(m.Data()))
	if len(words) != 3 || words[2] != isFull && words[2] != isFree {
		return errors.New("it is not a shard, a node, and full or free")
	}
	shard, err := ParseShard(words[0])
	if err != nil || words[1] == own {
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.nodes == nil {
		f.nodes = make(map[string]fullNode)
	}
	now := time.Now()
	maps.DeleteFunc(f.nodes, func(id string, n fullNode) bool { return id == words[1] || now.After(n.until) })
	if words[2] == isFull {
		f.nodes[words[1]] = fullNode{shard, now.Add(fullFor - max(now.Sub(m.stored), 0))}
	}
	return nil
}

func (f *fullNodes) has(shard Shard) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, n := range f.nodes {
		if n.shard == shard && time.Now().Before(n.until) {
			return true
		}
	}
	return false
}

// atLimit returns the error of this node's engine if that is at its memory limit.
func (n *Node) atLimit() error {
	if n.config.Engine.MemoryLimit == 0 {
		return nil
	}
	if err := n.engine.Ready(); errors.Is(err, engine.ErrMemoryLimit) {
		return err
	}
	return nil
}

// checkRoom returns an [engine.ErrMemoryLimit] if a node of one of the shards is full.
func (n *Node) checkRoom(shards ...Shard) error {
	for _, shard := range shards {
		var err error
		if n.full.has(shard) {
			err = fmt.Errorf("%w on another node; remove objects, or raise that node's --memory-limit", engine.ErrMemoryLimit)
		} else if shard == n.config.Shard {
			err = n.atLimit()
		}
		if err != nil {
			return fmt.Errorf("shard %v: %w", shard, err)
		}
	}
	return nil
}

// announceMemory tells the other nodes when this one becomes full or free, and about
// once a heartbeat while it is full. After a failure, the next group tries again.
func (f *follower) announceMemory(ctx context.Context) {
	cause := f.atLimit()
	full, wasFull := cause != nil, !f.saidFull.IsZero()
	if full == wasFull && (!full || time.Since(f.saidFull) < heartbeatInterval/2) {
		return
	}
	state, said := isFree, time.Time{}
	if full {
		state, said = isFull, time.Now()
	}
	if _, err := f.publish(ctx, f.newWrite(everyShard, memoryKind, fmt.Appendf(nil, "%v %s %s", f.config.Shard, f.id, state))); err != nil {
		return
	}
	if f.saidFull = said; !full {
		f.log.Info("there is room for writes again")
	} else if !wasFull {
		f.log.Warn("refusing writes to this shard", "error", cause)
	}
}
