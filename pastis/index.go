package pastis

import (
	"fmt"
	"runtime"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/pastis/history"
)

// ErrClosed is returned by an Index that has been closed.
var ErrClosed = history.ErrClosed

// An Index holds every report that it is given. Its methods are safe for
// concurrent use, and a query sees all that was added before it started.
//
// An object's reports are ordered by time, then by arrival. Reports equal in
// object, time and position count as one, the last to arrive. Intervals are closed.
type Index struct {
	core    *history.Core
	space   *fixed.Space
	regions *shape.Cache
	shards  int
}

// New returns an empty index. It must be closed.
func New(space geo.Space) (*Index, error) {
	s, err := fixed.NewSpace(space)
	if err != nil {
		return nil, err
	}
	shards := runtime.GOMAXPROCS(0)
	return &Index{history.NewCore(history.Config{Space: s, Shards: shards}), s, shape.NewCache(s, shape.CacheBudget), shards}, nil
}

// Close stops the background work and frees the index's memory, which the
// collector cannot.
func (x *Index) Close() {
	x.core.Close()
	x.regions.Close()
}

// Add adds reports, in any order of time. If any is invalid, it adds none.
func (x *Index) Add(reports ...geo.Report) error {
	parts, err := sharding.Split(x.space, reports, x.shards)
	if err != nil {
		return err
	}
	for shard, rows := range parts {
		x.core.Append(shard, rows, 0)
	}
	return x.core.Err()
}

// Within appends the objects that have a report inside the region during the
// interval, each once and in no promised order.
func (x *Index) Within(dst []geo.ID, region geo.Region, from, to geo.Time) ([]geo.ID, error) {
	if err := checkInterval(from, to); err != nil {
		return dst, err
	}
	area, err := x.regions.Prepare(region, nil)
	if err != nil {
		return dst, err
	}
	return x.core.IDs(dst, from, to, &query.Filter{Area: area})
}

// Nearest appends the k objects whose reports of the interval come nearest to
// p, nearest first, ties by ID.
func (x *Index) Nearest(dst []geo.ID, p geo.Point, k int, from, to geo.Time) ([]geo.ID, error) {
	if err := checkInterval(from, to); err != nil {
		return dst, err
	}
	if k < 0 {
		return dst, fmt.Errorf("k is %d; it must not be negative", k)
	}
	if err := shape.CheckPoint(x.space, p); err != nil || k == 0 {
		return dst, err
	}
	ruler, best := x.space.Ruler(p), knn.NewTopK(k, nil)
	if err := x.core.Nearest(from, to, &query.Filter{}, &ruler, best); err != nil {
		return dst, err
	}
	for _, n := range best.AppendTo(nil) {
		dst = append(dst, n.ID)
	}
	return dst, nil
}

// Track appends the object's reports of the interval, in order.
func (x *Index) Track(dst []geo.Report, id geo.ID, from, to geo.Time) ([]geo.Report, error) {
	if err := checkInterval(from, to); err != nil {
		return dst, err
	}
	for rows, err := range x.core.Rows(from, to, &query.Filter{IDs: []geo.ID{id}}) {
		if err != nil {
			return dst, err
		}
		for _, r := range rows {
			dst = append(dst, x.space.Report(r))
		}
	}
	return dst, nil
}

func checkInterval(from, to geo.Time) error {
	if from > to {
		return fmt.Errorf("the interval ends at %v, before it starts at %v", to, from)
	}
	return nil
}
