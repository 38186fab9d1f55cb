package itinerary

import (
	"cmp"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/feature/zone"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/model/step"
)

// A WayVisitor finds visits along steps, each from the instant of entering to that of
// leaving. It is not safe for concurrent use.
type WayVisitor struct {
	space    *fixed.Space
	zones    *zone.Shapes
	minDwell geo.Time
	poll     query.Poller

	piece   int           // numbers the pieces of all ways, from 1
	latest  []latestVisit // by zone; next is the piece that would extend it
	stretch int           // how many pieces look up their zones together
	near    []uint32
	spans   []shape.Span
}

// NewWayVisitor returns a WayVisitor. Once check has failed, what it appends means nothing.
func NewWayVisitor(space *fixed.Space, zones *zone.Shapes, minDwell geo.Time, check func() error) *WayVisitor {
	return &WayVisitor{space: space, zones: zones, minDwell: minDwell, poll: query.Poller{Check: check}, latest: make([]latestVisit, zones.Len())}
}

// Append appends the visits of one object's pieces, by their first instant and then their zone.
func (v *WayVisitor) Append(dst []Visit, pieces []step.Piece) []Visit {
	start := len(dst)
	for len(pieces) > 0 && v.poll.Spend(16) {
		n := v.findNear(pieces)
		for i := range pieces[:n] {
			v.piece++
			for _, zone := range v.near {
				if v.poll.Spend(4) {
					dst = v.visit(dst, &pieces[i], int(zone))
				}
			}
		}
		pieces = pieces[n:]
	}
	visits := slices.DeleteFunc(dst[start:], func(a Visit) bool { return a.Last-a.First < v.minDwell })
	slices.SortStableFunc(visits, func(a, b Visit) int { return cmp.Or(cmp.Compare(a.First, b.First), cmp.Compare(a.Zone, b.Zone)) })
	return dst[:start+len(visits)]
}

// findNear lists the zones near some of the first pieces, and returns how many those are.
// It takes as many as have lately had a few zones near them.
func (v *WayVisitor) findNear(pieces []step.Piece) (n int) {
	const fewZones, mostPieces = 3, 32
	var rects [2]fixed.Rect
	hull, isPlain := pieces[0].Rect(v.space)
	for n = 1; isPlain && n < min(v.stretch, len(pieces)); n++ {
		rect, ok := pieces[n].Rect(v.space)
		if !ok {
			break
		}
		hull = hull.Union(rect)
	}
	cover := append(rects[:0], hull)
	if !isPlain {
		cover = pieces[0].AppendRects(rects[:0], v.space, pieces[0].In)
	}
	v.near = v.near[:0]
	for _, r := range cover {
		v.near = v.zones.AppendNear(v.near, r)
	}
	slices.Sort(v.near)
	if v.near = slices.Compact(v.near); len(v.near) > fewZones {
		v.stretch /= 2
	} else {
		v.stretch = min(v.stretch+4, mostPieces)
	}
	return n
}

// visit appends or extends a visit for each span of a piece that is in a zone.
func (v *WayVisitor) visit(dst []Visit, p *step.Piece, zone int) []Visit {
	v.spans = v.zones.Clip(v.spans[:0], zone, &p.Step)
	for _, in := range v.spans {
		if in.From, in.To = max(in.From, p.In.From), min(in.To, p.In.To); in.From > in.To {
			continue
		}
		first, last := p.Times(in)
		latest := &v.latest[zone]
		if !p.Joined || in.From > 0 || latest.next != v.piece {
			latest.place = len(dst)
			dst = append(dst, Visit{ID: p.ID, Zone: zone, First: first, Entered: !p.First || in.From > p.In.From})
		}
		visit := &dst[latest.place]
		visit.Last, visit.Left = max(last, visit.First), !p.Last || in.To < p.In.To
		if latest.next = 0; in.To == 1 {
			latest.next = v.piece + 1
		}
	}
	return dst
}
