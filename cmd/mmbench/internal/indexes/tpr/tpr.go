package tpr

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/moving"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
)

// Kind is the TPR*-tree.
var Kind = index.Kind{
	Name:       "tpr-tree",
	Summary:    "the TPR*-tree: an R*-tree on disk of boxes whose edges move",
	Answers:    index.Future,
	OnRequest:  true,
	Parameters: parameters(),
	Open: func(c index.Config) (index.Index, error) {
		x := &plain{Buffer: pages.Open(c)}
		x.Search, x.tree = x.search, onDisk(c, x.Buffer, moving.PathBytes)
		x.states = index.NewTable[fixed.State](&x.Memory, c.Objects)
		return x.Opened(x)
	},
}

type plain struct {
	index.Memory
	*pages.Buffer
	moving.Search
	tree   *tree
	states index.Table[fixed.State]
}

// advance gives an object's state a report, and returns its path before and after.
func advance(s *fixed.State, added bool, r *geo.Report) (old, next motion.Path) {
	if added {
		*s = index.Absent
	} else {
		old = motion.Of(fixed.Earth, *s)
	}
	index.Advance(s, index.Row(r))
	return old, motion.Of(fixed.Earth, *s)
}

func (x *plain) Update(_ int, batch []geo.Report) error {
	t := x.tree
	for i := range batch {
		id := batch[i].ID
		state, added := x.states.At(id)
		old, path := advance(state, added, &batch[i])
		if t.now = max(t.now, path.Time); !added {
			t.Delete(t.find(t.Root, new(boxOf(&old)), id))
		}
		t.Insert(boxOf(&path), value{id, path})
		x.Done()
	}
	return nil
}

func (x *plain) search(_ int, dst []geo.ID, q *moving.Query) []geo.ID {
	defer x.Done()
	return x.tree.matches(dst, q)
}
