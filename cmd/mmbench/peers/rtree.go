package main

import (
	"github.com/tidwall/rtree"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
)

var rtreeKind = index.Kind{
	Name:    "rtree",
	Summary: "github.com/tidwall/rtree, with a table of last positions",
	Answers: index.Range | index.Positions | index.Nearest,
	Open: func(c index.Config) (index.Index, error) {
		t := &tree{}
		t.last = index.NewTable[[2]float64](&t.Memory, c.Objects)
		return t.Opened(t)
	},
}

// A tree is the library's generic R-tree. It needs an object's old position to
// move it, which a table much quicker than a Go map supplies.
type tree struct {
	index.Memory
	tree rtree.RTreeGN[float64, geo.ID]
	last index.Table[[2]float64]
}

var (
	_ index.RangeQuerier     = (*tree)(nil)
	_ index.PositionsQuerier = (*tree)(nil)
	_ index.NearestQuerier   = (*tree)(nil)
)

func (t *tree) Update(_ int, batch []geo.Report) error {
	for i := range batch {
		id, p := batch[i].ID, [2]float64{batch[i].Point.X, batch[i].Point.Y}
		last, added := t.last.At(id)
		switch {
		case added:
			t.tree.Insert(p, p, id)
		case *last != p: // to find one of many equal points is the tree's worst case
			t.tree.Replace(*last, *last, id, p, p, id)
		}
		*last = p
	}
	return nil
}

func (t *tree) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	t.tree.Search([2]float64{box.Min.X, box.Min.Y}, [2]float64{box.Max.X, box.Max.Y}, func(_, _ [2]float64, id geo.ID) bool {
		dst = append(dst, id)
		return true
	})
	return dst, nil
}

func (t *tree) Positions(_ int, dst []index.Position, box geo.Box) ([]index.Position, error) {
	t.tree.Search([2]float64{box.Min.X, box.Min.Y}, [2]float64{box.Max.X, box.Max.Y}, func(p, _ [2]float64, id geo.ID) bool {
		dst = append(dst, index.Position{ID: id, Point: geo.Point{X: p[0], Y: p[1]}})
		return true
	})
	return dst, nil
}

func (t *tree) Nearest(_ int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	metric := index.NewMetric(p)
	t.tree.Nearby(func(least, most [2]float64, _ geo.ID, item bool) float64 {
		if item {
			return metric.Point(least[0], least[1])
		}
		return metric.Box(least[0], least[1], most[0], most[1])
	}, func(_, _ [2]float64, id geo.ID, _ float64) bool {
		dst = append(dst, id)
		k--
		return k > 0
	})
	return dst, nil
}
