package history

// Skimming is for a question that cares about some places only. It reads a part's
// legs by place, as they are stored, has a marker reduce each to a mark, and puts
// just the marks in order of object and time.
//
// A track is its legs end to end only if no two of them share an instant. Otherwise
// a late or repeated row may lie within a leg, and the object is read row by row.

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// Coarsen joins parts up to about so many rows each, since the more legs of a
// segment are skimmed together, the closer they lie. It leaves work for every worker.
func (t *Tracks) Coarsen(rows int) {
	const partsPerWorker = 4
	for !t.listed && t.parts/2 >= partsPerWorker*t.core.cfg.Workers && t.rows/(t.parts/2) <= rows {
		t.parts, t.partBits = t.parts/2, t.partBits-1
	}
}

// ScanPruned is [Tracks.Read], except that where it can it calls marked with an object's
// legs, in order, instead of whole with its rows. Neither may keep its argument.
func (t *Tracks) ScanPruned(number int, m track.Marker, marked func([]track.Chunk) bool, whole func([]fixed.Row) bool) error {
	if t.listed {
		return t.Read(number, whole)
	} else if t.filter.Stopped() {
		return query.ErrStopped
	}
	v, err := t.core.acquire()
	if err != nil {
		return err
	}
	defer v.release()
	g := t.core.gathererFor(&t.filter)
	defer g.done()
	g.skim.Reset(m)
	defer g.skim.Reset(nil)
	lists, err := g.legs(v.sources, track.Part{Number: number, Bits: t.partBits}, t.span)
	if err != nil {
		return err
	} else if !g.skim.Flush() {
		return t.Read(number, whole)
	}
	var tangled []geo.ID
	for legs := range byObject(lists) {
		switch id := legs[0].ID; {
		case !t.filter.Keeps(id):
		case !untangle(legs):
			tangled = append(tangled, id)
		case !marked(legs):
			return nil
		}
	}
	if len(tangled) == 0 {
		return nil
	}
	rows, err := g.objects(v.sources, tangled, t.span)
	for one := range track.Each(rows) {
		if !whole(one) {
			break
		}
	}
	return err
}

// legs returns lists of the part's legs, each by key and then time.
func (g *gatherer) legs(sources []source, part track.Part, span track.Span) ([][]track.Chunk, error) {
	packed := func(s source) bool { return s.shard == allShards && len(s.erased) == 0 }
	var ends []int
	for len(sources) > 0 {
		n := slices.IndexFunc(sources, packed)
		if n < 0 {
			n = len(sources)
		}
		if n > 0 {
			rows, err := g.part(sources[:n], part, span)
			if err != nil {
				return nil, err
			}
			g.skim.Cut(rows)
		} else if s := &sources[0]; s.overlaps(span) {
			if err := s.segment().ScanPruned(&g.skim, part, span); err != nil {
				return nil, err
			} else if g.stopped() {
				return nil, query.ErrStopped
			}
		}
		sources, ends = sources[max(n, 1):], append(ends, len(g.skim.Chunks))
	}
	var lists [][]track.Chunk
	start := 0
	for _, end := range slices.Compact(ends) {
		lists, start = append(lists, g.skim.Chunks[start:end]), end
	}
	return lists, nil
}

// byObject yields each object's legs from all the lists, which it uses up.
func byObject(lists [][]track.Chunk) iter.Seq[[]track.Chunk] {
	return func(yield func([]track.Chunk) bool) {
		var legs []track.Chunk
		for key, more := uint64(0), true; more; {
			next := uint64(math.MaxUint64)
			legs, more = legs[:0], false
			for i, list := range lists {
				for ; len(list) > 0; list = list[1:] {
					if own := track.Key(list[0].ID); own != key {
						next, more = min(next, own), true
						break
					} else if list[0].From <= list[0].To {
						legs = append(legs, list[0])
					}
				}
				lists[i] = list
			}
			if key = next; len(legs) > 0 && !yield(legs) {
				return
			}
		}
	}
}

// untangle orders one object's legs by time, and reports whether each ends before the next.
func untangle(legs []track.Chunk) bool {
	if apart(legs) {
		return true
	}
	slices.SortFunc(legs, func(a, b track.Chunk) int { return cmp.Compare(a.From, b.From) })
	return apart(legs)
}

func apart(legs []track.Chunk) bool {
	for i := 1; i < len(legs); i++ {
		if legs[i].From <= legs[i-1].To {
			return false
		}
	}
	return true
}
