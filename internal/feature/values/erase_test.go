package values

import (
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// trackHost has some reports of one object.
type trackHost struct {
	stillHost
	track     []fixed.Row
	onObjects func() int
}

func (h *trackHost) Objects(int) int { return h.onObjects() }

func (h *trackHost) Reports(_ []geo.ID, from, to geo.Time, visit func([]fixed.Row)) error {
	visit(slices.DeleteFunc(slices.Clone(h.track), func(r fixed.Row) bool { return r.Time < from || r.Time > to }))
	return nil
}

func newTrackStore(t *testing.T) (*Store, *trackHost) {
	host := new(trackHost)
	s := New(Config{Host: host, Shards: 1, Workers: 1, History: true})
	t.Cleanup(s.Close)
	return s, host
}

func (h *trackHost) report(s *Store, at geo.Time, given ...geo.Value) {
	var w Writer
	b := batchOf(1, at, given...)
	b.Reported = true
	w.Begin(s, b)
	h.newest, h.track = b.Rows[0], append(h.track, b.Rows[0])
	w.End(b)
}

func TestAQueryThatStartsDuringAForgetReadsTheReportAgain(t *testing.T) {
	s, host := newTrackStore(t)
	host.report(s, 0, geo.Number("at", 0))
	host.report(s, 1, geo.Number("at", 1))
	q := Query{Store: s, Predicate: compiled(t, "at = 0")}
	var row fixed.Row
	_ = s.Forget(1, 1, 1, func() error {
		q.NoteStart()
		row, host.newest = host.newest, host.track[0]
		return nil
	})
	if holds, err := q.Settle(&row, 100); err != nil || !holds || row.Time != 0 {
		t.Errorf("the report is %v, and the condition %v, %v", row, holds, err)
	}
}

func TestAnObjectThatLeavesDoesNotHideOneWithoutValues(t *testing.T) {
	s, host := newTrackStore(t)
	set(s, 1, 0, geo.Number("a", 1))
	host.onObjects = func() int {
		s.Leave([]geo.ID{1})
		return 1 // Object 2, which has no values, is left.
	}
	q := Query{Store: s, Predicate: compiled(t, "a IS NULL")}
	if ids, ok := q.List(nil, 10, func() bool { return false }); ok {
		t.Errorf("the scan lists %v; object 2 matched throughout", ids)
	}
}

func TestASnapshotDoesNotGoByReportsThatWereErasedAfterIt(t *testing.T) {
	s, host := newTrackStore(t)
	for _, at := range []geo.Time{10, 20, 30} {
		host.report(s, at, geo.Text("s", "free"))
	}
	host.report(s, 40, geo.Text("s", "gone"))
	s.Cut(0, 1)
	set(s, 1, 15, geo.Text("s", "busy"))
	snap := s.BeginSnapshot()
	defer snap.Release()
	track := host.track
	host.track = nil
	if err := s.Drop([]geo.ID{1}); err != nil {
		t.Fatal(err)
	}

	restored, copyHost := newTrackStore(t)
	copyHost.track = track
	restore := func(kind record.Kind, payload []byte) {
		do := restored.RestoreBlock
		if kind == record.Cells {
			do = restored.RestoreCells
		}
		if err := do(payload); err != nil {
			t.Fatal(err)
		}
	}
	snap.Cells(func(_ int, do func()) { do() })(restore)
	if err := snap.Write(restore, nil, true); err != nil {
		t.Fatal(err)
	}
	q := Query{Store: restored, Predicate: compiled(t, "s = 'free'")}
	if holds, err := q.Settle(&fixed.Row{ID: 1, Time: 20}, 20); err != nil || !holds {
		t.Errorf("in the copy, the late value outlasts the next report: %v", err)
	}
}

func TestATrackIsTestedAsItIsWhenItsValuesAreRead(t *testing.T) {
	s, host := newTrackStore(t)
	for at := range geo.Time(3) {
		host.report(s, at, geo.Number("at", float64(at)))
	}
	q := Query{Store: s, Predicate: compiled(t, "at = 0")}
	q.NoteStart()
	track := slices.Clone(host.track)
	_ = s.Forget(1, 1, 1, func() error {
		host.track = slices.Delete(host.track, 1, 2)
		return nil
	})
	host.track[1].Vel = 7
	set(s, 1, 2, geo.Number("at", 0))
	if err := q.Mask(track); err != nil || track[0] != host.track[0] || !track[1].IsTombstone() || track[2] != host.track[1] {
		t.Errorf("the track is %v, %v; the second report was erased and the third replaced", track, err)
	}
}
