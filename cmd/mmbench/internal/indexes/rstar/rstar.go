// Package rstar is the R*-tree of Beckmann, Kriegel, Schneider and Seeger, as the
// papers on frequent updates use it for a baseline: an update searches for the old
// entry from the root, deletes it, and inserts the new one.
//
// Those papers have the caller supply the old position. Here a table in memory
// does, at no cost in pages. A report that repeats the position changes nothing.
package rstar

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Kind is the R*-tree.
var Kind = index.Kind{
	Name:       "r-star-tree",
	Summary:    "the plain R*-tree on disk, updated from the top down",
	Answers:    index.Range | index.Nearest,
	OnRequest:  true,
	Parameters: rtree.Parameters(),
	Open: func(c index.Config) (index.Index, error) {
		t := &tree{Points: rtree.NewPoints(c)}
		t.last = index.NewTable[fixed.Pos](&t.Memory, c.Objects)
		return t.Opened(t)
	},
}

type tree struct {
	rtree.Points
	last index.Table[fixed.Pos]
}

func (t *tree) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		id, pos := batch[i].ID, index.Pos(batch[i].Point)
		last, added := t.last.At(id)
		if !added {
			if *last == pos {
				continue
			}
			t.Delete(rtree.FindID(t.Tree, t.Root, rtree.Point(*last), id))
			t.Buffer.Done() // the papers count two operations
		}
		*last = pos
		t.Insert(rtree.Point(pos), id)
		t.Buffer.Done()
	}
	return nil
}
