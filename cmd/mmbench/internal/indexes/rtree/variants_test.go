package rtree_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/bottomup"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/concurrent"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/dbrtree"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/lugrid"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/qutrade"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rrtree"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/rstar"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/stamped"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/tolerant"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/workload"
)

type settings = map[string]float64

var variants = []struct {
	kind index.Kind
	each []settings
}{
	{rstar.Kind, []settings{{}, {"heuristics": 0}}},
	{bottomup.LBU, []settings{{}, {"epsilon": 300, "heuristics": 0}}},
	{bottomup.GBU, []settings{{}, {"theta": 0, "climb": 1, "companions": 9, "table-on-disk": 0}}},
	{rrtree.Kind, []settings{{"pending": 0}, {"pending": 40, "piggyback": 1}, {"pending": 70, "piggyback": 0}}},
	{stamped.RUM, []settings{{"inspection": 0}, {"inspection": 2}}},
	{stamped.RSB, []settings{
		{"pending": 0, "flush": 0, "inspection": 1}, {"pending": 50, "flush": 1, "underflow-slack": 0},
		{"pending": 20, "flush": 2, "overflow-slack": 1, "grid": 3}, {"flush": 3, "underflow-slack": 1, "inspection": 0.5},
	}},
	{lugrid.Kind, []settings{{"pending": 0}, {"pending": 30, "inspection": 0}, {"inspection": 1}}},
	{qutrade.Kind, []settings{{"preset": 0}, {"preset": 1}, {"preset": 2}, {"preset": 3}}},
	{tolerant.Lazy, []settings{{}, {"alpha": 0}}},
	{tolerant.CT, []settings{
		{"training": 150, "stay-time": 15, "remove-rate": 0.01}, {"training": 1, "stay-time": 0, "stay-area": 1e6, "remove-rate": 0.02},
	}},
	{dbrtree.Kind, []settings{{}, {"inner-buffers": 0}}},
	{concurrent.Splitting, []settings{{"leaf": 16}}},
	{concurrent.SplitFree, []settings{{"leaf": 16}}},
}

const (
	objects = 600
	steps   = 100 // of a batch and two queries
)

// A step is a batch, and what must be found after it.
type step struct {
	batch           []geo.Report
	box             geo.Box
	k               int
	inside, nearest *check.Expectation
}

// script makes objects drive, stand, return to an earlier place, and gather on one
// point or in a corner, at uneven rates, as those of a trace do.
func script(t *testing.T, random *rand.Rand, fleet *workload.Fleet) (all []step) {
	oracle, err := check.New(objects, false, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer oracle.Close()
	corner, places := fleet.Spec().Bounds.Min, make([][2]geo.Point, objects)
	for n := range steps {
		s := step{box: fleet.Window(n, 4*random.Float64()), k: 1 + random.IntN(40)}
		for range 80 {
			object := int(objects * math.Pow(random.Float64(), 1.5))
			r, last := fleet.At(object, workload.Start+geo.Time(n)*5000), &places[object]
			switch habit := random.IntN(10); {
			case last[1] == geo.Point{}:
			case n/20 == 3 && habit < 8:
				r.Point = workload.Round(geo.Point{X: corner.X + 0.001*random.Float64(), Y: corner.Y + 0.001*random.Float64()})
			case habit == 0:
				r.Point = last[1]
			case habit == 1:
				r.Point = fleet.Point(0)
			case object%2 == 0:
				r.Point = last[0]
			}
			*last, s.batch = [2]geo.Point{r.Point, last[0]}, append(s.batch, r)
		}
		if n%10 == 0 {
			s.box = fleet.Window(n, 100)
		}
		oracle.Apply(s.batch)
		oracle.Begin(nil)
		s.inside, s.nearest = oracle.Range(s.box), oracle.Nearest(s.box.Min, s.k)
		all = append(all, s)
	}
	return all
}

func TestEveryVariantAnswersRightlyUnderEachPolicy(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs on one thread")
	}
	spec := workload.City().With(objects)
	spec.Bounds = workload.Square(workload.Round(spec.Bounds.Min), 3000)
	fleet := workload.Must(spec)
	all := script(t, seeded.Rand(7, 8), fleet)
	for _, v := range variants {
		t.Run(v.kind.Name, func(t *testing.T) {
			for _, parameters := range v.each {
				parameters["page"] = 256
				c := index.Config{Threads: 1, Objects: objects, Bounds: spec.Bounds, Parameters: parameters, Roads: func() [][2]geo.Point { return fleet.Roads(1e4) }}
				if err := play(v.kind, c, all); err != nil {
					t.Errorf("%v: %v", parameters, err)
				}
			}
		})
	}
}

func play(kind index.Kind, c index.Config, all []step) error {
	x, err := kind.Open(c)
	if err != nil {
		return err
	}
	defer x.Close()
	for n, s := range all {
		err := x.Update(0, s.batch)
		found, failure := x.(index.RangeQuerier).Range(0, nil, s.box)
		err = errors.Join(err, failure, s.inside.Verify(found))
		if near, ok := x.(index.NearestQuerier); ok {
			found, failure = near.Nearest(0, nil, s.box.Min, s.k)
			err = errors.Join(err, failure, s.nearest.Verify(found))
		}
		if err != nil {
			return fmt.Errorf("step %d: %w", n, err)
		}
	}
	if paged, ok := x.(index.PageCounter); ok {
		if reads, writes := paged.Pages(); reads == 0 || writes == 0 {
			return fmt.Errorf("%d pages were read and %d written", reads, writes)
		}
	}
	return nil
}

func TestAnUpdateInPlaceCostsWhatItsPaperSays(t *testing.T) {
	fleet := workload.Must(workload.City().With(objects))
	for _, c := range []struct {
		kind          index.Kind
		reads, writes int64
	}{{bottomup.LBU, 2, 1}, {bottomup.GBU, 2, 1}, {tolerant.Lazy, 1, 1}, {tolerant.CT, 1, 1}, {qutrade.Kind, 0, 0}} {
		x, err := c.kind.Open(index.Config{Threads: 1, Objects: objects, Bounds: fleet.Spec().Bounds, Parameters: settings{"page": 256, "buffer": 0}})
		if err != nil {
			t.Fatal(err)
		}
		err = x.Update(0, fleet.Round(0))
		reads, writes := x.(index.PageCounter).Pages()
		err = errors.Join(err, x.Update(0, fleet.Round(0)))
		if r, w := x.(index.PageCounter).Pages(); r-reads != c.reads*objects || w-writes != c.writes*objects {
			t.Errorf("%s: %d updates read %d pages and wrote %d", c.kind.Name, objects, r-reads, w-writes)
		}
		if err = errors.Join(err, x.Close()); err != nil {
			t.Fatal(err)
		}
	}
}
