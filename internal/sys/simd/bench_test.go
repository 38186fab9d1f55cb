package simd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// scattered returns rows of which a random half are in the rectangle.
func scattered(n int) *sample {
	rng := rand.New(rand.NewPCG(4, 4))
	s := newSample(n)
	s.rect = fixed.Rect{Max: fixed.At(707, 707)}
	for i := range n {
		s.ids[i], s.pos[i] = geo.ID(rng.Uint64()), fixed.At(rng.Uint32N(1000), rng.Uint32N(1000))
	}
	return s
}

// BenchmarkBucket times one call. It moves through the columns so that the
// branch predictor cannot learn the answers.
func BenchmarkBucket(b *testing.B) {
	const starts = 1 << 14
	s, dst := scattered(starts+64), make([]geo.ID, 0, 128)
	for _, n := range []int{6, 14, 30, 62} {
		run := func(name string, f func(*testing.B)) {
			b.Run(fmt.Sprint(name, "/", n), func(b *testing.B) { eachKernel(b, f) })
		}
		run("Mask", func(b *testing.B) {
			for i := range b.N {
				at := i * 8 % starts
				s.among = Mask(s.pos[at:at+n], s.rect)
			}
		})
		run("Select", func(b *testing.B) {
			for i := range b.N {
				at := i * 8 % starts
				dst = Select(dst[:0], []Bucket{{lowBits(n), &s.ids[at], &s.pos[at]}}, 1, s.rect)
			}
		})
		run("Compress", func(b *testing.B) {
			for i := range b.N {
				at := i * 8 % starts
				dst = Compress(dst[:0], s.ids[at:at+n], math.MaxUint64)
			}
		})
	}
}

func BenchmarkColumn(b *testing.B) {
	s := scattered(1 << 16)
	var dst []uint32
	run := func(name string, scan func()) {
		b.Run(name, func(b *testing.B) {
			eachKernel(b, func(b *testing.B) {
				for b.Loop() {
					scan()
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(s.ids)), "ns/row")
			})
		})
	}
	run("Rows", func() { dst = Rows(dst[:0], s.pos, s.times, s.rect, 0, 0) })
	run("Equal", func() { dst = Equal(dst[:0], s.ids, s.ids[9]) })
}
