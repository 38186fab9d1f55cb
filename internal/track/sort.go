package track

import (
	"iter"
	"math/bits"
	"slices"

	"github.com/mmgrid/mmgrid/internal/fixed"
)

// Up to this many rows, comparing each with those before it is the quickest way.
const fewRows = 24

// A Sorter makes tracks. It keeps its memory from one call to the next, and is
// not safe for concurrent use.
type Sorter struct {
	starts []uint32
	sorted []fixed.Row
}

// Tracks returns the tracks of rows, one after another. The rows belong to the
// part, and those of one object and one time are in arrival order. They are
// overwritten, and the result lasts until the next call.
func (s *Sorter) Tracks(rows []fixed.Row, part Part) []fixed.Row {
	// A bucket for each row leaves most objects alone in theirs, and then rows
	// that arrived in order are sorted already.
	bucketBits := uint(min(bits.Len(uint(len(rows))), 16))
	bucket := func(r *fixed.Row) uint64 { return Key(r.ID) << (part.Bits & 63) >> 1 >> ((63 - bucketBits) & 63) }
	s.starts = slices.Grow(s.starts[:0], 1<<bucketBits)[:1<<bucketBits]
	s.sorted = slices.Grow(s.sorted[:0], len(rows))[:len(rows)]
	starts, sorted := s.starts, s.sorted
	clear(starts)
	for i := range rows {
		starts[bucket(&rows[i])]++
	}
	Accumulate(starts)
	for i := range rows {
		next := &starts[bucket(&rows[i])]
		sorted[*next] = rows[i]
		*next++
	}

	repeats := false
	for i := 1; i < len(sorted); i++ {
		a, b := &sorted[i-1], &sorted[i]
		if a.ID == b.ID && a.Time < b.Time || Key(a.ID) < Key(b.ID) {
			continue
		}
		n := bucket(b)
		start, end := uint32(0), starts[n]
		if n > 0 {
			start = starts[n-1]
		}
		Sort(sorted[start:end], rows)
		repeats = repeats || hasEqualTimes(sorted[start:end])
		i = int(end)
	}
	if repeats {
		return fold(sorted)
	}
	return sorted
}

// Accumulate replaces each count with the sum of those before it.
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

func hasEqualTimes(rows []fixed.Row) bool {
	for i := 1; i < len(rows); i++ {
		if simultaneous(&rows[i-1], &rows[i]) {
			return true
		}
	}
	return false
}

// fold keeps only the last of the rows that are equal in object, time and position.
func fold(rows []fixed.Row) []fixed.Row {
	kept := rows[:0]
	for len(rows) > 0 {
		n := 1
		for n < len(rows) && simultaneous(&rows[0], &rows[n]) {
			n++
		}
		kept, rows = appendLastAtEachPosition(kept, rows[:n]), rows[n:]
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
