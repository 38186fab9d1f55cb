package simd

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// All numbers are small multiples of a quarter, so float32 is exact and many words lie on a bound.
func TestClassifyAgreesWithBruteForce(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		rng := seeded.Rand(5, 5)
		for range 5000 {
			d, origin := new(Drift), oneOf[uint32](rng, 0, 1<<23-64, 1<<24-256)
			quarters := func(least, most int) [2]float32 {
				return [2]float32{float32(least+rng.IntN(most-least)) / 4, float32(least+rng.IntN(most-least)) / 4}
			}
			centre := func() [2]float32 {
				return [2]float32{float32(origin + rng.Uint32N(128)), float32(origin + rng.Uint32N(128))}
			}
			d.Middle, d.Spread = quarters(-2, 3), quarters(0, 2)
			d.Outer, d.Inner = Bounds{centre(), quarters(-4, 300)}, Bounds{centre(), quarters(-4, 300)}
			words, among := make([]fixed.Pos, rng.IntN(65)), oneOf(rng, math.MaxUint64, rng.Uint64())
			var wantMissing, wantUnsure uint64
			for i := range words {
				words[i] = randomWord(rng, origin)
				missing, unsure := classifyOne(words[i], d)
				wantMissing, wantUnsure = wantMissing|missing<<i&among, wantUnsure|unsure<<i&among
			}
			if missing, unsure := Classify(words, among, d); missing != wantMissing || unsure != wantUnsure {
				t.Fatalf("%x under %v: missing %x and unsure %x, want %x and %x", words, d, missing, unsure, wantMissing, wantUnsure)
			}
		}
	})
}

func randomWord(rng *rand.Rand, origin uint32) fixed.Pos {
	word := fixed.At((origin+rng.Uint32N(128))*Coarseness, (origin+rng.Uint32N(128))*Coarseness)
	if rng.IntN(8) == 0 {
		return word | fixed.At(0x80, 0x80)
	}
	return word | fixed.At(uint32(uint8(rng.IntN(255)-127)), uint32(uint8(rng.IntN(255)-127)))
}

func classifyOne(word fixed.Pos, d *Drift) (missing, unsure uint64) {
	if uint8(word) == 0x80 {
		return 0, 1
	}
	for axis, half := range []uint32{word.X(), word.Y()} {
		v := float64(int8(half))
		estimate := float64(half/Coarseness) + v*float64(d.Middle[axis])
		if math.Abs(estimate-float64(d.Outer.Centre[axis])) > float64(d.Outer.Half[axis])+math.Abs(v)*float64(d.Spread[axis]) {
			missing = 1
		}
		if math.Abs(estimate-float64(d.Inner.Centre[axis])) > float64(d.Inner.Half[axis]) {
			unsure = 1
		}
	}
	return missing, unsure
}

func TestAppendPointsGivesTheVeryPointsOfTheSpace(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		rng := seeded.Rand(6, 6)
		for _, side := range []float64{0, 1e-3, 7, 4e9, 1e15} {
			space := fixed.Earth
			if side > 0 {
				space, _ = fixed.NewSpace(geo.Plane(geo.Box{Min: geo.Point{X: -side / 3, Y: side}, Max: geo.Point{X: side / 2, Y: 2 * side}}))
			}
			for _, n := range []int{0, 1, 3, 4, 5, 8, 63, 4096, 4101, 9000} {
				s, guard := newSample(n).fill(rng), located{ID: 0xfeed}
				memory, want := slices.Repeat([]located{guard}, n+2), []located{guard}
				for i, id := range s.ids {
					want = append(want, located{id, space.Point(s.pos[i])})
				}
				if got := AppendPoints(memory[:1:n+1], s.ids, s.pos, space); !slices.Equal(got, want) || memory[n+1] != guard {
					t.Fatalf("%d points in %v differ, or were stored past the room for them", n, space.Geo())
				}
			}
		}
	})
}
