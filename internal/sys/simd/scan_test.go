package simd

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// eachKernel runs a subtest or sub-benchmark with each kernel in use.
func eachKernel[T interface {
	testing.TB
	Run(name string, f func(T)) bool
}](t T, f func(T)) {
	defer active.Store(active.Load())
	for _, name := range Kernels() {
		if err := Use(name); err != nil {
			t.Fatal(err)
		}
		t.Run(name, f)
	}
}

// A sample is some columns and the arguments of each scan of them.
type sample struct {
	ids      []geo.ID
	pos      []fixed.Pos
	times    []geo.Time
	among    uint64
	rect     fixed.Rect
	from, to geo.Time
	id       geo.ID
}

func newSample(n int) *sample {
	return &sample{ids: make([]geo.ID, n), pos: make([]fixed.Pos, n), times: make([]geo.Time, n)}
}

func oneOf[T any](rng *rand.Rand, values ...T) T { return values[rng.IntN(len(values))] }

// fill favours the values at which a comparison can go wrong: on and beside
// each edge, where the sign changes, and the 0 that a masked load leaves.
func (s *sample) fill(rng *rand.Rand) *sample {
	edge := func() uint32 { return oneOf(rng, 0, 1<<31-1, 1<<31, math.MaxUint32-1, rng.Uint32(), rng.Uint32()) }
	near := func(a, b uint32) uint32 { return oneOf(rng, a-1, a, a+(b-a)/2, a+(b-a)/2, b, b+1, edge()) }
	instant := func() geo.Time { return oneOf(rng, math.MinInt64, -1, 0, math.MaxInt64, geo.Time(rng.Uint64())) }

	a, b := fixed.At(edge(), edge()), fixed.At(edge(), edge())
	s.rect = fixed.Rect{Min: a, Max: a}.Union(fixed.Rect{Min: b, Max: b})
	s.from, s.to = instant(), instant()
	s.id = geo.ID(oneOf(rng, 0, rng.Uint64()))
	s.among = oneOf(rng, 0, math.MaxUint64, 1<<rng.IntN(64), rng.Uint64(), rng.Uint64())
	for i := range s.ids {
		inside := fixed.At(near(s.rect.Min.X(), s.rect.Max.X()), near(s.rect.Min.Y(), s.rect.Max.Y()))
		s.pos[i] = oneOf(rng, inside, inside, inside, s.rect.Max, fixed.Nowhere)
		s.times[i] = oneOf(rng, s.from-1, s.from, s.to, s.to+1, instant())
		s.ids[i] = oneOf(rng, s.id, s.id^1, s.id^1<<63, geo.ID(rng.Uint64()), geo.ID(rng.Uint64()))
	}
	return s
}

func (s *sample) inRect(i int) bool {
	p, r := s.pos[i], s.rect
	return r.Min.X() <= p.X() && p.X() <= r.Max.X() && r.Min.Y() <= p.Y() && p.Y() <= r.Max.Y()
}

// check compares each scan that takes the sample's length with brute force,
// appending to a dst with the given spare capacity.
func (s *sample) check(t *testing.T, room int) {
	t.Helper()
	var inside uint64
	var selected, chosen []geo.ID
	var selectedAt []fixed.Pos
	var matching, same []uint32
	for i, id := range s.ids {
		if s.inRect(i) {
			inside |= 1 << i
		}
		if s.among>>i&1 != 0 {
			chosen = append(chosen, id)
		}
		if (s.among&inside)>>i&1 != 0 {
			selected, selectedAt = append(selected, id), append(selectedAt, s.pos[i])
		}
		if s.inRect(i) && s.from <= s.times[i] && s.times[i] <= s.to {
			matching = append(matching, uint32(i))
		}
		if id == s.id {
			same = append(same, uint32(i))
		}
	}
	checkAppends(t, "Rows", room, matching, func(dst []uint32) []uint32 { return Rows(dst, s.pos, s.times, s.rect, s.from, s.to) })
	checkAppends(t, "Equal", room, same, func(dst []uint32) []uint32 { return Equal(dst, s.ids, s.id) })
	if len(s.ids) > 64 {
		return
	}
	if got := Mask(s.pos, s.rect); got != inside {
		t.Fatalf("Mask of %x in %x = %b, want %b", s.pos, s.rect, got, inside)
	}
	checkAppends(t, "Select", room, selected, func(dst []geo.ID) []geo.ID { return Select(dst, []Bucket{s.bucket()}, 1, s.rect) })
	checkAppends(t, "SelectLocated", room, selectedAt, func(dst []fixed.Pos) []fixed.Pos {
		ids, at := SelectLocated(make([]geo.ID, len(dst)), dst, []Bucket{s.bucket()}, 1, s.rect)
		if !slices.Equal(ids[len(dst):], selected) {
			t.Fatalf("SelectLocated = %x, want %x", ids[len(dst):], selected)
		}
		return at
	})
	checkAppends(t, "Compress", room, chosen, func(dst []geo.ID) []geo.ID { return Compress(dst, s.ids, s.among) })
}

// bucket returns a copy of the sample, followed by elements that a kernel may read
// and must not select.
func (s *sample) bucket() Bucket {
	const spare = Overread / 8
	ids, pos := slices.Concat(s.ids, make([]geo.ID, spare)), slices.Concat(s.pos, slices.Repeat([]fixed.Pos{s.rect.Min}, spare))
	return Bucket{Among: s.among & lowBits(len(s.ids)), IDs: &ids[0], Positions: &pos[0]}
}

// checkAppends also checks that scan keeps what dst holds and stores nothing
// past its capacity.
func checkAppends[T geo.ID | fixed.Pos | uint32](t *testing.T, name string, room int, want []T, scan func(dst []T) []T) {
	t.Helper()
	guard := slices.Repeat([]T{0xfeed}, 16)
	memory := slices.Concat(guard[:3], make([]T, room), guard)
	got := scan(memory[: 3 : 3+room])
	if want = slices.Concat(guard[:3], want); !slices.Equal(got, want) {
		t.Fatalf("%s with room for %d = %x, want %x", name, room, got, want)
	}
	if !slices.Equal(memory[3+room:], guard) {
		t.Fatalf("%s with room for %d stored past it", name, room)
	}
}

func TestEveryKernelAgreesWithBruteForceOnBuckets(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		rng := seeded.Rand(1, 1)
		for n := range 65 {
			for room := range 100 {
				newSample(n).fill(rng).check(t, room)
			}
		}
	})
}

func TestSelectJoinsTheBucketsThatItIsToScanAndNoOthers(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		rng := seeded.Rand(4, 4)
		for range 2000 {
			buckets, rect := make([]Bucket, rng.IntN(12)), newSample(0).fill(rng).rect
			n := rng.IntN(len(buckets) + 1)
			var want []geo.ID
			for i := range buckets {
				s, untested := newSample(rng.IntN(65)).fill(rng), rng.IntN(3) == 0
				if s.rect, buckets[i] = rect, s.bucket(); untested {
					buckets[i].Positions = nil
				}
				for j, id := range s.ids {
					if i < n && s.among>>j&1 != 0 && (untested || s.inRect(j)) {
						want = append(want, id)
					}
				}
			}
			checkAppends(t, "Select", rng.IntN(800), want, func(dst []geo.ID) []geo.ID { return Select(dst, buckets, n, rect) })
		}
	})
}

func TestEveryKernelAgreesWithBruteForceOnLongColumns(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		rng := seeded.Rand(2, 2)
		for _, n := range []int{65, 255, 256, 257, 1023, 4095, 4096, 4097, 9001} {
			for range 20 {
				newSample(n).fill(rng).check(t, rng.IntN(2*n))
			}
		}
	})
}

func TestScansStayInsideDstWhenEverythingMatches(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		for n := range 70 {
			s := newSample(n)
			s.among = math.MaxUint64
			for room := range n + 12 {
				s.check(t, room)
			}
		}
	})
}

func TestScansDoNotAllocateWhenDstHasRoom(t *testing.T) {
	s := newSample(64)
	buckets := []Bucket{s.bucket()}
	eachKernel(t, func(t *testing.T) {
		allocations := testing.AllocsPerRun(10, func() {
			var ids [72]geo.ID
			var indexes [128]uint32
			Select(ids[:0], buckets, 1, s.rect)
			Compress(ids[:0:64], s.ids, math.MaxUint64)
			Rows(indexes[:0], s.pos, s.times, s.rect, 0, 0)
			Equal(indexes[:0], s.ids, 0)
		})
		if allocations != 0 {
			t.Errorf("%v allocations, want none", allocations)
		}
	})
}

// A kernel that is short of room jumps to Go code, which may move the stack
// that dst is on. Some depth leaves too little stack for just that call.
func TestDstOnAStackThatMovesKeepsItsContents(t *testing.T) {
	s := newSample(64).fill(seeded.Rand(5, 5))
	want := append([]geo.ID{7}, s.ids...)
	var descend func(depth int)
	descend = func(depth int) {
		if depth > 0 {
			descend(depth - 1)
			return
		}
		small := [4]geo.ID{7}
		if !slices.Equal(Compress(small[:1], s.ids, math.MaxUint64), want) {
			t.Error("Compress lost IDs")
		}
	}
	for depth := range 500 {
		var fresh sync.WaitGroup
		fresh.Go(func() { descend(depth) })
		fresh.Wait()
	}
}

// Each position flips between two that are outside the rectangle, while half
// of one with half of the other would be inside.
func TestBucketScansNeverSeeHalfAPosition(t *testing.T) {
	s := newSample(64)
	buckets := []Bucket{{Among: 1<<61 - 1, IDs: &s.ids[0], Positions: &s.pos[0]}}
	s.rect = fixed.Rect{Min: fixed.At(1, 1), Max: fixed.At(1, 1)}
	var stop atomic.Bool
	var flips atomic.Int64
	var writer sync.WaitGroup
	writer.Go(func() {
		for turn := uint32(0); !stop.Load(); turn ^= 1 {
			for i := range s.pos {
				atomic.StoreUint64((*uint64)(&s.pos[i]), uint64(fixed.At(turn, turn^1)))
				atomic.StoreUint64((*uint64)(&s.ids[i]), uint64(turn))
			}
			flips.Add(1)
		}
	})
	defer writer.Wait()
	defer stop.Store(true)
	eachKernel(t, func(t *testing.T) {
		dst := make([]geo.ID, 0, 128)
		flips.Store(0)
		for scans := 0; scans < 20_000 || flips.Load() < 1000; scans++ {
			if Mask(s.pos, s.rect) != 0 || len(Select(dst, buckets, 1, s.rect)) != 0 {
				t.Fatal("matched a position that was never stored")
			}
		}
	})
}
