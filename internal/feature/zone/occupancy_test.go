package zone

import (
	"math"
	"testing"

	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestAnOccupancyBitmapMissesNoRectAndRulesOutMostOthers(t *testing.T) {
	r := seeded.Rand(7, 3)
	around := func(x, y uint32, bits int) fixed.Rect {
		some := func(most uint32) uint32 { return min(most, r.Uint32()>>(32-r.IntN(bits+1))) }
		return fixed.Rect{Min: fixed.At(x-some(x), y-some(y)), Max: fixed.At(x+some(math.MaxUint32-x), y+some(math.MaxUint32-y))}
	}
	const tries = 500
	mistaken := 0
	for range tries {
		f, x, y := occupancy{shift: 17}, r.Uint32()>>r.IntN(16), ^(r.Uint32() >> r.IntN(16))
		zone := around(x, y, 32)
		f.add(zone)
		for _, p := range []fixed.Pos{zone.Min, zone.Max, fixed.At(x, y), fixed.At(zone.Min.X(), zone.Max.Y())} {
			if other := around(p.X(), p.Y(), 23); !f.mayMeet(other) {
				t.Fatalf("%v meets %v", other, zone)
			}
		}
		if f.mayMeet(around(r.Uint32(), r.Uint32(), 18)) {
			mistaken++
		}
	}
	if mistaken > tries/4 {
		t.Errorf("%d of %d far Rects were not ruled out", mistaken, tries)
	}
}
