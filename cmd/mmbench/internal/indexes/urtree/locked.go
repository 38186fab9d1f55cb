package urtree

import (
	"sync"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
)

// Locked is the u-R-tree behind one lock, the baseline of the concurrent one.
var Locked = index.Kind{
	Name:      "u-r-tree-locked",
	Summary:   "the u-R-tree behind one readers-writer lock; not published",
	Answers:   index.Range,
	Parallel:  true,
	OnRequest: true,
	Open: func(c index.Config) (index.Index, error) {
		t := newTree(c)
		return t.Opened(&locked{tree: t})
	},
}

type locked struct {
	mu   sync.RWMutex
	tree *tree
}

func (l *locked) Close() error { return l.tree.Close() }

func (l *locked) Update(thread int, batch []geo.Report) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.tree.Update(thread, batch)
}

func (l *locked) Range(thread int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.tree.Range(thread, dst, box)
}
