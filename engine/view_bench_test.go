package engine_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/tuning"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// flushed returns an engine at rest with a fleet's first rounds, and the time of the last report.
func flushed(b *testing.B, f *workload.Fleet, rounds int) (*engine.Engine, geo.Time) {
	var flush func() error
	options, reports := engine.Options{NoHistory: rounds == 1}, rounds*f.Spec().Objects
	tuning.Of(&options).Flush = &flush
	e := open(b, options)
	for batch := range f.Batches(0, reports, 4096) {
		check(b, e.UpdateBatch(batch))
	}
	check(b, flush())
	return e, f.Time(reports - 1)
}

func benchIDs(b *testing.B, name string, view func(i int) engine.View) {
	b.Run(name, func(b *testing.B) {
		ids, err := view(0).IDs(nil)
		hits := 0
		for i := 0; err == nil && b.Loop(); i++ {
			ids, err = view(i).IDs(ids[:0])
			hits += len(ids)
		}
		check(b, err)
		b.ReportMetric(float64(hits)/float64(b.N), "hits")
	})
}

// BenchmarkPolygon asks for one winding outline in a city of 1M objects, drawn with
// few vertices and with many, beside the circle of about its area.
func BenchmarkPolygon(b *testing.B) {
	e, _ := flushed(b, workload.Must(workload.City()), 1)
	centre := geo.Point{X: 13.405, Y: 52.52}
	for _, radius := range []float64{1000, 10_000} {
		circle := e.Now().In(geo.Circle{Center: centre, Radius: radius})
		benchIDs(b, fmt.Sprint(radius, "m/circle"), func(int) engine.View { return circle })
		half := workload.Square(centre, 2*radius).Max
		for _, vertices := range []int{50, 50_000} {
			outline := make(geo.Ring, vertices)
			for i := range outline {
				angle, reach := 2*math.Pi*float64(i)/float64(vertices), 1.0
				for wave := 3.0; wave < float64(vertices)/4; wave *= 3 {
					reach += math.Sin(wave*angle+wave) / (2 * wave)
				}
				outline[i] = geo.Point{X: centre.X + (half.X-centre.X)*reach*math.Cos(angle), Y: centre.Y + (half.Y-centre.Y)*reach*math.Sin(angle)}
			}
			polygon := geo.Polygon{{Outline: outline}}
			kept := e.Now().In(polygon)
			benchIDs(b, fmt.Sprint(radius, "m/", vertices, "/kept view"), func(int) engine.View { return kept })
			benchIDs(b, fmt.Sprint(radius, "m/", vertices, "/new view"), func(int) engine.View { return e.Now().In(polygon) })
		}
	}
}

// BenchmarkPredict asks what the index cannot settle as cheaply as a box at its own time.
func BenchmarkPredict(b *testing.B) {
	f := workload.Must(workload.Germany().With(1_000_000))
	e, now := flushed(b, f, 1)
	ahead := now.Add(time.Minute)
	benchIDs(b, "box", func(i int) engine.View { return e.Predict(ahead).In(f.Window(i, 4)) })
	benchIDs(b, "circle", func(i int) engine.View { return e.Predict(ahead).In(geo.Circle{Center: f.Point(i), Radius: 1128}) })
	benchIDs(b, "max age", func(i int) engine.View { return e.Predict(ahead).MaxAge(time.Hour).In(f.Window(i, 4)) })
	benchIDs(b, "interval", func(i int) engine.View { return e.PredictDuring(now, ahead).In(f.Window(i, 4)) })
	b.Run("nearest", func(b *testing.B) {
		for i := 0; b.Loop(); i++ {
			_, err := e.Predict(ahead).Nearest(nil, f.Point(i), 10)
			check(b, err)
		}
	})
	for _, horizon := range []time.Duration{2 * time.Minute, 10 * time.Minute} {
		benchIDs(b, fmt.Sprint("any time within ", horizon), func(i int) engine.View {
			return e.Predict(now + geo.Time(int64(i)*104_729%horizon.Milliseconds())).In(f.Window(i, 4))
		})
	}
}

// BenchmarkPairs joins a minute of the past and of the future of a city's fleet.
func BenchmarkPairs(b *testing.B) {
	e, now := flushed(b, workload.Must(workload.City().With(100_000)), 6)
	for name, v := range map[string]engine.View{
		"Now": e.Now(), "During": e.During(geo.MinTime, now).Gap(5 * time.Second), "PredictDuring": e.PredictDuring(now, now.Add(time.Minute)),
	} {
		b.Run(name, func(b *testing.B) {
			pairs := 0
			for b.Loop() {
				for _, err := range v.Pairs(10) {
					if pairs++; err != nil {
						b.Fatal(err)
					}
				}
			}
			b.ReportMetric(float64(pairs)/float64(b.N), "pairs")
		})
	}
}
