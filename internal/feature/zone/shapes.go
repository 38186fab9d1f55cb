package zone

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// Shapes are zones that can clip a step, which a [StaticIndex]'s rasters cannot, with an
// R-tree of their boxes. They are safe for concurrent use.
type Shapes struct {
	All   []shape.Shape
	index *boxtree.Index
}

// NewShapes prepares the regions as [NewStaticIndex] does.
func NewShapes(space *fixed.Space, regions []geo.Region, workers int, stopped func() bool) (*Shapes, error) {
	z := &Shapes{All: make([]shape.Shape, len(regions))}
	err := prepareEach(len(regions), workers, stopped, func(n int) (err error) {
		z.All[n], err = shape.PrepareUntil(space, regions[n], stopped)
		return err
	})
	if err != nil {
		return nil, err
	}
	var entries []boxtree.Entry
	for n, s := range z.All {
		cover, _ := s.Cover()
		for _, r := range cover {
			entries = append(entries, boxtree.Entry{Box: boxtree.BoxOf(r, track.Span{}), Item: uint32(n)})
		}
	}
	poll := query.Poller{Check: query.StopFunc(stopped).Err}
	z.index = boxtree.NewIndex(entries, boxtree.Size{}, &poll)
	return z, poll.Err
}

// prepareEach calls prepare for each zone on so many workers, and names the first that is bad.
func prepareEach(zones, workers int, stopped func() bool, prepare func(n int) error) error {
	faults := make([]error, zones)
	err := parallel.Each(workers, zones, func(_, n int) error {
		if stopped() {
			return query.ErrStopped
		}
		faults[n] = prepare(n)
		return faults[n]
	})
	if n := slices.IndexFunc(faults, func(err error) bool { return err != nil && !errors.Is(err, query.ErrStopped) }); n >= 0 {
		return fmt.Errorf("zone %d: %w", n, faults[n])
	}
	return err
}

// AppendNear appends the zones whose boxes meet r, some perhaps twice.
func (z *Shapes) AppendNear(dst []uint32, r fixed.Rect) []uint32 {
	box := boxtree.BoxOf(r, track.Span{})
	return z.index.Search(dst, &box)
}

// Outline is as [StaticIndex.Outline].
func (z *Shapes) Outline() query.Area {
	return outlineOf(len(z.All), func(n int) shape.Shape { return z.All[n] })
}
