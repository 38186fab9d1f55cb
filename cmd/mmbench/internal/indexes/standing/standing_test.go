package standing

import (
	"fmt"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func point(x, y int) geo.Point { return geo.Point{X: float64(x) / 1e7, Y: float64(5e8+y) / 1e7} }

func bruteForce(at map[geo.ID][2]int, queries []geo.Box) (answers Answers) {
	for id, p := range at {
		for query, box := range queries {
			if index.Rect(box).Contains(index.Pos(point(p[0], p[1]))) {
				answers.Add(query, id)
			}
		}
	}
	return answers
}

// On a lattice of single steps, objects often stand on the edges of queries, and some jump.
func TestMonitorsAgreeWithBruteForce(t *testing.T) {
	const objects, side = 300, 120
	open := map[string]func(index.Config, []geo.Box) Monitor{"q-index": NewQIndex, "vci": NewVCI}
	for _, setting := range []struct {
		method     string
		parameters map[string]float64
	}{
		{"q-index", map[string]float64{"safe": noRegion}},
		{"q-index", map[string]float64{"safe": safeDist, "renew": 1}},
		{"q-index", map[string]float64{"safe": safeSphere}},
		{"q-index", map[string]float64{"safe": safeRect}},
		{"q-index", map[string]float64{"safe": safeRect, "renew": 1}},
		{"vci", map[string]float64{"refresh": 5}},
		{"vci", map[string]float64{"refresh": 1000, "clustered": 0}},
	} {
		t.Run(fmt.Sprint(setting), func(t *testing.T) {
			random := seeded.Rand(1, 1)
			queries := make([]geo.Box, 40)
			for i := range queries {
				x, y := random.IntN(side), random.IntN(side)
				queries[i] = geo.Box{Min: point(x, y), Max: point(x+random.IntN(30), y+random.IntN(30))}
			}
			setting.parameters["page"] = 256
			c := index.Config{Objects: objects, Bounds: geo.Box{Min: point(0, 0), Max: point(side, side)}, Silence: time.Second, Parameters: setting.parameters}
			m := open[setting.method](c, queries)
			defer m.Close()
			var got Answers
			at := map[geo.ID][2]int{}
			for step := range 60 {
				var reports []geo.Report
				for range objects / 2 {
					id := geo.ID(random.IntN(min(objects, 10*(step+1))))
					p, known := at[id]
					if p = [2]int{p[0] + random.IntN(3) - 1, p[1] + random.IntN(3) - 1}; !known || random.IntN(300) == 0 {
						p = [2]int{random.IntN(side), random.IntN(side)}
					}
					at[id], reports = p, append(reports, geo.Report{ID: id, Time: geo.Time(1000 * step), Point: point(p[0], p[1])})
				}
				want := bruteForce(at, queries)
				if err := m.Step(reports, &got); err != nil || got != want {
					t.Fatalf("step %d: got %+v, %v; want %+v", step, got, err, want)
				}
			}
		})
	}
}

func TestAnObjectInItsSafeRegionReadsNoPage(t *testing.T) {
	box := geo.Box{Min: geo.Point{X: 1, Y: 1}, Max: geo.Point{X: 2, Y: 2}}
	// The first goes a long way beside the query, which only a rectangle allows.
	for kind, want := range map[float64][]int64{noRegion: {2, 2}, safeDist: {2, 2}, safeSphere: {2, 2}, safeRect: {0, 0}} {
		m := NewQIndex(index.Config{Objects: 1, Bounds: box, Parameters: map[string]float64{"safe": kind}}, []geo.Box{box})
		var before int64
		for i, y := range []float64{1.5, 1.9, 1.1} {
			err := m.Step([]geo.Report{{Point: geo.Point{X: 0.9, Y: y}}}, new(Answers))
			reads, _ := m.(index.PageCounter).Pages()
			if err != nil || i > 0 && reads-before != want[i-1] {
				t.Errorf("region %v, report %d: %d reads, %v", kind, i, reads-before, err)
			}
			before = reads
		}
		_ = m.Close()
	}
}
