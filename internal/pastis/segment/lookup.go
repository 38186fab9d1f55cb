package segment

import (
	"iter"
	"runtime/debug"
	"slices"
	"sort"
	"sync"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/pastis/track"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

const (
	// batch is how many objects are looked up at a time.
	batch = 32
	// The prefetch batch for chunks that are read in sequence. A core can have only some
	// twenty cache misses in flight.
	ahead = 4
)

// entry returns entry i of the directory, which lists the chunks by key and time.
func (s *Segment) entry(i int) (tag, number uint32) {
	at := s.directory + 4*i
	s.need(at, 4)
	e := le.Uint32(s.image[at : at+4])
	return e >> chunkBits, e & (1<<chunkBits - 1)
}

// linesPerChunk is how many cache lines of a chunk are prefetched: its first two and its last.
const linesPerChunk = 3

// appendLines appends an address in each such line of some chunks, the first of them the
// chunk's own. These bytes are not verified yet, but a wrong address does no harm.
func (s *Segment) appendLines(dst []uintptr, numbers []uint32) []uintptr {
	base, starts := offheap.Address(&s.image[0]), s.image[s.chunkStarts:]
	for _, number := range numbers {
		both := le.Uint64(starts[4*int(number):])
		start, end := base+uintptr(uint32(both)), base+uintptr(both>>32)
		dst = append(dst, start, start+64, end-1)
	}
	return dst
}

var lineLists = sync.Pool{New: func() any { return new([]uintptr) }}

// eachChunk yields the chunks with the given numbers, each with its index. It is a
// prefetch pipeline: it reads all their offsets first, so that those misses overlap, and
// then prefetches ahead of the chunk that it yields.
func (s *Segment) eachChunk(numbers []uint32) iter.Seq2[int, *chunk] {
	return func(yield func(int, *chunk) bool) {
		room := lineLists.Get().(*[]uintptr)
		lines, base := s.appendLines((*room)[:0], numbers), offheap.Address(&s.image[0])
		var ch chunk
		fetched := 0
		for i, number := range numbers {
			if i%ahead == 0 {
				end := min(linesPerChunk*(i+3*ahead), len(lines))
				simd.Prefetch(lines[fetched:end])
				fetched = end
			}
			if s.verified != nil {
				s.chunkData(number)
			}
			if ch.open(s.image[lines[linesPerChunk*i]-base:], &s.timeCode); !yield(i, &ch) {
				break
			}
		}
		*room = lines
		lineLists.Put(room)
	}
}

// entries is a range of the directory.
type entries struct {
	start, end int
}

// tagged finds for each of a batch of objects the entries with its tag. Nearly
// always those are the object's chunks and no others. Each step is taken for all
// the objects before the next, so that their cache misses overlap.
func (s *Segment) tagged(found *[batch]entries, ids []geo.ID) {
	var (
		addresses [batch]uintptr
		buckets   [batch]int
		tags      [batch]uint32
		chunks    [batch]uint32
	)
	base := offheap.Address(&s.image[0])
	for i, id := range ids {
		buckets[i], tags[i] = s.place(s.keyPrefix(track.Key(id)))
		addresses[i] = base + uintptr(s.buckets+4*buckets[i])
	}
	simd.Prefetch(addresses[:len(ids)])
	for i := range ids {
		found[i].start, found[i].end = s.extent(s.buckets, buckets[i])
		addresses[i] = base + uintptr(s.directory+4*found[i].start)
	}
	simd.Prefetch(addresses[:len(ids)])
	n := 0
	for i := range ids {
		e := &found[i]
		if e.start > e.end || e.end > s.chunks {
			panic(damage("its directory is out of order"))
		}
		e.start = s.firstFrom(*e, tags[i])
		e.end = s.firstFrom(*e, tags[i]+1)
		if e.start < e.end {
			_, chunks[n] = s.entry(e.start)
			addresses[n] = base + uintptr(s.chunkStarts+4*int(chunks[n]))
			n++
		}
	}
	simd.Prefetch(addresses[:n])
	var lines [linesPerChunk * batch]uintptr
	simd.Prefetch(s.appendLines(lines[:0], chunks[:n]))
}

// firstFrom returns the first of the entries whose tag is not below the given one.
func (s *Segment) firstFrom(e entries, tag uint32) int {
	for e.end-e.start > 2*chunksPerBucket {
		middle := (e.start + e.end) / 2
		if t, _ := s.entry(middle); t < tag {
			e.start = middle + 1
		} else {
			e.end = middle
		}
	}
	s.need(s.directory+4*e.start, 4*(e.end-e.start))
	data := s.image[s.directory+4*e.start : s.directory+4*e.end]
	for i := 3; i < len(data); i += 4 {
		e.start += int((uint32(data[i]) - tag) >> 31)
	}
	return e.start
}

func (s *Segment) openEntry(ch *chunk, i int) {
	_, number := s.entry(i)
	ch.open(s.chunkData(number), &s.timeCode)
}

// lastBy returns the entry of the object's last chunk that starts at t or before.
// If it has none, that is an entry of another object or the one before them all.
func (s *Segment) lastBy(e entries, id geo.ID, t geo.Time) int {
	var ch chunk
	return e.start - 1 + sort.Search(e.end-e.start, func(i int) bool {
		s.openEntry(&ch, e.start+i)
		return track.Key(ch.id()) > track.Key(id) || ch.id() == id && ch.time(0) > t
	})
}

// Newest sets found[i] to the last row of ids[i] in the span, if it has one.
func (s *Segment) Newest(found []fixed.Row, ids []geo.ID, span track.Span) (err error) {
	defer s.guard(&err, debug.SetPanicOnFault(true))
	var (
		candidates [batch]entries
		ch         chunk
	)
	for ids := range slices.Chunk(ids, batch) {
		s.tagged(&candidates, ids)
		for i, id := range ids {
			e := candidates[i]
			last := e.end - 1
			if last > e.start {
				last = s.lastBy(e, id, span.To)
			}
			if last < e.start {
				continue
			}
			s.openEntry(&ch, last)
			row := ch.shape.rows() - 1
			for row > 0 && ch.time(row) > span.To {
				row--
			}
			if ch.id() == id && span.Contains(ch.time(row)) {
				found[i] = ch.row(row)
			}
		}
		found = found[len(ids):]
	}
	return nil
}

// RowsOf appends the rows of the objects that are in the span, each object's in order.
func (s *Segment) RowsOf(dst []fixed.Row, ids []geo.ID, span track.Span) (_ []fixed.Row, err error) {
	defer s.guard(&err, debug.SetPanicOnFault(true))
	var (
		candidates [batch]entries
		ch         chunk
	)
	for ids := range slices.Chunk(ids, batch) {
		s.tagged(&candidates, ids)
		for i, id := range ids {
			e := candidates[i]
			if e.end-e.start > 2 {
				e = entries{max(s.lastBy(e, id, span.From-1), e.start), s.lastBy(e, id, span.To) + 1}
			}
			for ; e.start < e.end; e.start++ {
				if s.openEntry(&ch, e.start); ch.id() == id {
					dst = ch.appendRows(dst, span)
				}
			}
		}
	}
	return dst, nil
}

// entriesOf returns the entries of the buckets that hold a part.
func (s *Segment) entriesOf(part track.Part) entries {
	if part.Covers(s.Part) {
		return entries{0, s.chunks}
	} else if !s.Part.Covers(part) {
		return entries{}
	}
	firstKey, lastKey := part.Keys()
	firstBucket, _ := s.place(s.keyPrefix(firstKey))
	lastBucket, _ := s.place(s.keyPrefix(lastKey))
	start, _ := s.extent(s.buckets, firstBucket)
	_, end := s.extent(s.buckets, lastBucket)
	end = min(end, s.chunks)
	return entries{min(start, end), end}
}

// Rows appends the rows of a part that are in the span, each object's in order.
func (s *Segment) Rows(dst []fixed.Row, part track.Part, span track.Span) (_ []fixed.Row, err error) {
	defer s.guard(&err, debug.SetPanicOnFault(true))
	var numbers [8 * batch]uint32
	for e := s.entriesOf(part); e.start < e.end; e.start += len(numbers) {
		chunks := numbers[:min(len(numbers), e.end-e.start)]
		for i := range chunks {
			_, chunks[i] = s.entry(e.start + i)
		}
		for _, ch := range s.eachChunk(chunks) {
			if part.Has(track.Key(ch.id())) {
				dst = ch.appendRows(dst, span)
			}
		}
	}
	return dst, nil
}

// Salvage hands over the rows of each chunk that is intact, and returns how many
// rows are lost. Each object's come in order as far as the directory is intact.
func (s *Segment) Salvage(keep func([]fixed.Row)) (lost int) {
	lost = s.Len()
	done := make([]bool, s.chunks)
	var rows []fixed.Row
	try := func(find func() uint32) {
		rows = rows[:0]
		read := func() (err error) {
			defer s.guard(&err, debug.SetPanicOnFault(true))
			if number := find(); !done[number] {
				done[number] = true
				var ch chunk
				ch.open(s.chunkData(number), &s.timeCode)
				rows = ch.appendRows(rows, track.Always)
			}
			return nil
		}
		if read() == nil && len(rows) > 0 {
			lost -= len(rows)
			keep(rows)
		}
	}
	for i := range s.chunks {
		try(func() uint32 { _, number := s.entry(i); return number })
	}
	for i := range s.chunks {
		try(func() uint32 { return uint32(i) })
	}
	return lost
}
