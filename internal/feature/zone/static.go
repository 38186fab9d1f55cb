package zone

import (
	"cmp"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
)

// A StaticIndex is an immutable index of zones, for locating whole tracks. It is safe
// for concurrent use.
type StaticIndex struct {
	index *Index
	// rasters has nil for a zone whose shape is in the index. Of the others the index has
	// only the bounding box.
	rasters   []*raster
	occupancy occupancy
}

// NewStaticIndex prepares the regions on so many workers. It gives up with
// [query.ErrStopped] when stopped is true.
func NewStaticIndex(space *fixed.Space, regions []geo.Region, workers int, stopped func() bool) (*StaticIndex, error) {
	a := &StaticIndex{index: NewIndex(space), rasters: make([]*raster, len(regions))}
	x := a.index
	a.occupancy.shift = x.usualShift
	// Cells are larger than for fences: a stretch of a track is longer than a step, and
	// would take many cells of a finer level.
	x.usualShift, x.cellLoad = x.usualShift+2, 4*x.cellLoad
	x.zones, x.entries = make([]inlineShape, len(regions)), make([]entry, len(regions))
	err := prepareEach(len(regions), workers, stopped, func(n int) (err error) {
		region := regions[n]
		if s, rect := newRaster(space, region); s != nil {
			a.rasters[n], region = s, geo.Box{Min: space.Point(rect.Min), Max: space.Point(rect.Max)}
		}
		x.entries[n].shape, err = shape.PrepareUntil(space, region, stopped)
		return err
	})
	if err != nil {
		return nil, err
	}
	for n, e := range x.entries {
		if stopped() {
			return nil, query.ErrStopped
		}
		if cover, _ := e.shape.Cover(); len(cover) > 0 {
			x.zones[n].rect = fixed.Hull(cover)
			x.place(uint32(n))
			for _, r := range cover {
				a.occupancy.add(r)
			}
		}
	}
	return a, nil
}

// Len returns the number of zones.
func (a *StaticIndex) Len() int { return len(a.rasters) }

// MayMeet is a prefilter: it is true for every Rect that meets a zone.
func (a *StaticIndex) MayMeet(r fixed.Rect) bool { return a.occupancy.mayMeet(r) }

// Crowding returns an upper bound on the zones that hold any one position.
func (a *StaticIndex) Crowding() (zones int) {
	for _, l := range a.index.levels {
		zones += int(slices.MaxFunc(l.cells, func(a, b cell) int { return cmp.Compare(a.count, b.count) }).count)
	}
	return zones
}

// Outline returns an area that holds every zone, or nil if there are so many
// that reading all tracks is quicker than picking those in it.
func (a *StaticIndex) Outline() query.Area {
	return outlineOf(a.Len(), func(n int) []fixed.Rect {
		cover, _ := a.index.entries[n].shape.Cover()
		return cover
	})
}

func outlineOf(zones int, cover func(n int) []fixed.Rect) query.Area {
	const most = 64
	var rects outline
	for n := range zones {
		if rects = append(rects, cover(n)...); len(rects) > most {
			return nil
		}
	}
	return rects
}

// An outline is the union of some Rects.
type outline []fixed.Rect

func (o outline) Cover() (rects []fixed.Rect, exact bool) {
	if len(o) <= 1 {
		return o, true
	}
	return []fixed.Rect{fixed.Hull(o)}, false
}

func (o outline) Relate(r fixed.Rect) query.Relation {
	relation := query.Outside
	for _, own := range o {
		if own.Covers(r) {
			return query.Inside
		} else if overlap(own, r) {
			relation = query.Crossing
		}
	}
	return relation
}

func (o outline) Contains(p fixed.Pos) bool {
	return slices.ContainsFunc(o, func(r fixed.Rect) bool { return r.Contains(p) })
}
