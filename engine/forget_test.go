package engine_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
)

// storeHolds reports whether a file of the store has the bytes.
func storeHolds(t *testing.T, dir string, wanted []byte) (found bool) {
	t.Helper()
	check(t, filepath.WalkDir(dir, func(path string, entry os.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := os.ReadFile(path)
		found = found || bytes.Contains(data, wanted)
		return err
	}))
	return found
}

// storedPoint returns a position as logs, checkpoints and notes store it.
func storedPoint(t *testing.T, p geo.Point) []byte {
	space, err := fixed.NewSpace(geo.Earth)
	check(t, err)
	pos, _ := space.Pos(p)
	return binary.LittleEndian.AppendUint64(nil, uint64(pos))
}

// storedPrevious returns an object's previous position as a checkpoint stores it: less the newest.
func storedPrevious(previous, newest geo.Point) []byte {
	p, _ := fixed.Earth.Pos(previous)
	n, _ := fixed.Earth.Pos(newest)
	return binary.AppendVarint(binary.AppendVarint(nil, int64(int32(p.X()-n.X()))), int64(int32(p.Y()-n.Y())))
}

// afterCrash returns a copy of the store as a crash would leave it now.
func afterCrash(t *testing.T, e *engine.Engine, dir string) string {
	check(t, e.Sync())
	crashed := t.TempDir()
	check(t, os.CopyFS(crashed, os.DirFS(dir)))
	return crashed
}

func TestAForgottenReportLeavesThePresentEvenAfterRetention(t *testing.T) {
	secret, newest := report(7, 1000, 12.3456789, 45.6789012), report(7, 2000, 12.35, 45.68)
	for name, late := range map[string][]geo.Report{"alone": nil, "beside a late report": {report(7, 500, 12.34, 45.67)}} {
		t.Run(name, func(t *testing.T) {
			var clock handClock
			options := engine.Options{Dir: t.TempDir(), Clock: clock.now, Retention: time.Hour}
			e := open(t, options)
			check(t, e.Update(secret))
			check(t, e.Compact())
			clock.advance(2 * time.Hour)
			check(t, e.Compact())
			check(t, e.Update(newest))
			check(t, e.Compact())
			check(t, e.UpdateBatch(late))
			around := geo.Circle{Center: secret.Point, Radius: 1}
			wantIDs(t, e.During(secret.Time, secret.Time))
			wantIDs(t, e.Predict(secret.Time).In(around), 7)
			previous := storedPrevious(secret.Point, newest.Point)
			if !storeHolds(t, options.Dir, previous) {
				t.Fatal("the scan does not find the report before it is forgotten")
			}

			check(t, e.Forget(7, secret.Time, secret.Time))
			options.Dir = afterCrash(t, e, options.Dir)
			reopened := open(t, options)
			for _, e := range []*engine.Engine{e, reopened} {
				wantIDs(t, e.Predict(secret.Time).In(around))
				wantIDs(t, e.Now(), 7)
			}
			check(t, reopened.Compact())
			if storeHolds(t, options.Dir, previous) || storeHolds(t, options.Dir, storedPoint(t, secret.Point)) {
				t.Error("the forgotten position is on disk")
			}
		})
	}
}

func TestEraseLeavesNothingOfAnObject(t *testing.T) {
	const name, tag, note = "secret-name", "secret-tag", "secret-note"
	place := geo.Point{X: 0.1234567, Y: 0.7654321}
	traces := [][]byte{[]byte(name), []byte(tag), []byte(note), storedPoint(t, place)}
	for _, noHistory := range []bool{false, true} {
		options := engine.Options{Dir: t.TempDir(), NoHistory: noHistory}
		e := open(t, options)
		id := idOf(t, e, name)
		check(t, errors.Join(e.Update(report(id, 1, 3, 3)), e.Remove(id, 2), e.Update(report(1, 1, 5, 5))))
		check(t, errors.Join(e.Update(geo.Report{ID: id, Time: 3, Point: place}), e.Tag(id, tag)))
		check(t, errors.Join(e.AddNotes(engine.Note{ID: id, Point: place, Text: note}), e.Compact()))
		check(t, errors.Join(e.Update(report(id, 4, 0.5, 0.5)), e.SetFences(squareFence("gate", 0, 0))))
		if slices.ContainsFunc(traces, func(trace []byte) bool { return !storeHolds(t, options.Dir, trace) }) {
			t.Fatal("the scan does not find the object before it is erased")
		}
		s := subscribe(t, e, engine.SubscribeOptions{})

		check(t, errors.Join(e.Erase(id), e.Erase(id), e.Erase(id+5), e.Erase(99)))
		if events := pendingEvents(t, s); len(events) != 1 || events[0].Kind != engine.Exit || events[0].Name != name {
			t.Errorf("got the events %v", events)
		}
		crashed := options
		crashed.Dir = afterCrash(t, e, options.Dir)
		for dir, e := range map[string]*engine.Engine{options.Dir: e, crashed.Dir: open(t, crashed)} {
			wantErased(t, e, id, name)
			if !noHistory {
				wantIDs(t, e.During(geo.MinTime, geo.MaxTime), 1)
			}
			check(t, e.Compact())
			for _, trace := range traces {
				if storeHolds(t, dir, trace) {
					t.Errorf("%q is on disk", trace)
				}
			}
			if idOf(t, e, name) == id {
				t.Error("the ID was issued again")
			}
		}
	}
}

func wantErased(t *testing.T, e *engine.Engine, id geo.ID, name string) {
	t.Helper()
	wantIDs(t, e.Now(), 1)
	tags, err := e.Tags(id)
	check(t, err)
	if _, known := e.Lookup(name); known || len(tags) > 0 || len(textsOf(t, e)) > 0 {
		t.Errorf("left are the name (%v), the tags %q and the notes %q", known, tags, textsOf(t, e))
	}
	if err := e.Update(report(id, 9, 0, 0)); !errors.Is(err, engine.ErrInvalid) {
		t.Errorf("an update with the erased ID gave %v", err)
	}
}

func TestEraseWorksAtTheMemoryLimit(t *testing.T) {
	e := open(t, engine.Options{NoHistory: true, MemoryLimit: 2500 << 10})
	var n geo.ID
	for ; n < 1e6 && e.Update(report(n, 0, 0, 0)) == nil; n++ {
		_ = e.Tag(n, e.Name(n)) // The next update meets the limit too.
	}
	if err := e.Update(report(n, 0, 0, 0)); !errors.Is(err, engine.ErrMemoryLimit) {
		t.Fatalf("a full engine gave %v", err)
	}
	for id := range n {
		check(t, e.Erase(id))
	}
	eventually(t, "writes come back", func() bool { return e.Update(report(n, 0, 0, 0)) == nil })
}
