package zone

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/model/step"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
)

// Shapes are zones that can clip steps, with an R-tree of their boxes. They are safe for
// concurrent use.
type Shapes struct {
	space *fixed.Space
	zones []clipper
	index *boxtree.Index
}

// A clipper is one of the [Shapes]. If it has a raster, its shape is prepared only for a step
// that the raster gives up on.
type clipper struct {
	raster *raster
	cover  []fixed.Rect
	shape  func() shape.Shape
}

// NewShapes prepares the regions as [NewStaticIndex] does.
func NewShapes(space *fixed.Space, regions []geo.Region, workers int, stopped func() bool) (*Shapes, error) {
	z := &Shapes{space: space, zones: make([]clipper, len(regions))}
	err := prepareEach(len(regions), workers, stopped, func(n int) error {
		if s, rect := newRaster(space, regions[n]); s != nil {
			z.zones[n] = clipper{s, []fixed.Rect{rect}, sync.OnceValue(func() shape.Shape { return s.shape(space) })}
			return nil
		}
		s, err := shape.PrepareUntil(space, regions[n], stopped)
		if err == nil {
			z.zones[n].shape = func() shape.Shape { return s }
			z.zones[n].cover, _ = s.Cover()
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	var entries []boxtree.Entry
	for n := range z.zones {
		for _, r := range z.zones[n].cover {
			entries = append(entries, boxtree.Entry{Box: boxtree.BoxOf(r, track.Span{}), Item: uint32(n)})
		}
	}
	poll := query.Poller{Check: query.StopFunc(stopped).Err}
	z.index = boxtree.NewIndex(entries, boxtree.Size{}, &poll)
	return z, poll.Err
}

// Len returns the number of zones.
func (z *Shapes) Len() int { return len(z.zones) }

// Clip appends the spans of a step that are in a zone, as [step.Clip] does.
func (z *Shapes) Clip(dst []shape.Span, zone int, s *step.Step) []shape.Span {
	c := &z.zones[zone]
	if rect, isPlain := s.Rect(z.space); c.raster != nil && isPlain && longerSide(rect) < maxSide {
		if !overlap(rect, c.cover[0]) {
			return dst
		} else if spans, ok := c.raster.clip(dst, s.A.Pos, s.B.Pos, rect); ok {
			return spans
		}
	}
	return step.Clip(dst, z.space, c.shape(), s)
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
	return outlineOf(z.Len(), func(n int) []fixed.Rect { return z.zones[n].cover })
}
