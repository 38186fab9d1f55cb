package stamped

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
)

// A slower cleaner saves few pages, and its larger memo costs much time.
var rumInspection = inspection(0.2)

// RUM is the R-tree with an update memo.
var RUM = index.Kind{
	Name:       "rum-tree",
	Summary:    "an R*-tree on disk that only inserts, with a memo of obsolete entries",
	Answers:    index.Range | index.Nearest,
	OnRequest:  true,
	Parameters: rtree.Parameters(rumInspection),
	Open: func(c index.Config) (index.Index, error) {
		t := new(rum)
		t.open(c, rumInspection)
		return t, nil
	},
}

type rum struct{ memoTree }

func (t *rum) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		t.Insert(rtree.Point(index.Pos(batch[i].Point)), t.supersede(batch[i].ID))
		t.inspect()
	}
	return nil
}
