package bench

import (
	"fmt"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/nested"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// manyZones is about the number of polygons in the PISTON paper.
const manyZones = 5000

// A digest is an order-independent checksum of a set of visits.
type digest struct {
	visits int
	sum    uint64
}

func (d *digest) add(v nested.Visit) {
	d.visits++
	d.sum += (uint64(v.ID) + uint64(v.Zone)) * (uint64(v.First)<<20 + uint64(v.Last))
}

// visits times both tasks from polygons to visits. Its operation is a report.
func (t *targets) visits() error { return t.withPast(t.visitsIn) }

func (t *targets) visitsIn(p *past) (err error) {
	fleet, rows := p.fleet, p.rows
	var rings []geo.Ring
	var zones []geo.Region
	for i := range min(manyZones, fleet.Spec().Objects) {
		rings = append(rings, fleet.Zone(i))
		zones = append(zones, geo.Polygon{{Outline: rings[i]}})
	}
	var got, want digest
	loop := Task{Name: "nested loop", Run: func() (int, error) {
		want = digest{}
		nested.Visits(rows, rings, want.add)
		return len(rows), nil
	}}
	one := Task{
		Name: "engine",
		Run: func() (int, error) {
			got = digest{}
			for v, err := range p.engine.During(fleet.Time(0), fleet.Time(len(rows))).Visits(zones, 0) {
				if err != nil {
					return 0, err
				}
				got.add(nested.Visit{ID: v.ID, Zone: v.Zone, First: v.First, Last: v.Last})
			}
			return len(rows), nil
		},
		Verify: func() error {
			if got != want {
				return fmt.Errorf("%w: its %d visits are not the nested loop's %d", check.ErrWrong, got.visits, want.visits)
			}
			return nil
		},
	}
	all := one
	all.Threads = t.Report.Machine.Threads
	work := fmt.Sprintf("visits, %s reports, %s polygons", report.Count(float64(len(rows))), report.Count(float64(len(zones))))
	if t.rows, err = t.Compare(work, loop, one, all); err != nil {
		return err
	}
	for _, engine := range t.rows[1:] {
		t.Target(report.Target{
			Name: fmt.Sprintf("%s, threads %d against 1", work, engine.Threads), Figure: report.Ratio(t.rows[0], engine),
			Unit: "x", Limit: 10, Aim: 20, Detail: versus(engine, t.rows[0]),
		})
	}
	return nil
}

// tracks returns a fleet's first rounds in order of object and time.
func tracks(fleet *workload.Fleet, rounds int) []fixed.Row {
	objects := fleet.Spec().Objects
	rows := make([]fixed.Row, objects*rounds)
	for i := range rows {
		r := fleet.Report(i)
		rows[fleet.Object(i)*rounds+i/objects] = index.Row(&r)
	}
	return rows
}
