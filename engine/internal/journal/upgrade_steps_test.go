package journal_test

import (
	"slices"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
)

func TestASearchOfAnOldStoreFindsEachObjectBetweenItsReports(t *testing.T) {
	eachOldStore(t, func(t *testing.T, fsys *crashfs.FS, _ string) {
		e := open(t, reading(on(fsys, 2)))
		steps, between := e.During(geo.MinTime, geo.MaxTime).Interpolated(24*time.Hour), 0
		var last geo.Report
		for r, err := range steps.Reports() {
			check(t, err)
			middle := (last.Time + r.Time) / 2
			for there, err := range e.At(middle).Interpolated(24 * time.Hour).MaxAge(0).Of(r.ID).Reports() {
				check(t, err)
				if between++; between <= 100 && !slices.Contains(must(steps.In(geo.Circle{Center: there.Point, Radius: 1}).IDs(nil)), r.ID) {
					t.Errorf("the search misses %v", there)
				}
			}
			last = r
		}
		if between == 0 {
			t.Error("the store has no step")
		}
	})
}
