package mmgrid

import (
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
)

// ByReports returns the engine that gets its positions from whole reports, and
// answers nothing else.
func ByReports() index.Kind {
	kind := Kind
	kind.Answers = index.Positions
	kind.Open = func(c index.Config) (index.Index, error) {
		x, err := Open(c)
		return byReports{x}, err
	}
	return kind
}

type byReports struct{ *Index }

func (x byReports) Positions(_ int, dst []index.Position, box geo.Box) ([]index.Position, error) {
	for r, err := range x.Engine.Now().In(box).Reports() {
		if err != nil {
			return dst, err
		}
		dst = append(dst, index.Position{ID: r.ID, Point: r.Point})
	}
	return dst, nil
}
