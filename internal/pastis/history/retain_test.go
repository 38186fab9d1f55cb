package history

import (
	"slices"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
)

func TestRetentionKeepsTheRecentAndThePresent(t *testing.T) {
	for seed := range *seeds {
		for _, scene := range draw.Scenes(seed) {
			m := newModel(t, scene, Config{
				Shards: 1 + scene.IntN(3), FragmentRows: pick(scene, 5, 64, 0), SealRows: pick(scene, 50, 0),
				Retention: 80 * time.Millisecond,
			})
			s := newScript(m, pick(scene, 5, 200), 0, 100)
			const cutoff = 100
			recent := 0
			for m.arrival = 0; m.arrival < 2*cutoff; m.arrival += 5 {
				if m.arrival == cutoff {
					recent = len(m.sent)
				}
				s.send(20)
				m.remove(pick(scene, m.ids...), pick(scene, s.now, m.instant()))
			}
			// Twice, as the second call reconsiders what the first one kept.
			for range 2 {
				succeed(m.core.Retain(cutoff, func(geo.ID) bool { return true }))
				all := &query.Filter{}
				m.sameReports("the present", must(m.core.At(nil, geo.MinTime, geo.MaxTime, all)), m.world.At(geo.MaxTime).Reports())
				m.askDuring(m.core.Stats().WholeFrom, geo.MaxTime)
				kept := map[geo.Report]bool{}
				for _, r := range allRows(m.core, geo.MinTime, geo.MaxTime, all) {
					kept[m.cfg.Space.Report(fixed.Row{ID: r.ID, Time: r.Time, Pos: r.Pos})] = true
				}
				lost := slices.IndexFunc(m.sent[recent:], func(r geo.Report) bool {
					pos, _ := m.cfg.Space.Pos(r.Point)
					return !kept[m.cfg.Space.Report(fixed.Row{ID: r.ID, Time: r.Time, Pos: pos})]
				})
				if lost >= 0 {
					t.Fatalf("%s: %v arrived after the cutoff and is gone", scene.Name, m.sent[recent+lost])
				}
			}
		}
	}
}

func TestRetentionKeepsHistoryFlatWhileIDsChange(t *testing.T) {
	const retention, perTick = 80, 10
	c := newCore(t, Config{Shards: 2, Retention: retention * time.Millisecond})
	for now := range geo.Time(10 * retention) {
		for i := range geo.ID(perTick) {
			put(c, now, reportOf(geo.ID(now)*perTick+i, int64(now)))
		}
		succeed(c.Retain(now-retention, func(id geo.ID) bool { return id == 0 }))
		if stats := c.Stats(); stats.Rows > perTick*(retention+retention/8+2) || stats.Segments > 20 {
			t.Fatalf("at %d: %+v", now, stats)
		}
	}
	same(t, "unused", must(c.Unused([]geo.ID{0, 1, 10*retention*perTick - 1})), []geo.ID{1})
}

func TestRetentionDoesNotUncoverALateReport(t *testing.T) {
	c := newCore(t, Config{Retention: 8 * time.Millisecond})
	put(c, 0, reportOf(1, 10), fixed.Tombstone(1, 20), reportOf(2, 40))
	put(c, 100, reportOf(1, 15), reportOf(1, 30))
	succeed(c.Retain(50, func(geo.ID) bool { return false }))
	same(t, "At", must(c.At(nil, geo.MinTime, 25, &query.Filter{})), nil)
}
