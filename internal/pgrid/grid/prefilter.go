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
	// In steps for a unit of velocity: to the middle of the interval, and from
	// there to either end.
	middle, spread float64
	// slack is the most steps between a word's estimate and its path.
	slack float64
	outer bounds // an estimate that stays beyond them misses the window

	inner bounds     // an estimate within them is in the area's cover
	area  query.Area // nil if it is all of that cover
	// core, if hasCore, holds words that are in the area whatever their velocity.
	core    fixed.Rect
	hasCore bool
}

// bounds are a rectangle by its centre and half its sides, which are negative if
// it is empty. The centre is less half of what a word's place is rounded down by.
type bounds struct {
	x, y, halfX, halfY float64
}

func boundsOf(west, south, east, north, margin float64) (b bounds) {
	axis := func(least, most float64) (middle, half float64) {
		if least < -farthest || most > farthest {
			return 0, math.Inf(1)
		}
		return (least+most)/2 - coarseness/2, (most-least)/2 + margin
	}
	b.x, b.halfX = axis(west, east)
	b.y, b.halfY = axis(south, north)
	return b
}

// aim sets the prefilter for a window that is from early to late after the words' time.
func (s *prefilter) aim(w motion.Window, early, late, limit float64) {
	unit := limit / fastest
	s.isAimed, s.middle, s.spread = true, unit*(early+late)/2, unit*(late-early)/2
	s.slack = coarseness/2 + 2 + unit*max(math.Abs(early), math.Abs(late))*0.51
	s.outer, s.inner = boundsOf(w.West, w.South, w.East, w.North, s.slack), bounds{halfX: -1}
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
	west, south := float64(rects[0].Min.X()), float64(rects[0].Min.Y())
	east, north := float64(rects[0].Max.X()), float64(rects[0].Max.Y())
	if s.inner = boundsOf(west, south, east, north, -s.slack); !exact {
		s.area = area
		return
	}
	// The margin also keeps out the words that are put on the space's edge.
	margin := fastest*math.Abs(s.middle) + 2*coarseness
	if s.hasCore = min(east-west, north-south) > 2*margin; s.hasCore {
		s.core.Min, s.core.Max = fixed.At(uint32(west+margin), uint32(south+margin)), fixed.At(uint32(east-margin), uint32(north-margin))
	}
}

// applyPrefilter adds to sure the stable slots that the prefilter accepts, and returns the
// other slots whose paths may meet the window.
func (s *scan) applyPrefilter(ids []geo.ID, words []fixed.Pos, slots, stable uint64) uint64 {
	if slots == 0 || !s.prefilter.isAimed {
		return slots
	}
	var sure uint64
	if s.prefilter.hasCore {
		sure = slots & simd.Mask(words, s.prefilter.core)
	}
	missing, inside := s.prefilter.classify(words, slots&^sure)
	if sure = (sure | inside) & stable; sure != 0 {
		s.sure = simd.Compress(s.sure, ids, sure)
	}
	return slots &^ (missing | sure)
}

// classify returns those of the slots whose paths miss the window, and those whose
// paths meet the area. It reads signs rather than branch on what it cannot foresee.
func (s *prefilter) classify(words []fixed.Pos, slots uint64) (missing, inside uint64) {
	negative := func(a, b float64) uint64 { return (math.Float64bits(a) | math.Float64bits(b)) >> 63 }
	for ; slots != 0; slots &= slots - 1 {
		i := bits.TrailingZeros64(slots) & 63
		word := offheap.Load(&words[i])
		if uint8(word) == unknown {
			continue
		}
		vx, vy := float64(int8(word.X())), float64(int8(word.Y()))
		x, y := float64(word.X()&^(coarseness-1))+vx*s.middle, float64(word.Y()&^(coarseness-1))+vy*s.middle
		missing |= negative(s.outer.halfX+math.Abs(vx)*s.spread-math.Abs(x-s.outer.x), s.outer.halfY+math.Abs(vy)*s.spread-math.Abs(y-s.outer.y)) << i
		within := 1 ^ negative(s.inner.halfX-math.Abs(x-s.inner.x), s.inner.halfY-math.Abs(y-s.inner.y))
		if s.area == nil || within != 0 && s.surrounds(x+coarseness/2, y+coarseness/2) {
			inside |= within << i
		}
	}
	return missing, inside
}

// surrounds reports whether the area holds all within slack of an estimate that
// is within the inner bounds.
func (s *prefilter) surrounds(x, y float64) bool {
	lo, hi := fixed.At(uint32(x-s.slack), uint32(y-s.slack)), fixed.At(uint32(x+s.slack), uint32(y+s.slack))
	return s.area.Relate(fixed.Rect{Min: lo, Max: hi}) == query.Inside
}
