package storage

import (
	"errors"
	"fmt"
	"iter"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/storage/fragment"
)

// MaxFragmentCapacity is the most reports that a fragment can have room for.
const MaxFragmentCapacity = 1 << 24

// ErrFragmentFull is what [Fragment.Append] returns when there is no more room.
var ErrFragmentFull = errors.New("the fragment is full")

// A Fragment holds reports as append-only columns: object, time, position and
// velocity, rounded as an engine rounds them. One goroutine at a time appends, and
// any number read meanwhile without a lock.
type Fragment struct {
	space   *fixed.Space
	columns *fragment.Fragment
}

// NewFragment returns an empty fragment with room for so many reports, at 28 bytes each.
func NewFragment(space geo.Space, capacity int) (*Fragment, error) {
	s, err := fixed.NewSpace(space)
	if err != nil {
		return nil, err
	}
	if capacity < 1 || capacity > MaxFragmentCapacity {
		return nil, fmt.Errorf("capacity %d is outside 1..%d", capacity, MaxFragmentCapacity)
	}
	return &Fragment{s, fragment.New(capacity)}, nil
}

// Append adds reports until one is invalid or has no room, and returns how many it added.
func (f *Fragment) Append(reports ...geo.Report) (int, error) {
	var row [1]fixed.Row
	for i := range reports {
		if err := f.space.Pack(&row[0], &reports[i]); err != nil {
			return i, fmt.Errorf("report %d: %w", i, err)
		}
		if f.columns.Append(row[:]) == 0 {
			return i, ErrFragmentFull
		}
	}
	return len(reports), nil
}

// Len returns the number of reports.
func (f *Fragment) Len() int { return f.columns.Len() }

// Reports yields the reports that were there when the loop began, in their order of arrival.
func (f *Fragment) Reports() iter.Seq[geo.Report] {
	return func(yield func(geo.Report) bool) {
		c := f.columns.Columns()
		for i := range c.IDs {
			if !yield(f.space.Report(c.Row(i))) {
				return
			}
		}
	}
}
