package persistent

import (
	"math"
	"testing"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func smallPages(own map[string]float64) index.Config {
	own["page"] = 256
	return index.Config{Parameters: own}
}

// Many objects report at each instant, and at some all do, which empties the tree.
func TestTheTreesFindWhatAScanFinds(t *testing.T) {
	random := seeded.Rand(1, 0)
	anywhere := func() geo.Point { return geo.Point{X: 360*random.Float64() - 180, Y: 10 * random.Float64()} }
	var reports []geo.Report
	for tick := range geo.Time(30) {
		for id := range geo.ID(200) {
			if tick%13 == 12 || random.IntN(5) == 0 {
				reports = append(reports, geo.Report{ID: id, Time: 7*tick - 50, Point: anywhere()})
			}
		}
	}
	for _, maxGap := range []geo.Time{0, 50} {
		h := NewHistory(reports, maxGap)
		trees := []Tree{
			NewPPRTree(smallPages(map[string]float64{})),
			NewPPRTree(smallPages(map[string]float64{"splits": 300, "least-live": 0.25, "split-above": 0.5})),
			NewRTree3D(smallPages(map[string]float64{"splits": 20})),
		}
		for _, tree := range trees {
			tree.Build(h)
		}
		for range 200 {
			q := Query{Rect: index.Rect(geo.Box{Min: anywhere(), Max: geo.Point{X: 180, Y: 10}}), From: geo.Time(random.IntN(240) - 60)}
			q.To, q.Since = q.From+geo.Time(random.IntN(2)*random.IntN(40)), q.From-geo.Time(random.IntN(2)*100)
			want := check.Between(h.Scan(q))
			for i, tree := range trees {
				if err := want.Verify(tree.Search(nil, q)); err != nil {
					t.Fatalf("tree %d, %+v, steps of up to %d ms: %v", i, q, maxGap, err)
				}
			}
		}
	}
}

func TestGreedyCutsLeaveTheLeastVolume(t *testing.T) {
	const budget = 9
	random, records := seeded.Rand(2, 0), make([]record, 3)
	for range 50 {
		for i := range records {
			records[i] = record{lifetime: lifetime{0, geo.Time(100 + random.IntN(900))}, to: shape.XY{X: 1e4 * random.Float64(), Y: 1e4 * random.Float64()}}
		}
		volume := func(cuts ...int) float64 {
			return records[0].volume(cuts[0]) + records[1].volume(cuts[1]) + records[2].volume(cuts[2])
		}
		least := math.Inf(1)
		for a := range budget + 1 {
			for b := range budget + 1 - a {
				least = min(least, volume(a, b, budget-a-b))
			}
		}
		if cuts := shareCuts(records, budget); volume(cuts...) != least {
			t.Fatalf("cuts %v leave %v, not %v", cuts, volume(cuts...), least)
		}
	}
}

// The set grows and shrinks in turn, so that splits are undone and done again.
func TestTheTablesRememberEveryState(t *testing.T) {
	const objects, ticks = 120, 150
	for i, table := range []Table{
		NewHash(smallPages(map[string]float64{})),
		NewHash(smallPages(map[string]float64{"load": 4, "useful": 0.5})),
		NewHash(smallPages(map[string]float64{"load": 0.02, "useful": 0.9})),
		NewLinearHash(smallPages(map[string]float64{})),
	} {
		random := seeded.Rand(3, uint64(i))
		var states [ticks][objects]fixed.Pos // 0 is absent
		for tick := 1; tick < ticks; tick++ {
			states[tick] = states[tick-1]
			for range random.IntN(40) {
				id := random.IntN(objects)
				if states[tick][id] = 0; random.IntN(10) < 1+tick/30%2*8 {
					table.Remove(geo.ID(id), geo.Time(tick))
					continue
				}
				states[tick][id] = fixed.At(1, random.Uint32())
				table.Put(geo.ID(id), geo.Time(tick), states[tick][id])
			}
		}
		for tick := range states {
			for id, want := range states[tick] {
				if got, alive := table.Find(geo.ID(id), geo.Time(tick)); got != want || alive != (want != 0) {
					t.Fatalf("table %d has %v, %v for object %d at %d, not %v", i, got, alive, id, tick, want)
				}
			}
		}
	}
}
