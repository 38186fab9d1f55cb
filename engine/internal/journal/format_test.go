package journal_test

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/storage/record"
	"github.com/mmgrid/mmgrid/internal/storage/vfs"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
	"github.com/mmgrid/mmgrid/storage"
)

var sampleFlag = flag.Bool("sample", false, "add a store of the current format to testdata, which must not have one")

// A manualClock moves only when it is told to.
type manualClock struct{ millis atomic.Int64 }

func (c *manualClock) now() time.Time { return time.UnixMilli(c.millis.Load()) }

func (c *manualClock) advance(d time.Duration) { c.millis.Add(d.Milliseconds()) }

// formatSample returns a store that has each kind of record and each line of a
// manifest, and the answers of the engine that wrote it.
func formatSample(t testing.TB) (*crashfs.FS, string) {
	fsys, clock := crashfs.New(), new(manualClock)
	options := on(fsys, 2)
	options.Clock, options.Retention = clock.now, time.Hour
	e := open(t, options)
	gone := must(e.ID("scrapped"))
	check(t, errors.Join(e.Update(geo.Report{ID: gone, Time: -50_000}), e.Remove(gone, -40_000)))
	clock.advance(2 * time.Hour)
	check(t, e.Compact())
	playAll(t, e, 0, steps/2)
	check(t, errors.Join(e.Compact(), e.Forget(1, 0, 15_000), e.Close()))

	// Retention would replace the log at once, so its record is written by hand.
	options.Retention, options.ExpireAfter = 0, time.Minute
	e = open(t, options)
	playAll(t, e, steps/2, steps-6)
	clock.advance(time.Hour)
	await.Until(t, "all have expired", func() bool { return e.Stats().Objects == 0 })
	playAll(t, e, steps-6, steps)
	erased := must(e.ID("erased"))
	check(t, errors.Join(e.Update(geo.Report{ID: erased}), e.Erase(erased)))
	want := must(answers(e))
	check(t, errors.Join(e.Tag(must(e.ID("tram")), "red"), e.Sync()))
	return appendRecord(fsys, record.Drop, record.AppendIDs(nil, must(e.ID("tram")))), want
}

func TestFormatSampleHasEveryKindOfRecord(t *testing.T) {
	fsys, want := formatSample(t)
	kinds := slices.Sorted(maps.Keys(recordsOf(t, fsys, dir)))
	if !slices.Equal(kinds, allKinds) {
		t.Errorf("it has kinds %v", kinds)
	}
	wantAnswers(t, open(t, reading(on(fsys, 3))), want)
	if *sampleFlag {
		to := fmt.Sprint("testdata/format", storage.Format)
		check(t, os.CopyFS(to, os.DirFS(copyOut(t, fsys))))
		check(t, os.WriteFile(to+".answers", []byte(want), 0o600))
	}
}

var (
	// firstKinds are those of format 1, but for the manifest's copy, which replay skips.
	firstKinds = []record.Kind{2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 32, 33, 48}
	// secondKinds are those that format 2 began with.
	secondKinds = []record.Kind{4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 32, 33, 48, 64, 65}
	// allKinds are those that this release writes.
	allKinds = secondKinds
)

// The files in testdata are never made again: each later release must read them.
func TestStoreOfEachFormatOpens(t *testing.T) {
	for formatSample, want := range map[string][]record.Kind{"testdata/format1": firstKinds, "testdata/format2": secondKinds} {
		if kinds := slices.Sorted(maps.Keys(recordsOf(t, vfs.OS{}, formatSample))); !slices.Equal(kinds, want) {
			t.Errorf("%s has kinds %v", formatSample, kinds)
		}
		dir := filepath.Join(t.TempDir(), "copy")
		check(t, os.CopyFS(dir, os.DirFS(formatSample)))
		must(engine.Check(dir))
		for _, readOnly := range []bool{true, false, true} {
			e := open(t, engine.Options{Dir: dir, ReadOnly: readOnly})
			wantAnswers(t, e, string(must(os.ReadFile(formatSample+".answers"))))
			tram, _ := e.Lookup("tram")
			if e.Position(stream) != 60 || e.Stats().WholeFrom != -39_999 || len(must(e.Tags(tram))) > 0 {
				t.Errorf("%s: position %d, tags %q, %+v", formatSample, e.Position(stream), must(e.Tags(tram)), e.Stats())
			}
			if !readOnly {
				check(t, e.Compact())
			}
			check(t, e.Close())
		}
	}
}
