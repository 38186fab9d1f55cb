package grid

import (
	"cmp"
	"slices"
	"testing"
	"unsafe"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestAnUpdateWritesOneCacheLineOfItsShard(t *testing.T) {
	var s Shard
	if lock, size := unsafe.Offsetof(s.mu), unsafe.Sizeof(s); lock != 64 || unsafe.Offsetof(s.applied) >= 128 || size%64 != 0 {
		t.Errorf("the lock is at byte %d of %d", lock, size)
	}
}

func TestASnapshotHasEachObjectAsItWasAtItsStart(t *testing.T) {
	c := NewCore(Config{Space: fixed.Earth, Shards: 1, KeepArrivals: true, AlwaysRebuild: true})
	defer c.Close()
	random, s, now := seeded.Rand(1, 1), c.Shard(0), geo.Time(0)
	change := func(fleet int) {
		for range 1000 {
			now++
			row := fixed.Row{ID: geo.ID(random.IntN(fleet)), Time: now - geo.Time(random.IntN(2)*500), Pos: fixed.At(random.Uint32N(1000), 0)}
			must(t, s.Lock())
			switch random.IntN(8) {
			case 0:
				s.Drop([]geo.ID{row.ID}, nil)
			case 1:
				s.Apply([]fixed.Row{row, fixed.Tombstone(row.ID+1, now)}, now, nil)
			default:
				s.ApplyOne(&row, s.Expect(row.ID), now, nil)
			}
			s.Unlock()
		}
	}
	byID := func(a, b fixed.Object) int { return cmp.Compare(a.Row.ID, b.Row.ID) }
	for round := range 20 {
		change(100 + 50*round)
		must(t, s.Lock())
		want := s.Objects(nil)
		c.BeginSnapshot()
		s.Unlock()
		change(200 + 50*round)
		must(t, s.Lock())
		got := s.TakeSnapshot(nil)
		s.Unlock()
		slices.SortFunc(want, byID)
		if slices.SortFunc(got, byID); len(want) == 0 || !slices.Equal(got, want) {
			t.Fatalf("round %d: the snapshot has %d objects, which are not the %d of its start", round, len(got), len(want))
		}
	}
}
