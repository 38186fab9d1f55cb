package history

// A pruned scan skips the chunks whose bounding boxes a query has no use for. It reads a
// part's chunks in storage order, has a track.Marker reduce each wanted one to a mark,
// and sorts the chunks, not their rows, by object and time.
//
// An object's chunks make up its track only if they do not overlap in time. Otherwise
// a late or repeated row may lie within a chunk, and the object is read row by row.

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

// Coarsen merges parts up to about that many rows each, but leaves work for every
// worker. A larger part reads a segment more densely, which improves locality.
func (t *Tracks) Coarsen(rows int) {
	const partsPerWorker = 4
	for !t.listed && t.parts/2 >= partsPerWorker*t.core.cfg.Workers && t.rows/(t.parts/2) <= rows {
		t.parts, t.partBits = t.parts/2, t.partBits-1
	}
}

// ScanPruned is [Tracks.Read], except that where it can it calls marked with an object's
// chunks, in order, instead of whole with its rows. Neither may keep its argument.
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
	col := t.core.collectorFor(&t.filter)
	defer col.done()
	col.scan.Reset(m)
	defer col.scan.Reset(nil)
	lists, err := col.chunks(v.sources, track.Part{Number: number, Bits: t.partBits}, t.span)
	if err != nil {
		return err
	} else if !col.scan.Flush() {
		return t.Read(number, whole)
	}
	var overlapping []geo.ID
	for chunks := range byObject(lists) {
		switch id := chunks[0].ID; {
		case !t.filter.Keeps(id):
		case !sortDisjoint(chunks):
			overlapping = append(overlapping, id)
		case !marked(chunks):
			return nil
		}
	}
	if len(overlapping) == 0 {
		return nil
	}
	rows, err := col.objects(v.sources, overlapping, t.span)
	for one := range track.Each(rows) {
		if !whole(one) {
			break
		}
	}
	return err
}

// chunks returns lists of the part's chunks, each by key and then time.
func (col *collector) chunks(sources []source, part track.Part, span track.Span) ([][]track.Chunk, error) {
	packed := func(s source) bool { return s.isSegment() && len(s.tombstones) == 0 }
	var ends []int
	for len(sources) > 0 {
		n := slices.IndexFunc(sources, packed)
		if n < 0 {
			n = len(sources)
		}
		if n > 0 {
			rows, err := col.part(sources[:n], part, span)
			if err != nil {
				return nil, err
			}
			col.scan.Cut(rows)
		} else if s := &sources[0]; s.overlaps(span) && s.part.Overlaps(part) {
			if err := s.segment().ScanPruned(&col.scan, part, span); err != nil {
				return nil, err
			} else if col.stopped() {
				return nil, query.ErrStopped
			}
		}
		sources, ends = sources[max(n, 1):], append(ends, len(col.scan.Chunks))
	}
	var lists [][]track.Chunk
	start := 0
	for _, end := range slices.Compact(ends) {
		lists, start = append(lists, col.scan.Chunks[start:end]), end
	}
	return lists, nil
}

// byObject is a k-way merge that yields each object's chunks. It consumes the lists.
func byObject(lists [][]track.Chunk) iter.Seq[[]track.Chunk] {
	return func(yield func([]track.Chunk) bool) {
		var chunks []track.Chunk
		for key, more := uint64(0), true; more; {
			next := uint64(math.MaxUint64)
			chunks, more = chunks[:0], false
			for i, list := range lists {
				for ; len(list) > 0; list = list[1:] {
					if own := track.Key(list[0].ID); own != key {
						next, more = min(next, own), true
						break
					} else if list[0].From <= list[0].To {
						chunks = append(chunks, list[0])
					}
				}
				lists[i] = list
			}
			if key = next; len(chunks) > 0 && !yield(chunks) {
				return
			}
		}
	}
}

// sortDisjoint orders one object's chunks by time, and reports whether each ends before the next.
func sortDisjoint(chunks []track.Chunk) bool {
	if disjoint(chunks) {
		return true
	}
	slices.SortFunc(chunks, func(a, b track.Chunk) int { return cmp.Compare(a.From, b.From) })
	return disjoint(chunks)
}

func disjoint(chunks []track.Chunk) bool {
	for i := 1; i < len(chunks); i++ {
		if chunks[i].From <= chunks[i-1].To {
			return false
		}
	}
	return true
}
