package mmgrid

import (
	"errors"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// Separate is a shared-nothing baseline: an engine for each thread, which holds
// that thread's objects. It shows how far the machine lets the work scale.
var Separate = index.Kind{
	Name:        "separate engines",
	Answers:     index.Range,
	Parallel:    true,
	OwnsThreads: true,
	Open: func(c index.Config) (index.Index, error) {
		each := c
		// Pinned, the worker of every engine would take the same core.
		each.Threads, each.Unpinned = 1, true
		var engines separate
		for range c.Threads {
			x, err := Open(each)
			if err != nil {
				return nil, errors.Join(err, engines.Close())
			}
			engines = append(engines, x)
		}
		return engines, nil
	},
}

type separate []*Index

func (s separate) Update(thread int, batch []geo.Report) error { return s[thread].Update(0, batch) }

func (s separate) Range(_ int, dst []geo.ID, box geo.Box) (_ []geo.ID, err error) {
	for _, x := range s {
		if dst, err = x.Range(0, dst, box); err != nil {
			break
		}
	}
	return dst, err
}

func (s separate) Flush() error {
	return parallel.Each(len(s), len(s), func(_, i int) error { return s[i].Flush() })
}

func (s separate) Close() (err error) {
	for _, x := range s {
		err = errors.Join(err, x.Close())
	}
	return err
}
