package tolerant

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rtree"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

var alpha = index.Parameter{Name: "alpha", Usage: "share by which the sides of a leaf exceed what it needs", Default: 0.02, Max: 10}

// Lazy is the lazy R-tree, and the α-tree.
var Lazy = index.Kind{
	Name:       "lazy-r-tree",
	Summary:    "an R-tree on disk that overwrites an object while it stays in its leaf's bounds",
	Answers:    index.Range | index.Nearest,
	OnRequest:  true,
	Parameters: rtree.Parameters(alpha),
	Open: func(c index.Config) (index.Index, error) {
		t := new(lazy)
		t.Open(c, false)
		t.Pad = loosen(alpha.In(c))
		return t.Opened(t)
	},
}

type lazy struct{ rtree.Located }

func (t *lazy) Update(_ int, batch []geo.Report) error {
	t.Apply(batch, t.Relocate)
	return nil
}

// loosen returns the padding of an α-tree's leaves.
func loosen(alpha float64) func(fixed.Rect) fixed.Rect {
	if alpha == 0 {
		return nil
	}
	return func(tight fixed.Rect) fixed.Rect {
		width, height := rtree.Sides(tight)
		return rtree.Widen(tight, alpha/2*width, alpha/2*height)
	}
}
