package grid

import (
	"math"
	"math/bits"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
)

// A prefilter is the filter step of filter-and-refine for predictions. It moves each
// word of one layer on at its rounded velocity, and so rejects most candidates and
// accepts most of the rest without reading their records. The zero prefilter does neither.
type prefilter struct {
	isAimed bool
	kernel  simd.Drift
	// By axis, in steps: the drift at a unit of velocity to the middle of the interval, the
	// most travel, and the most between a word's estimate and its path.
	middle, travel, slack [2]float64

	area  query.Area // nil if it is all of its cover
	cover fixed.Rect
}

// aim sets the prefilter for a window that is from early to late after the words' time,
// and for the speed limits on each axis.
func (s *prefilter) aim(w motion.Window, early, late float64, limits [2]float64) {
	s.isAimed, s.area = true, nil
	least, most := [2]float64{w.West, w.South}, [2]float64{w.East, w.North}
	for axis, limit := range limits {
		unit := limit / fastest
		s.middle[axis], s.travel[axis] = unit*(early+late)/2, limit*max(math.Abs(early), math.Abs(late))
		s.slack[axis] = coarseness/2 + 2 + s.travel[axis]*(0.51/fastest)
		s.kernel.Middle[axis], s.kernel.Spread[axis] = float32(s.middle[axis]/coarseness), float32(unit*(late-early)/2/coarseness)
		s.setBounds(&s.kernel.Outer, axis, least[axis], most[axis], +1)
		s.kernel.Inner.Half[axis] = -1
	}
}

// setBounds sets one axis of the kernel's bounds, moved outwards or, with a sign of -1,
// inwards by the slack and by all that the kernel's float32 arithmetic can be off.
func (s *prefilter) setBounds(b *simd.Bounds, axis int, least, most, sign float64) {
	const rounding = 1.0 / (1 << 20) // sixteen times that of one operation
	if least < -farthest || most > farthest {
		b.Centre[axis], b.Half[axis] = 0, float32(math.Inf(1))
		return
	}
	centre, half := (least+most)/2-coarseness/2, (most-least)/2 // A word's place is rounded down.
	b.Centre[axis] = float32(centre / coarseness)
	margin := s.slack[axis] + math.Abs(float64(b.Centre[axis])*coarseness-centre)
	b.Half[axis] = float32((half + sign*(margin+(half+margin+s.travel[axis])*rounding)) / coarseness)
}

// acceptWithin lets the prefilter tell which paths are in an area at the middle of the interval.
func (s *prefilter) acceptWithin(area query.Area) {
	if area == nil || !s.isAimed {
		return
	}
	rects, exact := area.Cover()
	if len(rects) == 0 {
		return
	}
	if s.cover = rects[0]; !exact {
		s.area = area
	}
	s.setBounds(&s.kernel.Inner, 0, float64(s.cover.Min.X()), float64(s.cover.Max.X()), -1)
	s.setBounds(&s.kernel.Inner, 1, float64(s.cover.Min.Y()), float64(s.cover.Max.Y()), -1)
}

// applyPrefilter adds to sure the stable slots that the prefilter accepts, and returns the
// other slots whose paths may meet the window.
func (s *scan) applyPrefilter(ids []geo.ID, words []fixed.Pos, slots, stable uint64) uint64 {
	p := &s.prefilter
	if slots == 0 || !p.isAimed {
		return slots
	}
	missing, unsure := simd.Classify(words, slots, &p.kernel)
	sure := slots & stable &^ unsure
	for todo := sure; p.area != nil && todo != 0; todo &= todo - 1 {
		if i := bits.TrailingZeros64(todo); !p.surrounds(offheap.Load(&words[i])) {
			sure &^= 1 << i
		}
	}
	if sure != 0 {
		s.sure = simd.Compress(s.sure, ids, sure)
	}
	return slots &^ (missing | sure)
}

// surrounds reports whether the area holds all within slack of a word's estimate. The
// word may be newer than the one that the kernel saw.
func (s *prefilter) surrounds(word fixed.Pos) bool {
	x := float64(word.X()&^(coarseness-1)) + coarseness/2 + float64(int8(word.X()))*s.middle[0]
	y := float64(word.Y()&^(coarseness-1)) + coarseness/2 + float64(int8(word.Y()))*s.middle[1]
	west, south, east, north := x-s.slack[0], y-s.slack[1], x+s.slack[0], y+s.slack[1]
	return uint8(word) != unknown &&
		west >= float64(s.cover.Min.X()) && south >= float64(s.cover.Min.Y()) &&
		east <= float64(s.cover.Max.X()) && north <= float64(s.cover.Max.Y()) &&
		s.area.Relate(fixed.Rect{Min: fixed.At(uint32(west), uint32(south)), Max: fixed.At(uint32(east), uint32(north))}) == query.Inside
}
