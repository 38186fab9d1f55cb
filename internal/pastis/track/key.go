package track

import (
	"math"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
)

// Key is the hash of an ID by which tracks are ordered.
func Key(id geo.ID) uint64 { return sharding.Key(id) }

// A Part is a hash partition: the objects whose keys have Number in their top Bits
// bits. The zero Part is all objects.
type Part struct {
	Number int
	Bits   uint
}

// Keys returns the least and the greatest key of the part.
func (p Part) Keys() (first, last uint64) {
	first = uint64(p.Number) << (64 - p.Bits)
	return first, first | math.MaxUint64>>p.Bits
}

// Has reports whether the key is in the part.
func (p Part) Has(key uint64) bool { return key>>(64-p.Bits) == uint64(p.Number) }

// PartBits returns the least Bits that leave at most perPart of n to a part.
func PartBits(n, perPart int) uint {
	var bits uint
	for n>>bits > perPart {
		bits++
	}
	return bits
}
