package cluster

import (
	"context"
	"sync"
)

// progress is how far a node has applied the stream, for those who wait for it.
type progress struct {
	mu       sync.Mutex
	position uint64
	moved    chan struct{} // nil if nobody waits
	err      error
}

func (p *progress) moveTo(position uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.position, p.err = position, nil; p.moved != nil {
		close(p.moved)
		p.moved = nil
	}
}

// stall records why the position is not moving, and reports whether it was until now.
func (p *progress) stall(err error) (first bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	first, p.err = p.err == nil, err
	return first
}

func (p *progress) stallCause() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.err
}

// before returns nil if the position has been reached, or else what tells of the next move.
func (p *progress) before(position uint64) <-chan struct{} {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.position >= position {
		return nil
	}
	if p.moved == nil {
		p.moved = make(chan struct{})
	}
	return p.moved
}

// reach waits until the node has applied a message that its shard reads.
func (n *Node) reach(ctx context.Context, seq uint64) error {
	for moved := n.progress.before(seq); moved != nil; moved = n.progress.before(seq) {
		select {
		case <-moved:
		case <-ctx.Done():
			return ctx.Err()
		case <-n.life.Done():
			return unavailable("this node has stopped")
		}
	}
	return nil
}
