package segment

import (
	"runtime/debug"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/boxtree"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// MaxChunkRows is the most rows of a [Chunk].
const MaxChunkRows = maxChunkRows

// A Chunk is some consecutive reports of one object, as [Segment.Visit] shows them.
type Chunk struct{ ch *chunk }

// ID returns the chunk's object.
func (c Chunk) ID() geo.ID { return c.ch.id() }

// Len returns the number of its rows.
func (c Chunk) Len() uint { return c.ch.shape.rows() }

// Time returns the time of a row.
func (c Chunk) Time(row uint) geo.Time { return c.ch.time(row) }

// Pos returns the position of a row.
func (c Chunk) Pos(row uint) fixed.Pos { return c.ch.pos(row) }

// Row returns all of a row.
func (c Chunk) Row(row uint) fixed.Row { return c.ch.row(row) }

// Within returns a bit for each row that is in the box.
func (c Chunk) Within(b *boxtree.Box) (rows uint) { return c.ch.within(b) }

// Unpack sets the time and the position of rows to the chunk's from start on.
func (c Chunk) Unpack(rows []fixed.Row, start uint) { c.ch.unpackPlaces(rows, start) }

// Visit calls visit once for each chunk that has a report in one of the cells. It must
// not keep the chunk.
func (s *Segment) Visit(hits []boxtree.Hit, visit func(Chunk)) (err error) {
	defer s.guard(&err, debug.SetPanicOnFault(true))
	u := s.newUnion()
	for _, hit := range hits {
		u.add(s, hit.Cell)
	}
	for _, ch := range s.eachChunk(u.chunks) {
		visit(Chunk{ch})
	}
	u.done()
	return nil
}

// Around appends the rows that some of the brackets take, and to ends the length of the rows
// after each of those.
func (s *Segment) Around(rows []fixed.Row, ends []uint32, brackets []track.Bracket, some []uint32) (_ []fixed.Row, _ []uint32, err error) {
	defer s.guard(&err, debug.SetPanicOnFault(true))
	var (
		candidates [batch]entries
		ids        [batch]geo.ID
	)
	for some := range slices.Chunk(some, batch) {
		for i, n := range some {
			ids[i] = brackets[n].ID
		}
		s.tagged(&candidates, ids[:len(some)])
		s.prefetchRest(candidates[:len(some)])
		for i, n := range some {
			rows = s.appendAround(rows, candidates[i], &brackets[n])
			ends = append(ends, uint32(len(rows)))
		}
	}
	return rows, ends, nil
}

// fewEntries is the most chunks of an object that are quicker to load all than to search.
const fewEntries = 4

// prefetchRest starts loading the chunks that tagged leaves out, of objects that have few.
func (s *Segment) prefetchRest(candidates []entries) {
	var (
		numbers [batch * (fewEntries - 1)]uint32
		lines   [linesPerChunk * len(numbers)]uintptr
	)
	n := 0
	for _, e := range candidates {
		for i := e.start + 1; i < e.end && e.end-e.start <= fewEntries; i, n = i+1, n+1 {
			_, numbers[n] = s.entry(i)
		}
	}
	simd.Prefetch(s.appendLines(lines[:0], numbers[:n]))
}

func (s *Segment) appendAround(dst []fixed.Row, e entries, b *track.Bracket) []fixed.Row {
	if e.end-e.start > 1 {
		e.start = max(s.lastBy(e, b.ID, b.From-1), e.start)
	}
	var ch chunk
	for ; e.start < e.end; e.start++ {
		if s.openEntry(&ch, e.start); ch.id() != b.ID {
			continue
		}
		n, start := ch.shape.rows(), uint(0)
		for start+1 < n && ch.time(start+1) < b.From {
			start++
		}
		if ch.time(start) < b.Limit.From {
			start++
		}
		end := start
		for end < n && b.Take(ch.time(end)) {
			end++
		}
		known := len(dst)
		dst = slices.Grow(dst, int(end-start))[:known+int(end-start)]
		ch.unpackPlaces(dst[known:], start)
		if ch.unpackVelocities(dst[known:], start); end < n {
			break
		}
	}
	return dst
}
