//go:build unix

package simd

import (
	"math"
	"os"
	"runtime/debug"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// guardedPage returns a page of words between two pages that fault when touched.
func guardedPage[T geo.ID | geo.Time | fixed.Pos](t *testing.T) []T {
	size := os.Getpagesize()
	pages, err := unix.Mmap(-1, 0, 3*size, unix.PROT_NONE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Munmap(pages) })
	if err := unix.Mprotect(pages[size:2*size], unix.PROT_READ|unix.PROT_WRITE); err != nil {
		t.Fatal(err)
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&pages[size])), size/8)
}

func TestNoKernelReadsBeyondEitherEndOfAPage(t *testing.T) {
	ids, pos, times := guardedPage[geo.ID](t), guardedPage[fixed.Pos](t), guardedPage[geo.Time](t)
	eachKernel(t, func(t *testing.T) {
		rng := seeded.Rand(3, 3)
		for n := range 130 {
			for _, i := range []int{0, len(ids) - n} {
				s := sample{ids: ids[i : i+n], pos: pos[i : i+n], times: times[i : i+n]}
				s.fill(rng).check(t, 200)
				s.among = math.MaxUint64
				s.check(t, 200)
			}
		}
	})
}

func TestSelectReadsNoFurtherThanItSays(t *testing.T) {
	ids, pos := guardedPage[geo.ID](t), guardedPage[fixed.Pos](t)
	eachKernel(t, func(t *testing.T) {
		for last := range 64 {
			first := len(ids) - Overread/8 - last
			buckets := []Bucket{{1 << last, &ids[first], &pos[first]}, {1 << last, &ids[first], nil}}
			if got := Select(nil, buckets, len(buckets), fixed.Rect{}); len(got) != len(buckets) {
				t.Fatalf("element %d was selected %d times", last, len(got))
			}
			if got, _ := SelectLocated(nil, nil, buckets, 1, fixed.Rect{}); len(got) != 1 {
				t.Fatalf("element %d was located %d times", last, len(got))
			}
		}
	})
}

func TestPrefetchNeverFaults(t *testing.T) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if fault := recover(); fault != nil {
			t.Error(fault)
		}
	}()
	page := uintptr(unsafe.Pointer(&guardedPage[geo.ID](t)[0]))
	PrefetchRuns(nil)
	PrefetchRuns([]Run{{0, 0}, {page - 64, 1000}, {^uintptr(63), 128}})
	PrefetchToWrite([]uintptr{0, page, ^uintptr(0)})
	Prefetch(nil)
	Prefetch([]uintptr{0, page, page - 1, ^uintptr(0)})
}
