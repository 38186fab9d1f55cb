package bplus

import (
	"cmp"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/pages"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func compare(a, b Key) int { return cmp.Or(cmp.Compare(a.Place, b.Place), cmp.Compare(a.ID, b.ID)) }

func TestATreeAgreesWithASortedList(t *testing.T) {
	random, buffer := seeded.Rand(1, 2), pages.NewBuffer(0)
	tree := New[geo.ID](4, 4, buffer)
	var want []Key
	for step := range 4000 {
		// The tree grows and then drains to nothing, twice.
		k := Key{random.Uint64N(100), geo.ID(step)}
		if growing := step/1000%2 == 0; growing {
			i, _ := slices.BinarySearchFunc(want, k, compare)
			want = slices.Insert(want, i, k)
			tree.Insert(k, k.ID)
		} else {
			i := random.IntN(len(want))
			tree.Remove(want[i])
			want = slices.Delete(want, i, i+1)
		}
		buffer.Done()

		var got []Key
		c := tree.Cursor()
		for _, first := range []uint64{k.Place, k.Place + 10} {
			c.Scan(first, first+3, func(keys []Key, _ []geo.ID) { got = append(got, keys...) })
		}
		if in := slices.DeleteFunc(slices.Clone(want), func(o Key) bool { return o.Place-k.Place > 3 && o.Place-k.Place-10 > 3 }); !slices.Equal(got, in) {
			t.Fatalf("step %d: the scan from %d finds %v, want %v", step, k.Place, got, in)
		}
		i, _ := slices.BinarySearchFunc(want, Key{k.Place + 1, 0}, compare)
		if found, id, ok := tree.Floor(Key{k.Place, ^geo.ID(0)}); ok != (i > 0) || ok && (found != want[i-1] || id != found.ID) {
			t.Fatalf("step %d: the floor of %d is %v, %v", step, k.Place, found, ok)
		}
	}
	if reads, writes := buffer.Pages(); reads == 0 || writes == 0 {
		t.Errorf("%d pages were read and %d written", reads, writes)
	}
}
