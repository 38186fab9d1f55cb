package history

import (
	"cmp"
	"flag"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
)

var (
	benchShards = flag.Int("shards", 256, "the shards of BenchmarkLive")
	benchBatch  = flag.Int("batch", 4096, "the rows of each of its batches")
)

// A feed replays a recording over and over as the engine would: in batches sorted by shard,
// with other work in between that empties the caches.
type feed struct {
	recording
	core      *Core
	writing   sync.Mutex // stands for the shards' locks
	next      int
	batch     []fixed.Row
	elsewhere []byte
	took      []time.Duration
}

// send appends a batch and returns its newest time.
func (f *feed) send() (now geo.Time) {
	const linesPerRow = 3
	lap, at := f.next/len(f.rows), f.next%len(f.rows)
	f.batch = append(f.batch[:0], f.rows[at:min(at+*benchBatch, len(f.rows))]...)
	for i := range f.batch {
		f.batch[i].Time += geo.Time(lap) * 20_000
		now = max(now, f.batch[i].Time)
		f.elsewhere[(f.next+i)*linesPerRow*64%len(f.elsewhere)]++
		f.elsewhere[((f.next+i)*linesPerRow+1)*64%len(f.elsewhere)]++
		f.elsewhere[((f.next+i)*linesPerRow+2)*64%len(f.elsewhere)]++
	}
	f.next += len(f.batch)
	var ends []int
	for i, row := range f.batch {
		if i+1 == len(f.batch) || sharding.Of(row.ID, *benchShards) != sharding.Of(f.batch[i+1].ID, *benchShards) {
			ends = append(ends, i+1)
		}
	}
	start, first := time.Now(), 0
	f.core.Admit()
	f.writing.Lock()
	for _, end := range ends {
		f.core.Append(sharding.Of(f.batch[first].ID, *benchShards), f.batch[first:end], 0)
		first = end
	}
	f.writing.Unlock()
	f.took = append(f.took, time.Since(start))
	return now
}

// BenchmarkLive asks about the newest history once in 100,000 reports of ingest. Run it with -cpu 1.
func BenchmarkLive(b *testing.B) {
	const every = 100_000
	r := record(*benchObjects, 2)
	for batch := range slices.Chunk(r.rows, *benchBatch) {
		slices.SortStableFunc(batch, func(a, b fixed.Row) int {
			return cmp.Compare(sharding.Of(a.ID, *benchShards), sharding.Of(b.ID, *benchShards))
		})
	}
	filters, elsewhere := r.filters(), make([]byte, 32<<20)
	for n, q := range append(r.queries(nil), benchQuery{name: "unasked"}) {
		b.Run(q.name, func(b *testing.B) {
			for b.Loop() {
				f := &feed{recording: r, elsewhere: elsewhere}
				f.core = NewCore(Config{Space: fixed.Earth, Shards: *benchShards, Barrier: barrierOn(&f.writing)})
				var asked []time.Duration
				for i := 1; f.next < *benchRounds**benchObjects; {
					if now := f.send(); f.next >= i*every && q.ask != nil {
						ask, start := r.queries(f.core)[n].ask, time.Now()
						ask(i*7919%len(r.rows), now, &filters[i%len(filters)])
						asked, i = append(asked, time.Since(start)), i+1
					}
				}
				f.core.Close()
				mean, median, longest := spread(f.took)
				b.ReportMetric(float64(mean)/float64(*benchBatch), "ns/report")
				b.ReportMetric(float64(median)/float64(*benchBatch), "ns/report-median")
				b.ReportMetric(longest.Seconds()*1e3, "ms-longest-batch")
				if mean, median, _ := spread(append(asked, 0)); q.ask != nil {
					b.ReportMetric(mean.Seconds()*1e6, "µs/query")
					b.ReportMetric(median.Seconds()*1e6, "µs/query-median")
				}
			}
		})
	}
}

func spread(times []time.Duration) (mean, median, longest time.Duration) {
	slices.Sort(times)
	for _, t := range times {
		mean += t
	}
	return mean / time.Duration(len(times)), times[len(times)/2], times[len(times)-1]
}
