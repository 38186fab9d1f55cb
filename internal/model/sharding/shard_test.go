package sharding

import (
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
)

func TestShardsShareStridedIDsEvenly(t *testing.T) {
	const each = 2000
	for _, stride := range []geo.ID{1, 2, 1000, 1 << 16, 1 << 32, 1 << 48} {
		for _, shards := range []int{1, 2, 3, 16} {
			counts := make([]int, shards)
			for i := range geo.ID(shards * each) {
				counts[Of(i*stride, shards)]++
			}
			if slices.Max(counts) > each*11/10 {
				t.Errorf("a stride of %d gives %v", stride, counts)
			}
		}
	}
}
