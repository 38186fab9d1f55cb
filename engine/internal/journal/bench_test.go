package journal_test

// Each benchmark is one run over the workload of the PASTIS paper, and reports
// its figures as metrics. Give -benchtime 1x; -objects 1000000 is the full size.

import (
	"flag"
	"fmt"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/sys/offheap"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
	"github.com/mmgrid/mmgrid/internal/workload"
)

var (
	objects   = flag.Int("objects", 100_000, "the size of the benchmarks' fleet, of which each object reports 100 times")
	limitFlag = flag.Float64("bytes-a-report", 12.4, "the size of the data, of which BenchmarkMemoryLimit allows a quarter")
)

const batchSize = 4096

func texas() (f *workload.Fleet, reports int) {
	spec := workload.Texas().With(*objects)
	return workload.Must(spec), spec.Objects * spec.Rounds
}

// inBatches calls do on every core with the batches of n reports, in about their order.
func inBatches(n int, do func(batch []geo.Report, first int) error) error {
	buffers := make([][batchSize]geo.Report, runtime.GOMAXPROCS(0))
	return parallel.Each(len(buffers), (n+batchSize-1)/batchSize, func(worker, i int) error {
		return do(buffers[worker][:min(batchSize, n-i*batchSize)], i*batchSize)
	})
}

// ingest returns how long it takes until n reports are in an engine and stable.
func ingest(b *testing.B, e *engine.Engine, n int, fill func(batch []geo.Report, first int)) time.Duration {
	start := time.Now()
	check(b, inBatches(n, func(batch []geo.Report, first int) error {
		fill(batch, first)
		return e.UpdateBatch(batch)
	}))
	check(b, e.Sync())
	return time.Since(start)
}

func sizeOf(dir string) (bytes int64) {
	for _, entry := range must(os.ReadDir(dir)) {
		bytes += must(entry.Info()).Size()
	}
	return bytes
}

// BenchmarkIngest compares a store with memory. The reports are generated
// beforehand, as that would hide part of the difference.
func BenchmarkIngest(b *testing.B) {
	f, n := texas()
	tape := offheap.Make[fixed.Row](n, -1)
	defer tape.Free()
	check(b, inBatches(n, func(batch []geo.Report, first int) (err error) {
		f.Fill(batch, first)
		for i := 0; i < len(batch) && err == nil; i++ {
			err = fixed.Earth.Pack(&tape.Items[first+i], &batch[i])
		}
		return err
	}))
	replay := func(batch []geo.Report, first int) {
		for i := range batch {
			batch[i] = fixed.Earth.Report(tape.Items[first+i])
		}
	}
	for b.Loop() {
		options := engine.Options{Dir: b.TempDir()}
		e := open(b, options)
		durable := ingest(b, e, n, replay)
		start := time.Now()
		snapshot := open(b, reading(options))
		b.ReportMetric(time.Since(start).Seconds(), "replay-s")
		check(b, snapshot.Close())

		start = time.Now()
		check(b, e.Close())
		closing := time.Since(start)

		start = time.Now()
		e = open(b, options)
		reopen := time.Since(start)
		if stats := e.Stats(); stats.Reports != int64(n) || stats.Objects != *objects {
			b.Fatalf("the store has %+v", stats)
		}
		check(b, e.Close())

		e = open(b, engine.Options{})
		volatile := ingest(b, e, n, replay)
		check(b, e.Close())

		b.ReportMetric(float64(sizeOf(options.Dir))/float64(n), "B/report")
		b.ReportMetric(float64(n)/1e6/durable.Seconds(), "durable-M/s")
		b.ReportMetric(float64(n)/1e6/volatile.Seconds(), "memory-M/s")
		b.ReportMetric(volatile.Seconds()/durable.Seconds(), "durable/memory")
		b.ReportMetric(closing.Seconds(), "close-s")
		b.ReportMetric(reopen.Seconds(), "reopen-s")
		b.ReportMetric(reopen.Seconds()/durable.Seconds(), "reopen/ingest")
	}
}

// anonymous returns the bytes of the process that are in memory and in no file.
func anonymous() (bytes int64) {
	status, _ := os.ReadFile("/proc/self/status")
	_, rest, _ := strings.Cut(string(status), "RssAnon:")
	_, _ = fmt.Sscan(rest, &bytes) // It stays 0 where the system does not tell.
	return bytes << 10
}

// BenchmarkMemoryLimit watches the memory of the whole process.
func BenchmarkMemoryLimit(b *testing.B) {
	if anonymous() == 0 {
		b.Skip("this system does not tell a process's anonymous memory")
	}
	f, n := texas()
	limit := int64(*limitFlag * float64(n) / 4)
	for b.Loop() {
		debug.FreeOSMemory()
		done, peaks := make(chan struct{}), make(chan int64)
		go func() {
			for peak := int64(0); ; peak = max(peak, anonymous()) {
				select {
				case <-time.After(5 * time.Millisecond):
				case <-done:
					peaks <- peak
					return
				}
			}
		}()
		dir := b.TempDir()
		e := open(b, engine.Options{Dir: dir, MemoryLimit: limit})
		took := ingest(b, e, n, f.Fill)
		for i := range 1000 {
			must(e.During(geo.MinTime, geo.MaxTime).In(f.Window(i, 4)).Count())
		}
		check(b, e.Close())
		close(done)
		b.ReportMetric(float64(limit)/1e6, "limit-MB")
		b.ReportMetric(float64(<-peaks)/float64(limit), "peak/limit")
		b.ReportMetric(float64(sizeOf(dir))/float64(n), "B/report")
		b.ReportMetric(float64(n)/1e6/took.Seconds(), "M/s")
	}
}

// BenchmarkLongHistory asks the same queries of two reopened stores, of which
// one has the first tenth of the other's reports.
func BenchmarkLongHistory(b *testing.B) {
	f, n := texas()
	var stores [2]*engine.Engine
	for i, reports := range []int{n / 10, n} {
		options := engine.Options{Dir: b.TempDir()}
		e := open(b, options)
		ingest(b, e, reports, f.Fill)
		check(b, e.Close())
		stores[i] = open(b, options)
	}
	from, to := f.Time(n/25), f.Time(n/14)
	views := map[string]func(*engine.Engine) engine.View{
		"during": func(e *engine.Engine) engine.View { return e.During(from, to) },
		"at":     func(e *engine.Engine) engine.View { return e.At(to) },
	}
	const queries, turns = 1000, 7
	windows := make([]geo.Box, queries)
	for i := range windows {
		windows[i] = f.Window(i, 4)
	}
	for b.Loop() {
		for name, view := range views {
			best, found := [2]time.Duration{math.MaxInt64, math.MaxInt64}, [2]int{}
			var ids []geo.ID
			for turn := range 2 * turns {
				start := time.Now()
				for _, window := range windows {
					ids = must(view(stores[turn%2]).In(window).IDs(ids[:0]))
					found[turn%2] += len(ids)
				}
				best[turn%2] = min(best[turn%2], time.Since(start))
			}
			if found[0] != found[1] || found[0] == 0 {
				b.Fatalf("%s found %v objects", name, found)
			}
			b.ReportMetric(float64(best[1].Microseconds())/queries, name+"-µs")
			b.ReportMetric(best[1].Seconds()/best[0].Seconds(), name+"-long/short")
		}
	}
}
