package request

import (
	"cmp"
	"iter"
	"strings"
)

// CompareNames orders objects as an engine does: numbers by value, then names
// bytewise.
func CompareNames(a, b string) int {
	switch numberA, numberB := isNumber(a), isNumber(b); {
	case numberA && numberB:
		return cmp.Or(cmp.Compare(len(a), len(b)), strings.Compare(a, b))
	case numberA:
		return -1
	case numberB:
		return 1
	}
	return strings.Compare(a, b)
}

// isNumber reports whether name is a canonical decimal below 2^63.
func isNumber(name string) bool {
	const greatest = "9223372036854775807"
	if name == "" || name[0] == '0' && name != "0" || len(name) > len(greatest) {
		return false
	}
	return isDigits(name) && (len(name) < len(greatest) || name <= greatest)
}

func isDigits(s string) bool {
	for i := range len(s) {
		if s[i] < '0' || s[i] > '9' {
			return false
		}
	}
	return s != ""
}

// Compare is the order of the rows that answer r. Rows that it calls equal
// belong to one object, and keep the order that its engine gave them.
func (r *Request) Compare(a, b *Row) int {
	switch {
	case r.Kind == Nearest && a.Distance != b.Distance:
		return cmp.Compare(a.Distance, b.Distance)
	case r.Kind == Search:
		return cmp.Or(cmp.Compare(b.Score, a.Score), cmp.Compare(a.Time, b.Time), CompareNames(a.ID, b.ID))
	case a.ID != b.ID:
		return CompareNames(a.ID, b.ID)
	case r.Kind == Pairs:
		return CompareNames(a.Other, b.Other)
	}
	return cmp.Compare(a.Time, b.Time)
}

// Merge puts together the answers to r of shards that hold different objects.
// It streams, and gives what one engine holding them all would give, with one
// exception: pairs whose objects are on different shards are in no shard's answer.
func (r *Request) Merge(shards ...iter.Seq2[Row, error]) iter.Seq2[Row, error] {
	if r.Count || r.Kind == Info {
		return r.total(shards)
	}
	return func(yield func(Row, error) bool) {
		heads := make([]head, len(shards))
		for i, shard := range shards {
			next, stop := iter.Pull2(shard)
			defer stop()
			heads[i].next = next
			heads[i].advance()
		}
		for n := 0; r.K == 0 || n < r.K; n++ {
			least := r.least(heads)
			if least == nil || !yield(least.row, least.err) || least.err != nil {
				return
			}
			least.advance()
		}
	}
}

// A head is the next row of one shard's answer.
type head struct {
	next func() (Row, error, bool)
	row  Row
	err  error
	ok   bool
}

func (h *head) advance() { h.row, h.err, h.ok = h.next() }

// least returns the head that comes next, a failed one before all others, or
// nil if every answer has ended.
func (r *Request) least(heads []head) *head {
	var least *head
	for i := range heads {
		h := &heads[i]
		if h.err != nil {
			return h
		}
		if h.ok && (least == nil || r.Compare(&h.row, &least.row) < 0) {
			least = h
		}
	}
	return least
}

// total adds up answers that are one row each.
func (r *Request) total(shards []iter.Seq2[Row, error]) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		var sum Row
		if r.Kind == Info {
			sum.Summary = new(Summary)
		}
		for _, shard := range shards {
			for row, err := range shard {
				if err != nil {
					yield(Row{}, err)
					return
				}
				sum.Count += row.Count
				if sum.Summary != nil && row.Summary != nil {
					sum.Summary.add(row.Summary)
				}
			}
		}
		yield(sum, nil)
	}
}
