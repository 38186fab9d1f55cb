package history

import (
	"cmp"
	"iter"
	"slices"
	"sort"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
)

// A bracketReader fills brackets from many sources. It asks the nearest in time first, and
// each row that it finds narrows a limit, so that a long gap seldom costs more lookups.
type bracketReader struct {
	order []int    // of the segments
	asked []uint32 // the brackets that the source in hand may have rows for
	ends  []uint32

	rows    []fixed.Row
	batches []bracketBatch

	// For sources that are read by whole tracks.
	objects track.Set
	loose   []fixed.Row
	sorter  track.Sorter

	starts []uint32
	sorted []fixed.Row
}

// A bracketBatch is the rows that one source has given for one bracket.
type bracketBatch struct {
	source, bracket, start, end uint32
}

var bracketReaders = sync.Pool{New: func() any { return new(bracketReader) }}

func newBracketReader() *bracketReader { return bracketReaders.Get().(*bracketReader) }

func (r *bracketReader) done() {
	if !query.Oversized(r.rows) {
		bracketReaders.Put(r)
	}
}

// read gathers the rows of the brackets, whose limits it narrows. An object may have several.
func (r *bracketReader) read(sources []source, brackets []track.Bracket, f *query.Filter) error {
	span, limit := track.NoTime, track.NoTime
	for i := range brackets {
		span, limit = span.Union(brackets[i].Span), limit.Union(brackets[i].Limit)
	}
	r.order, r.rows, r.batches = r.order[:0], r.rows[:0], r.batches[:0]
	for i := range sources {
		if sources[i].isSegment() && sources[i].overlaps(limit) {
			r.order = append(r.order, i)
		}
	}
	distance := func(i int) geo.Time { return max(sources[i].box.From-span.To, span.From-sources[i].box.To) }
	slices.SortFunc(r.order, func(a, b int) int { return cmp.Compare(distance(a), distance(b)) })
	// Runs are read newest first, for the reason that [collector.gather] gives.
	for i := len(sources) - 1; i >= 0 && !sources[i].isSegment(); i-- {
		if sources[i].overlaps(limit) {
			r.order = append(r.order, i)
		}
	}
	for _, i := range r.order {
		if err := cmp.Or(f.Err(), r.readSource(&sources[i], uint32(i), brackets)); err != nil {
			return err
		}
	}
	r.group(brackets)
	return nil
}

func (r *bracketReader) readSource(s *source, number uint32, brackets []track.Bracket) (err error) {
	times := s.bounds().Span
	r.asked = r.asked[:0]
	packed := 0 // the first so many of those asked have no range tombstone
	for i := range brackets {
		switch b := &brackets[i]; {
		case b.Source == s.serial:
			n := uint32(len(r.rows))
			r.rows, r.batches = append(r.rows, fixed.Row{ID: b.ID, Time: b.From, Pos: b.Pos}), append(r.batches, bracketBatch{number, uint32(i), n, n + 1})
		case !b.Limit.Overlaps(times) || !s.part.Has(track.Key(b.ID)):
		case s.isSegment() && (len(s.tombstones) == 0 || len(s.tombstones.of(b.ID)) == 0):
			r.asked = append(r.asked, uint32(i))
			r.asked[packed], r.asked[len(r.asked)-1] = uint32(i), r.asked[packed]
			packed++
		default:
			r.asked = append(r.asked, uint32(i))
		}
	}
	if packed > 0 {
		start := uint32(len(r.rows))
		if r.rows, r.ends, err = s.segment().Around(r.rows, r.ends[:0], brackets, r.asked[:packed]); err != nil {
			return err
		}
		for i, end := range r.ends {
			r.batches, start = append(r.batches, bracketBatch{number, r.asked[i], start, end}), end
		}
	}
	if packed < len(r.asked) {
		return r.readLoose(s, number, brackets, r.asked[packed:])
	}
	return nil
}

// readLoose is readSource by the methods that every source has.
func (r *bracketReader) readLoose(s *source, number uint32, brackets []track.Bracket, asked []uint32) (err error) {
	from, limit := track.NoTime.From, track.NoTime
	r.objects.Reset(len(asked))
	for _, n := range asked {
		r.objects.Add(brackets[n].ID)
		from, limit = min(from, brackets[n].From), limit.Union(brackets[n].Limit)
	}
	ids := r.objects.IDs()
	r.loose = slices.Grow(r.loose[:0], len(ids))[:len(ids)]
	if r.loose, err = s.rowsOf(r.loose, ids, track.Span{From: from, To: limit.To}); err != nil {
		return err
	}
	if err := s.newest(r.loose[:len(ids)], ids, track.Span{From: limit.From, To: from - 1}); err != nil {
		return err
	}
	r.loose = slices.DeleteFunc(r.loose, func(row fixed.Row) bool { return row.Time == track.Never })
	tracks := r.sorter.Tracks(r.loose, track.Part{})
	for _, n := range asked {
		b, start := &brackets[n], len(r.rows)
		key := track.Key(b.ID)
		i := sort.Search(len(tracks), func(i int) bool {
			return track.Key(tracks[i].ID) > key || tracks[i].ID == b.ID && tracks[i].Time >= b.From
		})
		if i > 0 && tracks[i-1].ID == b.ID && b.Take(tracks[i-1].Time) {
			r.rows = append(r.rows, tracks[i-1])
		}
		for ; i < len(tracks) && tracks[i].ID == b.ID && b.Take(tracks[i].Time); i++ {
			r.rows = append(r.rows, tracks[i])
		}
		r.batches = append(r.batches, bracketBatch{number, n, uint32(start), uint32(len(r.rows))})
	}
	return nil
}

// group is a counting sort of the rows by bracket, and then by source. It drops those that
// a limit has since left out. Afterwards starts has where each bracket's rows end.
func (r *bracketReader) group(brackets []track.Bracket) {
	r.starts = slices.Grow(r.starts[:0], len(brackets))[:len(brackets)]
	clear(r.starts)
	// The batches of one source lie together, so only those stretches need sorting.
	type stretch struct{ start, end int }
	var room [8]stretch
	stretches := room[:0]
	for i := range r.batches {
		b := &r.batches[i]
		limit := brackets[b.bracket].Limit
		for b.start < b.end && r.rows[b.start].Time < limit.From {
			b.start++
		}
		for b.start < b.end && r.rows[b.end-1].Time > limit.To {
			b.end--
		}
		if r.starts[b.bracket] += b.end - b.start; i == 0 || r.batches[i-1].source != b.source {
			stretches = append(stretches, stretch{start: i})
		}
		stretches[len(stretches)-1].end = i + 1
	}
	slices.SortFunc(stretches, func(a, b stretch) int { return cmp.Compare(r.batches[a.start].source, r.batches[b.start].source) })
	track.Accumulate(r.starts)
	r.sorted = slices.Grow(r.sorted[:0], len(r.rows))[:len(r.rows)]
	for _, s := range stretches {
		for _, b := range r.batches[s.start:s.end] {
			r.starts[b.bracket] += uint32(copy(r.sorted[r.starts[b.bracket]:], r.rows[b.start:b.end]))
		}
	}
}

// tracks yields the index and the track of each of the brackets just read that has one. It
// may be used once for each read.
func (r *bracketReader) tracks(brackets []track.Bracket) iter.Seq2[int, []fixed.Row] {
	return func(yield func(int, []fixed.Row) bool) {
		start := uint32(0)
		for i, end := range r.starts {
			if start < end && !yield(i, brackets[i].Track(r.sorted[start:end], r.rows)) {
				return
			}
			start = end
		}
	}
}
