package backend

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

func openEngine(t testing.TB) *engine.Engine {
	t.Helper()
	e, err := engine.Open(engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = e.Close() })
	return e
}

func TestWhatTheEngineRefusesIsABadRowAndLeavesNothing(t *testing.T) {
	file := "id,time,lon,lat,kind,remark\n" +
		strings.Repeat("n", 2000) + ",2024-03-25T08:00:00Z,1,1,,\n" +
		"a,2024-03-25T08:00:00Z,1,1,red,flat tyre\n" +
		"a,2999-01-01T00:00:00Z,1,1,blue,flat battery\n" +
		"b,2024-03-25T08:00:00Z,1,1," + strings.Repeat("t", 300) + ",\n" +
		"7,2024-03-25T08:00:00Z,1,1,green,\n"
	e := openEngine(t)
	var options trackio.Options
	if err := errors.Join(options.Set("tag-column", "kind"), options.Set("text-column", "remark")); err != nil {
		t.Fatal(err)
	}
	files, err := trackio.Read(t.Context(), strings.NewReader(file), "f", options, Into(e))
	if err != nil {
		t.Fatal(err)
	}
	var lines []int64
	for _, row := range files[0].First {
		lines = append(lines, row.Line)
	}
	if !slices.Equal(lines, []int64{2, 4, 5}) || files[0].Reports != 2 || e.Stats().Reports != 2 {
		t.Errorf("got %+v", files[0])
	}
	a, _ := e.Lookup("a")
	if tags, _ := e.Tags(a); !slices.Equal(tags, []string{"red"}) {
		t.Errorf("the tags are %q", tags)
	}
	var notes []string
	for note, err := range e.Now().Notes(engine.Search{Words: "flat"}) {
		if err != nil {
			t.Fatal(err)
		}
		notes = append(notes, note.Text)
	}
	if !slices.Equal(notes, []string{"flat tyre"}) {
		t.Errorf("the notes are %q", notes)
	}
}

func TestTheEnginesFailureEndsTheLoad(t *testing.T) {
	e := openEngine(t)
	_ = e.Close()
	if _, err := trackio.Read(t.Context(), strings.NewReader("id,time,lon,lat\nbus,2024-03-25T08:00:00Z,1,1\n"), "f", trackio.Options{}, Into(e)); !errors.Is(err, engine.ErrClosed) {
		t.Errorf("got %v", err)
	}
}

func TestEachOfManyNamesKeepsItsReports(t *testing.T) {
	const objects, rounds = 3000, cacheAfter / 3000 * 2
	name := func(i int) string {
		return []string{"", "0", "bus-", strings.Repeat("n", 19), strings.Repeat("n", 30)}[i%5] + strconv.Itoa(i)
	}
	var file strings.Builder
	file.WriteString("id,time,lon,lat\n")
	for i := range objects * rounds {
		fmt.Fprintf(&file, "%s,%d,0.%04d,1\n", name(i%objects), 1711353600+i, i%objects)
	}
	e := openEngine(t)
	if _, err := trackio.Read(t.Context(), strings.NewReader(file.String()), "f", trackio.Options{Strict: true}, Into(e)); err != nil {
		t.Fatal(err)
	}
	rows := 0
	for r, err := range e.During(geo.MinTime, geo.MaxTime).Reports() {
		if want := name(int(math.Round(r.Point.X * 1e4))); err != nil || e.Name(r.ID) != want {
			t.Fatalf("a report of %s went to %s: %v", want, e.Name(r.ID), err)
		}
		rows++
	}
	if rows != objects*rounds {
		t.Errorf("got %d reports", rows)
	}
}

func TestRealTracesLoadWhole(t *testing.T) {
	shared := os.Getenv("MMGRID_SHARED")
	if shared == "" {
		t.Skip("MMGRID_SHARED is not set")
	}
	for name, want := range map[string]struct{ reports, rejected, objects int64 }{
		"austin-buses-2016-11-25.csv": {32038, 0, 181},
		"austin-buses-2017-03-21.csv": {45_386, 0, 329},
		"new-york-ships.csv":          {8689, 0, 295},
		"noaa-ships-one-row-each.csv": {1000, 0, 1000},
		"pacific-storms.csv":          {26_868, 0, 1072},
		"hike.gpx":                    {513, 358, 1},
	} {
		e := openEngine(t)
		files, err := trackio.ReadPaths(t.Context(), []string{filepath.Join(shared, "data", name)}, trackio.Options{}, Into(e))
		if err != nil {
			t.Fatal(err)
		}
		if f, objects := files[0], int64(e.Stats().Objects); f.Reports != want.reports || f.Rejected != want.rejected || objects != want.objects {
			t.Errorf("%s: %d reports, %d rejected, %d objects; want %v", name, f.Reports, f.Rejected, objects, want)
		}
	}
}
