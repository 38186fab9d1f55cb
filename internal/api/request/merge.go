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

// byIDThenTime is the usual order of rows.
func byIDThenTime(a, b *Row) int {
	if a.ID != b.ID {
		return CompareNames(a.ID, b.ID)
	}
	return cmp.Compare(a.Time, b.Time)
}

// order compares the rows of the answer to r.
func (r *Request) order() func(a, b *Row) int {
	if r.By != "" {
		return byGroup
	}
	return r.Kind.Descriptor().order
}

// combine adds up the equal rows of different shards. It is nil if no two shards have one.
func (r *Request) combine() func(sum, row *Row) {
	if r.By != "" {
		return addCounts
	}
	return r.Kind.Descriptor().combine
}

func addCounts(sum, row *Row) { sum.Count, sum.Objects = sum.Count+row.Count, sum.Objects+row.Objects }

// Combines reports whether each shard may send a share of every row of the answer to r.
func (r *Request) Combines() bool { return r.combine() != nil }

// IsAggregate reports whether the answer to r is one row, the sum of the shards' rows.
func (r *Request) IsAggregate() bool { return r.Count && r.By == "" || r.Kind.Descriptor().fold != nil }

// Merge combines the answers to r of shards that hold different objects, by a
// streaming k-way merge or by adding them up. It gives what one engine holding
// them all would give, unless the kind [Descriptor.Joins].
func (r *Request) Merge(shards ...iter.Seq2[Row, error]) iter.Seq2[Row, error] {
	kind := r.Kind.Descriptor()
	switch {
	case r.Count && r.By == "":
		return total(shards, addCounts)
	case kind.fold != nil:
		return total(shards, kind.fold)
	}
	return func(yield func(Row, error) bool) {
		heads := make([]head, len(shards))
		for i, shard := range shards {
			next, stop := iter.Pull2(shard)
			defer stop()
			heads[i].next = next
			heads[i].advance()
		}
		most, bounded := r.mostRows()
		for n := 0; !bounded || n < most; n++ {
			least := leastOf(heads, r.order())
			if least != nil && least.err == nil && r.Combines() {
				combineInto(least, heads, r.order(), r.combine())
			}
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

// leastOf returns the head that comes next, a failed one before all others, or
// nil if every answer has ended.
func leastOf(heads []head, order func(a, b *Row) int) *head {
	var least *head
	for i := range heads {
		h := &heads[i]
		if h.err != nil {
			return h
		}
		if h.ok && (least == nil || order(&h.row, &least.row) < 0) {
			least = h
		}
	}
	return least
}

// combineInto takes from the other heads the rows that are equal to that of least.
func combineInto(least *head, heads []head, order func(a, b *Row) int, combine func(sum, row *Row)) {
	for i := range heads {
		if h := &heads[i]; h != least && h.ok && order(&h.row, &least.row) == 0 {
			combine(&least.row, &h.row)
			h.advance()
		}
	}
}

// total adds up answers that are one row each.
func total(shards []iter.Seq2[Row, error], fold func(sum, row *Row)) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		var sum Row
		for _, shard := range shards {
			for row, err := range shard {
				if err != nil {
					yield(Row{}, err)
					return
				}
				fold(&sum, &row)
			}
		}
		yield(sum, nil)
	}
}
