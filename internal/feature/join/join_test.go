package join

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/motion"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/oracle"
	"github.com/mmgrid/mmgrid/internal/oracle/draw"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func jobIn(space *fixed.Space, distance float64, workers int) Job {
	return Job{Space: space, Distance: distance, Workers: workers, Check: func() error { return nil }}
}

func eachJob(t *testing.T, jobs int, check func(*testing.T, *draw.Scene, Job)) {
	for _, scene := range draw.Scenes(1) {
		t.Run(scene.Name, func(t *testing.T) {
			space, _ := fixed.NewSpace(scene.Space)
			check(t, scene, jobIn(space, 0, 1))
			check(t, scene, jobIn(space, math.Inf(1), 2))
			for range jobs {
				check(t, scene, jobIn(space, scene.Distance()/float64(int(1)<<scene.IntN(6)), 1+scene.IntN(4)))
			}
		})
	}
}

func samePairs(t *testing.T, pairs Pairs, want []oracle.Pair) {
	t.Helper()
	var got []Pair
	for pair, err := range pairs {
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, pair)
	}
	slices.SortFunc(got, func(a, b Pair) int { return cmp.Or(cmp.Compare(a.A, b.A), cmp.Compare(a.B, b.B)) })
	for i, w := range want {
		if i >= len(got) || got[i].A != w.A || got[i].B != w.B || math.Abs(got[i].Distance-w.Distance) > 1e-9*w.Distance {
			t.Fatalf("%d pairs, want %d; number %d is %v, want %v", len(got), len(want), i, got[i:min(i+1, len(got))], w)
		}
	}
	if len(got) > len(want) {
		t.Fatalf("%v is one pair too many", got[len(want)])
	}
}

func TestPlacesAgreeWithTheOracle(t *testing.T) {
	eachJob(t, 12, func(t *testing.T, scene *draw.Scene, job Job) {
		world, p := oracle.New(scene.Space), scene.Point()
		var places []Place
		for id := range geo.ID(scene.IntN(1 << scene.IntN(10))) {
			p = scene.Near(p, [...]float64{0, 0.001, 0.05, 1}[scene.IntN(4)])
			pos, _ := job.Space.Pos(p)
			world.Update(geo.Report{ID: id, Point: p})
			places = append(places, Place{id, shape.XYOf(pos)})
		}
		samePairs(t, job.Places(places), world.Now(0).Pairs(job.Distance))
	})
}

func TestTracksAgreeWithTheOracle(t *testing.T) {
	eachJob(t, 15, func(t *testing.T, scene *draw.Scene, job Job) {
		world, points := oracle.New(scene.Space), make([]geo.Point, 1+scene.IntN(30))
		for i := range points {
			points[i] = scene.Point()
		}
		var rows []fixed.Row
		for now := geo.Time(-200); now < 200; now += geo.Time(scene.IntN(3)) {
			id := scene.IntN(len(points))
			points[id] = scene.Near(points[id], float64(scene.IntN(2))*0.2)
			pos, _ := job.Space.Pos(points[id])
			world.Update(geo.Report{ID: geo.ID(id), Time: now, Point: points[id]})
			rows = append(rows, fixed.Row{ID: geo.ID(id), Time: now, Pos: pos})
		}
		job.Gap = geo.Time(scene.Int64N(1 << scene.IntN(10)))
		samePairs(t, job.Tracks(rows), world.During(-200, 200).Gap(time.Duration(job.Gap)*time.Millisecond).Pairs(job.Distance))
	})
}

func TestPathsFindWhatANestedLoopFinds(t *testing.T) {
	eachJob(t, 10, func(t *testing.T, scene *draw.Scene, job Job) {
		sweep, pace := motion.Sweep{Space: job.Space, From: -20_000, To: 60_000}, 30*math.Pow(100, scene.Float64())
		movers := make([]Mover, scene.IntN(120))
		for i := range movers {
			state := fixed.State{PrevPos: fixed.Nowhere}
			state.Row.Pos, _ = job.Space.Pos(scene.Point())
			state.Row.Vel, _ = fixed.PackVel(scene.Velocity(pace / float64(1+scene.IntN(20)/19*30)))
			movers[i] = Mover{geo.ID(i), motion.Of(job.Space, state)}
		}
		var want []oracle.Pair
		loop := sweep
		for i, a := range movers {
			for _, b := range movers[i+1:] {
				if d := loop.Between(a.Path, b.Path); d <= job.Distance {
					want = append(want, oracle.Pair{A: a.ID, B: b.ID, Distance: d})
				}
			}
		}
		samePairs(t, job.Paths(movers, sweep), want)
	})
}

func TestADenseJoinStreamsAndStops(t *testing.T) {
	crowd := make([]Place, 100_000) // five thousand million pairs
	for i := range crowd {
		crowd[i].ID = geo.ID(i)
	}
	stop, job := errors.New("stop"), jobIn(fixed.Earth, 1, 4)
	var stopped atomic.Bool
	job.Check = func() error {
		if stopped.Load() {
			return stop
		}
		return nil
	}
	var last error
	pairs := 0
	for _, last = range job.Places(crowd) {
		stopped.Store(true)
		pairs++
	}
	if !errors.Is(last, stop) || pairs > 2*job.Workers*len(crowd) {
		t.Errorf("ended with %v after %d pairs", last, pairs)
	}
}

// BenchmarkPlaces joins uniform places of one density, with about one pair each.
func BenchmarkPlaces(b *testing.B) {
	for _, n := range []int{100_000, 1_000_000} {
		random, side, places := seeded.Rand(1, 1), 5000*math.Sqrt(float64(n)), make([]Place, n)
		for i := range places {
			places[i] = Place{geo.ID(i), shape.XY{X: math.Round(side * random.Float64()), Y: 1e9 + math.Round(side*random.Float64())}}
		}
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			pairs := 0
			for b.Loop() {
				for _, err := range jobIn(fixed.Earth, 50, 2).Places(places) {
					if err != nil {
						b.Fatal(err)
					}
					pairs++
				}
			}
			b.ReportMetric(float64(pairs)/float64(b.N), "pairs")
		})
	}
}
