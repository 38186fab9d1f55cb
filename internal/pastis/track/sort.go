package track

import (
	"cmp"
	"iter"
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// Up to this many rows, comparing each with those before it is the quickest way.
const fewRows = 24

// A Sorter makes tracks. It keeps its memory from one call to the next, and is
// not safe for concurrent use.
type Sorter struct {
	starts          []uint32
	found, arranged []stretch
	sorted          []fixed.Row

	// For TracksOf: the number of each row's object, and where each object's next row goes.
	objects      Set
	owners, next []uint32
	spare        []fixed.Row
}

// A stretch is consecutive rows of one object with rising times: one row if they
// come as they arrived, and a whole track if they come from a segment.
type stretch struct {
	key        uint64
	start, end uint32
}

// Tracks returns the tracks of rows, one after another. The rows belong to the
// part, and those of one object and one time are in arrival order. They are
// overwritten, and the result lasts until the next call.
func (s *Sorter) Tracks(rows []fixed.Row, part Part) []fixed.Row {
	if inOrder := s.findStretches(rows); inOrder {
		return rows
	}
	s.arrange(part)
	s.sorted = slices.Grow(s.sorted[:0], len(rows))[:len(rows)]
	sorted, n, rising := s.sorted, 0, true
	for _, next := range s.arranged {
		first := &rows[next.start]
		if n > 0 && first.ID == sorted[n-1].ID && first.Time <= sorted[n-1].Time {
			rising = false
		}
		if next.end-next.start == 1 {
			sorted[n] = *first
			n++
		} else {
			n += copy(sorted[n:], rows[next.start:next.end])
		}
	}
	if rising {
		return sorted
	}
	return settle(sorted, rows)
}

// settle makes tracks of rows that are in order of key alone. It overwrites spare, as Sort does.
func settle(rows, spare []fixed.Row) []fixed.Row {
	for one := range Each(rows) {
		Sort(one, spare)
	}
	return fold(rows)
}

// findStretches cuts rows into stretches, and reports whether they are tracks already.
func (s *Sorter) findStretches(rows []fixed.Row) (inOrder bool) {
	found := slices.Grow(s.found[:0], len(rows))
	for start, end := 0, 1; start < len(rows); start, end = end, end+1 {
		id := rows[start].ID
		for end < len(rows) && rows[end].ID == id && rows[end].Time > rows[end-1].Time {
			end++
		}
		found = append(found, stretch{Key(id), uint32(start), uint32(end)})
	}
	s.found = found
	for i := 1; i < len(found); i++ {
		if found[i].key <= found[i-1].key {
			return false
		}
	}
	return true
}

// arrange is a bucket sort of the stretches, by key and then arrival. With a bucket for
// each stretch most objects are alone in theirs, and only the other buckets need
// sorting.
func (s *Sorter) arrange(part Part) {
	bucketBits := uint(min(bits.Len(uint(len(s.found))), 16))
	bucket := func(key uint64) uint64 { return key << (part.Bits & 63) >> ((64 - bucketBits) & 63) }
	s.starts = slices.Grow(s.starts[:0], 1<<bucketBits)[:1<<bucketBits]
	s.arranged = slices.Grow(s.arranged[:0], len(s.found))[:len(s.found)]
	starts, arranged := s.starts, s.arranged
	clear(starts)
	for i := range s.found {
		starts[bucket(s.found[i].key)]++
	}
	Accumulate(starts)
	for _, one := range s.found {
		next := &starts[bucket(one.key)]
		arranged[*next] = one
		*next++
	}
	for i := 1; i < len(arranged); i++ {
		if arranged[i].key >= arranged[i-1].key {
			continue
		}
		n := bucket(arranged[i].key)
		start, end := uint32(0), starts[n]
		if n > 0 {
			start = starts[n-1]
		}
		slices.SortFunc(arranged[start:end], func(a, b stretch) int {
			return cmp.Or(cmp.Compare(a.key, b.key), cmp.Compare(a.start, b.start))
		})
		i = int(end)
	}
}

// Accumulate is an exclusive prefix sum: it replaces each count
// with the sum of those before it.
func Accumulate(counts []uint32) {
	var sum uint32
	for i, n := range counts {
		counts[i] = sum
		sum += n
	}
}

func before(a, b *fixed.Row) bool {
	if a.ID == b.ID {
		return a.Time < b.Time
	}
	return Key(a.ID) < Key(b.ID)
}

// Sort orders rows by key and then time, and keeps the order of equal ones.
// It overwrites spare, which is at least half as long.
func Sort(rows, spare []fixed.Row) {
	if len(rows) <= fewRows {
		for i := 1; i < len(rows); i++ {
			r, j := rows[i], i
			for ; j > 0 && before(&r, &rows[j-1]); j-- {
				rows[j] = rows[j-1]
			}
			rows[j] = r
		}
		return
	}
	half := len(rows) / 2
	Sort(rows[:half], spare)
	Sort(rows[half:], spare)
	if !before(&rows[half], &rows[half-1]) {
		return
	}
	left, right := spare[:copy(spare, rows[:half])], rows[half:]
	for i := 0; len(left) > 0; i++ {
		if len(right) > 0 && before(&right[0], &left[0]) {
			rows[i], right = right[0], right[1:]
		} else {
			rows[i], left = left[0], left[1:]
		}
	}
}

func simultaneous(a, b *fixed.Row) bool { return a.ID == b.ID && a.Time == b.Time }

// fold keeps only the last of the rows that are equal in object, time and position.
func fold(rows []fixed.Row) []fixed.Row {
	kept := rows[:0]
	for len(rows) > 0 {
		n := 1
		for n < len(rows) && simultaneous(&rows[0], &rows[n]) {
			n++
		}
		if n == 1 {
			kept = append(kept, rows[0])
		} else {
			kept = appendLastAtEachPosition(kept, rows[:n])
		}
		rows = rows[n:]
	}
	return kept
}

func appendLastAtEachPosition(dst, rows []fixed.Row) []fixed.Row {
	if len(rows) <= fewRows {
		for i, r := range rows {
			if !slices.ContainsFunc(rows[i+1:], func(later fixed.Row) bool { return later.Pos == r.Pos }) {
				dst = append(dst, r)
			}
		}
		return dst
	}
	last := make(map[fixed.Pos]int, len(rows))
	for i, r := range rows {
		last[r.Pos] = i
	}
	for i, r := range rows {
		if last[r.Pos] == i {
			dst = append(dst, r)
		}
	}
	return dst
}

// Each yields the tracks that lie one after another in rows.
func Each(rows []fixed.Row) iter.Seq[[]fixed.Row] {
	return func(yield func([]fixed.Row) bool) {
		for rest := rows; len(rest) > 0; {
			n := 1
			for n < len(rest) && rest[n].ID == rest[0].ID {
				n++
			}
			if !yield(rest[:n:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}
