package engine

// What the engine offers only inside this module. Package private documents it.

import (
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/private/link"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

func init() {
	link.Engine = link.Funcs[*Engine, View, *Options]{
		Nearest:     View.nearestTimed,
		Pieces:      View.pieces,
		States:      (*Engine).states,
		SetReplica:  func(o *Options) { o.replica = true },
		SetUnpinned: func(o *Options) { tuning.Of(o).Unpinned = true },
	}
}

// nearestTimed is [View.Nearest] with the time of each neighbour.
func (v View) nearestTimed(p geo.Point, k int) (near []knn.Timed, err error) {
	q, err := v.begin()
	if err != nil {
		return nil, err
	}
	if err = q.checkNearest(p, k); err == nil && k > 0 {
		near, err = v.source.nearestTimed(q, p, k)
	}
	if err = v.end(q, err); err != nil {
		return nil, err
	}
	return near, nil
}

func (present) nearestTimed(q *execution, p geo.Point, k int) ([]knn.Timed, error) {
	q.listMatches(k)
	return q.engine.grid.NearestTimed(p, k, &q.filter, q.since, q.engine.order)
}

func (during) nearestTimed(q *execution, p geo.Point, k int) ([]knn.Timed, error) {
	best, ruler := knn.NewTopK(k, q.engine.order), q.engine.space.Ruler(p)
	if err := q.engine.history.Nearest(q.from, q.to, &q.filter, &ruler, best); err != nil {
		return nil, err
	}
	return best.Sorted(&q.filter)
}

func (instant) nearestTimed(q *execution, p geo.Point, k int) ([]knn.Timed, error) {
	best, ruler := knn.NewTopK(k, q.engine.order), q.engine.space.Ruler(p)
	if err := q.engine.history.NearestAt(q.since, q.to, &q.filter, &ruler, best); err != nil {
		return nil, err
	}
	return best.Sorted(&q.filter)
}

func (s prediction) nearestTimed(q *execution, p geo.Point, k int) ([]knn.Timed, error) {
	return s.of(q).NearestTimed(p, k, q.engine.order)
}
