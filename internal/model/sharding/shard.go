package sharding

import "github.com/mmgrid/mmgrid/geo"

// Of returns which of n shards an object belongs to. It spreads dense and
// strided IDs as evenly as sparse ones. Nothing stored depends on it.
func Of(id geo.ID, n int) int {
	const golden = 0x9e3779b97f4a7c15
	h := uint64(id) * golden
	h = (h ^ h>>32) * golden
	return int(h >> 32 * uint64(n) >> 32)
}
