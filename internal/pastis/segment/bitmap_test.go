package segment

import (
	"bytes"
	"slices"
	"testing"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestBitmapsAreReadAndWrittenAsRoaringDoes(t *testing.T) {
	const chunks = 5 << 16
	random := seeded.Rand(4, 4)
	s := &Segment{header: header{chunks: chunks}}
	// The largest array, the smallest bitset, and runs with and without offsets.
	for _, c := range []struct{ count, gap uint32 }{{1, 1}, {300, 900}, {mostInArray, 3}, {mostInArray + 1, 9}, {50_000, 6}, {140_000, 1}, {200_000, 1}} {
		members := make([]uint32, c.count)
		for i := range c.count {
			members[i] = i*c.gap + random.Uint32N(c.gap)
		}
		ours := bytes.Repeat([]byte{0xff}, bitmapBytes(members))
		var read roaring.Bitmap
		if n := putBitmap(ours, members); n != len(ours) || read.UnmarshalBinary(ours) != nil || !slices.Equal(read.ToArray(), members) {
			t.Fatalf("%v: wrote %d of %d bytes, with %d members", c, n, len(ours), read.GetCardinality())
		}
		theirs, _ := roaring.BitmapOf(members...).ToBytes() // as format 1 has them
		for _, bitmap := range [][]byte{ours, theirs} {
			s.image = append(le.AppendUint64(nil, 8|uint64(8+len(bitmap))<<32), bitmap...)
			u := s.newUnion()
			u.add(s, 0)
			if u.add(s, 0); !slices.Equal(u.chunks, members) {
				t.Fatalf("%v: united %d chunks, or others", c, len(u.chunks))
			}
			u.done()
		}
	}
}
