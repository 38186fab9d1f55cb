package request

import (
	"slices"

	"github.com/mmgrid/mmgrid/internal/model/query"
)

// A sorter puts the results of an answer in order. For a page it is a top-k selection,
// which holds about twice the page however long the whole answer is.
type sorter[T any] struct {
	*answer
	// compare agrees with the order of the rows that key makes.
	compare func(x, y T) int
	key     func(T) Row
	// distinct says that no two results are equal, which allows a faster sort.
	distinct bool

	items []T
	bound *T // no result after it can be on the page
}

func (s *sorter[T]) add(item T) error {
	if s.After != nil && s.pager.skips(s.key(item)) || s.bound != nil && s.compare(item, *s.bound) >= 0 {
		return nil
	}
	s.items = append(s.items, item)
	if s.Limit == 0 || s.MaxRows > 0 && !s.IsWithin(s.MaxRows) {
		return s.allow(len(s.items))
	}
	// The spare results stand in for objects that go before their rows are emitted.
	const spare = 64
	if keep := s.Limit + spare; len(s.items) == 2*keep {
		s.items = s.sorted()[:keep]
		s.bound = new(s.items[keep-1])
	}
	return nil
}

func (s *sorter[T]) sorted() []T {
	if compare := query.Stoppable(&s.poll, s.compare); s.distinct {
		slices.SortFunc(s.items, compare)
	} else {
		slices.SortStableFunc(s.items, compare)
	}
	return s.items
}
