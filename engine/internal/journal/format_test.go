package journal_test

import (
	"errors"
	"flag"
	"fmt"
	"hash/crc32"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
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
	if playAdditions(t, e, 0); *sampleFlag {
		addLargeCollection(t, e)
	}
	check(t, errors.Join(e.Compact(), e.Forget(1, 0, 15_000), e.Close()))

	// Retention would replace the log at once, so its record is written by hand.
	options.Retention, options.ExpireAfter = 0, time.Minute
	e = open(t, options)
	playAll(t, e, steps/2, steps-6)
	clock.advance(time.Hour)
	await.Until(t, "all have expired", func() bool { return e.Stats().Objects == 1 }) // but the one with a deadline
	playAll(t, e, steps-6, steps)
	erased := must(e.ID("erased"))
	check(t, errors.Join(e.Update(geo.Report{ID: erased}), e.Erase(erased)))
	playAdditions(t, e, 1)
	want := sampleAnswers(e)
	tram, kiosk := must(e.ID("tram")), must(e.ID("kiosk"))
	check(t, errors.Join(e.Tag(tram, "red"), e.Set(kiosk, 0, geo.Text("status", "shut")), e.Sync()))
	return appendRecord(appendRecord(fsys, record.Drop, record.AppendIDs(nil, tram)), record.DropValues, record.AppendIDs(nil, kiosk)), want
}

// atSampleEnd returns the options with the clock at which the sample ends.
func atSampleEnd(options engine.Options) engine.Options {
	options.Clock = geo.Time(0).Add(3 * time.Hour).Time
	return options
}

// playAdditions makes the changes that format 1 has no records for. Round 0 goes into the
// sample's checkpoint, and round 1 into its log.
func playAdditions(t testing.TB, e *engine.Engine, round int) {
	at, vans := geo.Time(1000*round), must(e.Collection("vans"))
	for step := range 12 {
		check(t, play(vans, 12*round+step))
	}
	for _, c := range []*engine.Engine{e, vans} {
		id := must(c.ID("van-1"))
		check(t, errors.Join(
			c.UpdateWith(geo.Report{ID: id, Time: at}, geo.Text("status", "free"), geo.Number("battery", 61.5)),
			c.Set(id, at+100, geo.Text("status", "busy"), geo.Number("load", float64(round))),
			c.Set(id, at+200, geo.Null("battery")),
			c.SetFences(engine.Fence{Name: fmt.Sprint("rank ", round), Region: geo.Circle{Radius: 9}, Where: must(engine.ParseCondition("status = 'free'"))}),
			c.Expire(id, time.Duration(2+round)*time.Hour),
		))
	}
	check(t, vans.Configure(engine.CollectionOptions{ExpireAfter: time.Duration(5+round) * time.Hour}))
	check(t, must(e.Collection(fmt.Sprint("shift ", round))).Update(geo.Report{ID: 1}))
	if round == 1 {
		must(e.DropCollection("shift 0"))
	}
}

// addLargeCollection adds one whose values and history need files.
func addLargeCollection(t testing.TB, e *engine.Engine) {
	c, rng := must(e.Collection("large")), rand.New(rand.NewPCG(1, 2))
	for at := range geo.Time(100) {
		check(t, c.Update(geo.Report{ID: 1, Time: at, Point: geo.Point{X: 90 * rng.Float64(), Y: 80 * rng.Float64()}}))
	}
	for at := range geo.Time(18_000) {
		check(t, c.Set(1, at, geo.Number("noise", rng.Float64())))
	}
}

// sampleAnswers is answers with all that format 1 lacks. Values are in a checksum.
func sampleAnswers(e *engine.Engine) string {
	var all strings.Builder
	for _, name := range append([]string{""}, must(e.Collections())...) {
		c := must(e.Collection(name))
		if name != "" {
			fmt.Fprintf(&all, "\ncollection %q %+v\n", name, c.Configuration())
		}
		all.WriteString(must(answers(c)))
		var changes []string
		for change, err := range c.During(geo.MinTime, geo.MaxTime).Changes() {
			changes = append(changes, fmt.Sprint(c.Name(must(change, err).ID), " ", int64(change.Time), " ", change.Value.Name, " ", change.Value))
		}
		if slices.Sort(changes); len(changes) > 0 {
			fmt.Fprintf(&all, "\n%d values %08x", len(changes), crc32.ChecksumIEEE([]byte(strings.Join(changes, "\n"))))
		}
		if id, ok := c.Lookup("van-1"); ok {
			left, _, err := c.TTL(id)
			fmt.Fprintf(&all, "\nvan-1 has %v and %v left", must(c.Now().Of(id).Where(must(engine.ParseCondition("status = 'busy'"))).Count()), must(left, err))
		}
	}
	return all.String()
}

func wantSample(t *testing.T, e *engine.Engine, want string) {
	t.Helper()
	if got := sampleAnswers(e); got != want {
		t.Fatalf("got\n%s\nwant\n%s", got, want)
	}
}

func TestFormatSampleHasEveryKindOfRecord(t *testing.T) {
	fsys, want := formatSample(t)
	kinds := slices.Sorted(maps.Keys(recordsOf(t, fsys, dir)))
	if !slices.Equal(kinds, allKinds) {
		t.Errorf("it has kinds %v", kinds)
	}
	wantSample(t, open(t, atSampleEnd(reading(on(fsys, 3)))), want)
	if *sampleFlag {
		to := fmt.Sprint("testdata/format", storage.Format)
		check(t, os.CopyFS(to, os.DirFS(copyOut(t, fsys))))
		check(t, os.WriteFile(to+".answers", []byte(want), 0o600))
	}
}

var (
	// firstKinds are those of format 1, but for the manifest's copy, which replay skips.
	firstKinds = []record.Kind{2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 32, 33, 48}
	// secondKinds are those of format 2.
	secondKinds = []record.Kind{4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 32, 33, 48, 64, 65, 80, 81, 82, 83, 84, 112, 113, 114, 115, 116, 117}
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
			e := open(t, atSampleEnd(engine.Options{Dir: dir, ReadOnly: readOnly}))
			wantSample(t, e, string(must(os.ReadFile(formatSample+".answers"))))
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
