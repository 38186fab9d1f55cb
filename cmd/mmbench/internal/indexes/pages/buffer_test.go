package pages

import (
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestCountsAreThoseOfAPlainLRUList(t *testing.T) {
	random := seeded.Rand(1, 2)
	for _, frames := range []int{0, 1, 5, 40} {
		b, file := NewBuffer(frames), make([]Page, 20)
		var list []int // oldest first
		var reads, writes int64
		dirty := map[int]bool{}
		for range 2000 {
			for range 1 + random.IntN(4) {
				n, call := random.IntN(len(file)), random.IntN(4)
				[]func(*Page){b.Read, b.Write, b.Create, b.Free}[call](&file[n])
				if at := slices.Index(list, n); at >= 0 {
					list = slices.Delete(list, at, at+1)
				} else if call < 2 {
					reads++
				}
				if dirty[n] = call != 3 && (dirty[n] || call > 0); call != 3 {
					list = append(list, n)
				}
			}
			for b.Done(); len(list) > frames; list = list[1:] {
				if dirty[list[0]] {
					writes++
				}
				dirty[list[0]] = false
			}
			if r, w := b.Pages(); r != reads || w != writes {
				t.Fatalf("%d frames: %d reads and %d writes, want %d and %d", frames, r, w, reads, writes)
			}
		}
	}
}

func TestAChainPaysForThePagesThatItKeeps(t *testing.T) {
	b := NewBuffer(0)
	var c Chain
	c.Rewrite(b, 21, 10) // three new pages
	b.Done()
	c.Rewrite(b, 20, 10) // two old ones
	b.Done()
	if reads, writes := b.Pages(); reads != 2 || writes != 5 {
		t.Errorf("%d reads and %d writes, want 2 and 5", reads, writes)
	}
}
