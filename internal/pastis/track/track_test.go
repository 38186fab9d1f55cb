package track

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestKeysStayAsSegmentFilesHaveThem(t *testing.T) {
	if got := Key(1234567); got != 0x1c5dd4009037beb4 {
		t.Errorf("Key = %#x", got)
	}
}

func TestTracksAreInOrderWithRepeatsFolded(t *testing.T) {
	random := seeded.Rand(1, 1)
	var sorter Sorter
	for range 400 {
		objects, times, places := 1<<random.IntN(9), 1<<random.IntN(12), 1<<random.IntN(6)
		rows := make([]fixed.Row, random.IntN(1<<random.IntN(10)))
		for i := range rows {
			rows[i] = fixed.Row{ID: geo.ID(random.IntN(objects)), Time: geo.Time(random.IntN(times)), Pos: fixed.Pos(random.IntN(places)), Vel: fixed.Vel(i)}
		}
		order := func(a, b fixed.Row) int {
			return cmp.Or(cmp.Compare(Key(a.ID), Key(b.ID)), cmp.Compare(a.Time, b.Time))
		}
		// The first come as from a segment.
		slices.SortStableFunc(rows[:len(rows)*random.IntN(3)/2], order)

		var want []fixed.Row
		for i, r := range rows {
			if !slices.ContainsFunc(rows[i+1:], func(o fixed.Row) bool { return simultaneous(&o, &r) && o.Pos == r.Pos }) {
				want = append(want, r)
			}
		}
		slices.SortStableFunc(want, order)
		if got := sorter.Tracks(rows, Part{}); !slices.Equal(got, want) {
			t.Fatalf(" got %v\nwant %v", got, want)
		}
	}
}

func TestASetNumbersIDsAsTheyCome(t *testing.T) {
	var s Set
	for _, stride := range []geo.ID{1, 1 << 32, 1 << 50} {
		s.Reset(0)
		for i := range 3000 {
			s.AddAll([]geo.ID{geo.ID(i) * stride, geo.ID(i/2) * stride})
		}
		for i := range 3000 {
			if index := s.Index(geo.ID(i) * stride); index != i {
				t.Fatalf("ID %d times %d has number %d", i, stride, index)
			}
		}
		if len(s.IDs()) != 3000 || s.Index(3000*stride) != -1 {
			t.Errorf("stride %d: the set has others too", stride)
		}
	}
}

func TestAnIntervalThatNoRowCanBeInIsNoTime(t *testing.T) {
	for _, s := range []Span{{1, 0}, {math.MaxInt64, math.MinInt64}, {math.MinInt64, Never}, {geo.MaxTime + 1, math.MaxInt64}} {
		if got := Between(s.From, s.To); got != NoTime {
			t.Errorf("Between%v = %v", s, got)
		}
	}
}
