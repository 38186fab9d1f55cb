package history

import (
	"flag"
	"slices"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/query"
	"github.com/mmgrid/mmgrid/internal/model/shape"
	"github.com/mmgrid/mmgrid/internal/workload"
)

var (
	benchObjects = flag.Int("objects", 100_000, "the size of the benchmarks' fleet")
	benchRounds  = flag.Int("rounds", 30, "how often each of its objects reports")
)

// A recording is the PASTIS workload in its stored form.
type recording struct {
	fleet *workload.Fleet
	rows  []fixed.Row
}

func record(objects, rounds int) recording {
	r := recording{workload.Must(workload.Texas().With(objects)), make([]fixed.Row, objects*rounds)}
	for i := range r.rows {
		report := r.fleet.Report(i)
		succeed(fixed.Earth.Pack(&r.rows[i], &report))
	}
	return r
}

// BenchmarkTexas ingests on one shard, and then asks about 4 km² windows.
func BenchmarkTexas(b *testing.B) {
	r := record(*benchObjects, *benchRounds)
	var c *Core
	b.Run("ingest", func(b *testing.B) {
		var stall time.Duration
		for b.Loop() {
			if c != nil {
				c.Close()
			}
			c = NewCore(Config{Space: fixed.Earth})
			for batch := range slices.Chunk(r.rows, 1024) {
				start := time.Now()
				c.Append(0, batch, 0)
				stall = max(stall, time.Since(start))
			}
			succeed(c.Flush())
		}
		b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(r.rows)), "ns/report")
		b.ReportMetric(float64(c.Stats().Resident)/float64(len(r.rows)), "B/report")
		b.ReportMetric(stall.Seconds()*1000, "ms-longest-batch")
	})
	if c != nil {
		defer c.Close()
		r.ask(b, c)
	}
}

const benchInterval = 60_000

// A benchQuery asks about the time up to t, and returns the size of the answer.
type benchQuery struct {
	name string
	ask  func(i int, t geo.Time, f *query.Filter) int
}

func (r recording) queries(c *Core) []benchQuery {
	const interval, maxAge = benchInterval, 30_000
	var (
		ids  []geo.ID
		rows []fixed.Row
	)
	return []benchQuery{
		{"range", func(_ int, t geo.Time, f *query.Filter) int {
			ids = must(c.IDs(ids[:0], t-interval, t, f))
			return len(ids)
		}},
		{"reports", func(_ int, t geo.Time, f *query.Filter) int { return len(allRows(c, t-interval, t, f)) }},
		{"at", func(_ int, t geo.Time, f *query.Filter) int {
			rows = must(c.At(rows[:0], t-maxAge, t, f))
			return len(rows)
		}},
		{"nearest", func(i int, t geo.Time, _ *query.Filter) int {
			ruler := fixed.Earth.Ruler(r.fleet.Point(i))
			succeed(c.Nearest(t-interval, t, &query.Filter{}, &ruler, knn.NewTopK(10, nil)))
			return 10
		}},
		{"nearest-at", func(i int, t geo.Time, _ *query.Filter) int {
			ruler := fixed.Earth.Ruler(r.fleet.Point(i))
			succeed(c.NearestAt(t-maxAge, t, &query.Filter{}, &ruler, knn.NewTopK(10, nil)))
			return 10
		}},
		{"track", func(i int, _ geo.Time, _ *query.Filter) int {
			return len(allRows(c, geo.MinTime, geo.MaxTime, &query.Filter{IDs: []geo.ID{r.rows[i].ID}}))
		}},
	}
}

func (r recording) filters() []query.Filter {
	filters := make([]query.Filter, 4096)
	for i := range filters {
		filters[i].Area = must(shape.Prepare(fixed.Earth, r.fleet.Window(i, 4)))
	}
	return filters
}

func (r recording) ask(b *testing.B, c *Core) {
	filters := r.filters()
	b.Run("all-tracks", func(b *testing.B) {
		for b.Loop() {
			tracks := must(c.Tracks(geo.MinTime, geo.MaxTime, &query.Filter{}))
			for part := range tracks.Parts() {
				succeed(tracks.Read(part, func([]fixed.Row) bool { return true }))
			}
		}
		b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(r.rows)), "ns/report")
	})
	first, last := r.rows[0].Time+benchInterval, r.rows[len(r.rows)-1].Time
	for _, q := range r.queries(c) {
		b.Run(q.name, func(b *testing.B) {
			found := 0
			for n := 0; b.Loop(); n++ {
				i := n % len(filters)
				found += q.ask(i, first+geo.Time(n)*7919%(last-first), &filters[i])
			}
			b.ReportMetric(float64(found)/float64(b.N), "found")
		})
	}
}
