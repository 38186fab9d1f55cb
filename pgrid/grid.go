package pgrid

import (
	"fmt"
	"math"
	"runtime"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
	"github.com/mmgrid/mmgrid/internal/pgrid/grid"
)

// ErrClosed is what a grid's methods return after Close.
var ErrClosed = grid.ErrClosed

// A Grid holds the newest position of each object. Its methods are safe for
// concurrent use. A query returns each object that is in its region throughout
// exactly once, and none that never is.
type Grid struct {
	core    *grid.Core
	space   *fixed.Space
	regions *shape.Cache
	shards  int
	close   func()
}

// New returns an empty grid. The cell size is a distance; with 0 the grid picks
// it from the data, and picks again when that changes.
func New(space geo.Space, cellSize float64) (*Grid, error) {
	s, err := fixed.NewSpace(space)
	if err != nil {
		return nil, err
	}
	if !(cellSize >= 0) || math.IsInf(cellSize, 1) {
		return nil, fmt.Errorf("cell size %v is not a finite distance", cellSize)
	}
	shards := 8 * runtime.GOMAXPROCS(0)
	core := grid.NewCore(grid.Config{Space: s, CellSize: cellSize, Shards: shards})
	return &Grid{core, s, shape.NewCache(s, shape.CacheBudget), shards, sync.OnceFunc(core.Close)}, nil
}

// Close frees the grid's memory, which the collector cannot.
func (g *Grid) Close() {
	g.close()
	g.regions.Close()
}

// Update moves the objects, but for those that have a later report already. If
// any report is invalid, it applies none.
func (g *Grid) Update(reports ...geo.Report) error {
	parts, err := sharding.Split(g.space, reports, g.shards)
	if err != nil {
		return err
	}
	for shard, rows := range parts {
		if len(rows) > 0 {
			if err := g.apply(g.core.Shard(shard), rows); err != nil {
				return err
			}
		}
	}
	return nil
}

func (g *Grid) apply(s *grid.Shard, rows []fixed.Row) error {
	if err := s.Lock(); err != nil {
		return err
	}
	defer s.Unlock()
	err := s.CheckRoom(len(rows))
	if err == nil {
		s.Apply(rows, 0, nil)
	}
	return err
}

// Remove forgets the object, if the grid has it.
func (g *Grid) Remove(id geo.ID) error {
	s := g.core.ShardOf(id)
	if err := s.Lock(); err != nil {
		return err
	}
	defer s.Unlock()
	s.Drop([]geo.ID{id}, nil)
	return nil
}

// Within appends the objects inside the region, in no promised order.
func (g *Grid) Within(dst []geo.ID, region geo.Region) ([]geo.ID, error) {
	area, err := g.regions.Prepare(region, nil)
	if err != nil {
		return dst, err
	}
	return g.core.IDs(dst, &query.Filter{Area: area}, geo.MinTime)
}

// Nearest appends the k objects nearest to p, nearest first, ties by ID.
func (g *Grid) Nearest(dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	if k < 0 {
		return dst, fmt.Errorf("k is %d; it must not be negative", k)
	}
	if err := shape.CheckPoint(g.space, p); err != nil || k == 0 {
		return dst, err
	}
	near, err := g.core.Nearest(nil, p, k, &query.Filter{}, geo.MinTime, nil)
	for _, n := range near {
		dst = append(dst, n.ID)
	}
	return dst, err
}
