package grid

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
	"github.com/mmgrid/mmgrid/internal/sys/simd"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// A traffic is a grid that a generated fleet reports to.
type traffic struct {
	*Core
	t     *testing.T
	fleet *workload.Fleet
}

func newTraffic(t *testing.T, objects int) traffic {
	c := NewCore(Config{Space: fixed.Earth, Shards: 1})
	t.Cleanup(c.Close)
	return traffic{c, t, workload.Must(workload.Germany().With(objects))}
}

func (r traffic) drive(round int) {
	n := r.fleet.Spec().Objects
	for batch := range r.fleet.Batches(round*n, (round+1)*n, 4096) {
		rows := make([]fixed.Row, len(batch))
		for i := range batch {
			must(r.t, fixed.Earth.Pack(&rows[i], &batch[i]))
		}
		apply(r.t, r.Core, rows...)
		must(r.t, r.WaitIdle())
	}
}

func (r traffic) predict(i int, at geo.Time) {
	area, err := shape.Prepare(fixed.Earth, r.fleet.Window(i, 4))
	must(r.t, err)
	w := motion.Window{From: at, To: at}
	w.West, w.South, w.East, w.North = area.Extent()
	_, err = r.Forecast(nil, nil, w, &query.Filter{Area: area}, geo.MinTime)
	must(r.t, err)
	must(r.t, r.WaitIdle())
}

func TestPagesStayWellFilledAsAFleetMoves(t *testing.T) {
	const objects, most = 150_000, 27
	r := newTraffic(t, objects)
	for round := range 6 {
		r.drive(round)
		r.predict(round, r.fleet.Time((round+1)*objects)+60_000)
	}
	if present, forecast := r.present.bytes()/objects, r.forecast.bytes()/objects; present > most || forecast > most || forecast == 0 {
		t.Errorf("an object takes %d bytes of the present's pages and %d of the forecast's", present, forecast)
	}
}

func TestTheForecastFollowsQueriesInTimeButDoesNotChaseScatteredOnes(t *testing.T) {
	const minute, queries = 60_000, 3000
	r := newTraffic(t, 20_000)
	r.drive(0)
	r.predict(0, workload.Start)
	for i := range queries {
		r.predict(i, workload.Start+60*minute)
	}
	settled := r.forecast.newest()
	if settled.projection.time != workload.Start+60*minute {
		t.Fatalf("the forecast is for %v", settled.projection.time)
	}
	rebuilds := 0
	for i := range queries {
		if r.predict(i, workload.Start+geo.Time(i*104_729%(120*minute))); r.forecast.newest() != settled {
			settled, rebuilds = r.forecast.newest(), rebuilds+1
		}
	}
	if rebuilds > 4 {
		t.Errorf("scattered queries caused %d rebuilds", rebuilds)
	}
}

// Each window has a corner within a step or two of where a path is, at any scale.
func TestThePrefilterNeverRejectsAPathInsideNorAcceptsOneOutside(t *testing.T) {
	space, err := fixed.NewSpace(geo.Plane(geo.Box{Max: geo.Point{X: 4e9, Y: 4e9}}))
	must(t, err)
	random, decided := seeded.Rand(7, 7), 0
	scale := func(least, most float64) float64 { return math.Exp2(least + (most-least)*random.Float64()) }
	for range 200_000 {
		limit := scale(-12, 4)
		p := &projection{space: space, eastward: scale(-3, 0), limits: [wild]float64{limit, limit, limit, limit}, scales: [wild]float64{fastest / limit}}
		angle, speed := 2*math.Pi*random.Float64(), limit*0.999*min(1.2*random.Float64(), 1)
		path := motion.Path{Pos: fixed.At(random.Uint32N(4e9), random.Uint32N(4e9)), VX: speed * math.Cos(angle) / p.eastward, VY: speed * math.Sin(angle)}
		when := geo.Time(scale(-1, 26))
		at := path.At(space, when)
		west, east := edges(random, at.X, scale(0, 31))
		south, north := edges(random, at.Y, scale(0, 31))
		area, err := shape.Prepare(space, geo.Box{Min: geo.Point{X: west, Y: south}, Max: geo.Point{X: east, Y: north}})
		must(t, err)

		var f prefilter
		class, word := p.project(path)
		rects := p.aim(nil, &f, class, motion.Window{From: when, To: when, West: west, South: south, East: east, North: north})
		f.acceptWithin(area)
		missing, unsure := simd.Classify([]fixed.Pos{word}, 1, &f.kernel)
		if inside := area.ContainsXY(at); inside && (missing != 0 || !fixed.Hull(rects).Contains(word)) || !inside && unsure == 0 {
			t.Fatalf("%+v at %d is at %v, and for %v..%v by %v..%v missing is %d and unsure %d", path, when, at, west, east, south, north, missing, unsure)
		}
		decided += int(missing + 1 - unsure)
	}
	if decided < 10_000 {
		t.Errorf("the prefilter decided only %d paths", decided)
	}
}

// edges returns an interval of about a length that has v in its middle, beside it, or at either end.
func edges(random *rand.Rand, v, length float64) (least, most float64) {
	length = math.Round(length)
	least = v + float64(random.IntN(3)-1) - []float64{0, length, math.Round(length / 2), math.Round(length / 2), -length}[random.IntN(5)]
	return least, least + length
}

func TestAPredictionAmongFewObjectsReadsFewRecords(t *testing.T) {
	for _, objects := range []int{300, 1000} {
		r := newTraffic(t, objects)
		r.drive(0)
		area, err := shape.Prepare(fixed.Earth, r.fleet.Window(0, 4))
		must(t, err)
		w := motion.Window{From: workload.Start + 60_000, To: workload.Start + 60_000}
		w.West, w.South, w.East, w.North = area.Extent()
		states, err := r.Forecast(nil, nil, w, &query.Filter{Area: area}, geo.MinTime)
		if must(t, err); len(states) > objects/4 {
			t.Errorf("%d of %d records were read", len(states), objects)
		}
	}
}
