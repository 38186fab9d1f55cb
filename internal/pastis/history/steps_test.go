package history

import (
	"slices"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/model/step"
)

// A stepRig is a core, and a query about the steps through a small box at 10,10.
type stepRig struct {
	*Core
	t     *testing.T
	query StepQuery
}

func newStepRig(t *testing.T) *stepRig {
	r := &stepRig{Core: NewCore(Config{Space: fixed.Earth, Workers: 1, ReadOnly: true}), t: t}
	t.Cleanup(r.Close)
	area, err := shape.Prepare(fixed.Earth, geo.Box{Min: geo.Point{X: 10, Y: 10}, Max: geo.Point{X: 10.01, Y: 10.01}})
	r.must(err)
	cutter := &step.Cutter{Space: fixed.Earth, From: 0, To: 1e6, Shape: area}
	r.query = StepQuery{From: cutter.From, To: cutter.To, Gap: 1e9, Filter: &query.Filter{Area: area}, Meets: cutter.Meets}
	return r
}

func (r *stepRig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *stepRig) add(id geo.ID, t geo.Time, x, y float64, arrival geo.Time) {
	pos, _ := fixed.Earth.Pos(geo.Point{X: x, Y: y})
	r.Append(0, []fixed.Row{{ID: id, Time: t, Pos: pos}}, arrival)
}

// addCrowd adds objects that creep about a square degree south of the box.
func (r *stepRig) addCrowd() {
	for i := range 20_000 {
		id := i % 2500
		r.add(geo.ID(100+id), geo.Time(i/2500*1000), 9.5+float64(id%50)/50+float64(i/2500)*1e-4, 9+float64(id/50)/50, 0)
	}
}

func (r *stepRig) want(ids ...geo.ID) {
	r.t.Helper()
	got, err := r.StepIDs(nil, &r.query)
	r.must(err)
	if slices.Sort(got); !slices.Equal(got, ids) {
		r.t.Fatalf("got %v, want %v", got, ids)
	}
}

// search returns the cells and the brackets of the query on a version.
func (r *stepRig) search(v *version) (cells int, suspects []geo.ID) {
	s, err := r.searchSteps(v, &r.query, forIDs, r.query.From)
	r.must(err)
	defer s.done()
	for _, b := range s.brackets {
		suspects = append(suspects, b.ID)
	}
	return len(s.hits), suspects
}

func (r *stepRig) version() *version {
	v, err := r.acquire()
	r.must(err)
	r.t.Cleanup(v.release)
	return v
}

func TestOneVeryLongStepWidensNoSearch(t *testing.T) {
	for name, seals := range map[string][]bool{"in the crowd's segment": {false, false}, "in one of its own": {true, false}, "across two": {false, true}} {
		t.Run(name, func(t *testing.T) {
			r := newStepRig(t)
			r.addCrowd()
			for i, x := range []float64{-60, 80} {
				if seals[i] {
					r.must(r.Seal())
				}
				r.add(1, geo.Time(i)*1e6, x, 10.005, 0)
				r.add(2, geo.Time(i)*1e6, x, x, 0)
				r.add(3, geo.Time(i)*1e6, x, 20-x*0.9, 0) // its box holds the window, but it misses that
			}
			r.must(r.Seal())
			r.want(1, 2)
			if cells, suspects := r.search(r.version()); cells > 8 || len(suspects) > 2 {
				t.Errorf("the search reads %d cells and looks up %v", cells, suspects)
			}
		})
	}
}

func TestASummaryCatchesUpWithRowsAndErasures(t *testing.T) {
	r := newStepRig(t)
	r.addCrowd()
	// Each goes round the box by a report that is in a segment of its own, as are the others.
	for i, p := range []geo.Point{{X: 0, Y: 10.005}, {X: 10, Y: 40}, {X: 20, Y: 10.005}} {
		for id := range geo.ID(3) {
			arrival := geo.Time(9000)
			if i == 1 && id == 0 {
				arrival = 0
				r.add(id, 1001, 20, 10.005, arrival) // Retention keeps an object's last row.
			}
			r.add(id, geo.Time(i)*1000, p.X, p.Y, arrival)
			r.must(r.Seal())
		}
	}
	r.want()
	r.must(r.Forget(2, 1000, 1000))
	r.want(2)
	r.must(r.Retain(500, func(geo.ID) bool { return false }))
	r.want(0, 2)
	r.add(2, 1500, 10, -40, 9000)
	r.want(0)
	for i := range 2 * fewFresh {
		r.add(geo.ID(5+i%2), geo.Time(i), 10.005, float64(i/2)*float64(i%2), 9000)
	}
	r.want(0, 6)
	r.must(r.Compact())
	r.want(0, 6)
	if r.summaryBytes.Load() == 0 {
		t.Error("the summaries take no memory")
	}
	if r.ShedSummaries(0); r.summaryBytes.Load() != 0 {
		t.Error("the summaries were not shed")
	}
	r.want(0, 6)
}

// The object passes through the box before and after the erasure, by steps of different sources.
func TestAQueryOnAnOldVersionSuspectsWhatHasBeenErasedSince(t *testing.T) {
	r := newStepRig(t)
	r.add(1, 0, 0, 10.005, 0)
	r.add(1, 2000, 30, 10.005, 0)
	r.must(r.Seal())
	r.add(1, 1000, 20, 10.005, 0)
	r.must(r.Seal())
	old := r.version()
	r.must(r.Forget(1, 1000, 1000))
	r.want(1)
	for i := range old.sources {
		old.sources[i].summary.current.Store(&stepSummary{gap: 2e9, erasures: 1, sizes: new(histogram)}) // as if each had missed it
	}
	if _, suspects := r.search(old); !slices.Contains(suspects, 1) {
		t.Error("the object is not looked up")
	}
}
