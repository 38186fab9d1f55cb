package journal_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

// BenchmarkSnapshotPause times the batches of one writer, first alone and then during a
// checkpoint and a backup. It has no history and fixed cells, since sealing and retuning
// have pauses of their own.
func BenchmarkSnapshotPause(b *testing.B) {
	for _, kind := range []string{"numbers", "names-and-tags"} {
		b.Run(kind, func(b *testing.B) {
			f, _ := texas()
			e := open(b, engine.Options{Dir: b.TempDir(), NoHistory: true, CellSize: 1000})
			ids := make([]geo.ID, *objects)
			for i := range ids {
				if ids[i] = geo.ID(i); kind != "numbers" {
					ids[i] = must(e.ID(fmt.Sprint("bus-", i)))
					check(b, e.Tag(ids[i], fmt.Sprint("line-", i%100)))
				}
			}
			batch, next := make([]geo.Report, batchSize), 0
			// writeUntil returns the batches' times, in ascending order.
			writeUntil := func(done func() bool) (times []time.Duration) {
				for ; len(times) == 0 || !done(); next += batchSize {
					f.Fill(batch, next)
					for i := range batch {
						batch[i].ID = ids[int(batch[i].ID)%len(ids)]
					}
					start := time.Now()
					check(b, e.UpdateBatch(batch))
					times = append(times, time.Since(start))
				}
				slices.Sort(times)
				return times
			}
			writeUntil(func() bool { return next > 2**objects })
			for b.Loop() {
				check(b, e.Compact())
				end := next + *objects
				alone := writeUntil(func() bool { return next > end })
				b.ReportMetric(alone[len(alone)/2].Seconds()*1e3, "median-ms")
				b.ReportMetric(alone[len(alone)-1].Seconds()*1e3, "alone-longest-ms")
				for name, save := range map[string]func() error{
					"checkpoint": e.Compact,
					"backup":     func() error { return e.Backup(filepath.Join(b.TempDir(), "copy")) },
				} {
					start, outcome := time.Now(), make(chan error, 1)
					go func() { outcome <- save() }()
					times := writeUntil(func() bool { return len(outcome) > 0 })
					check(b, <-outcome)
					b.ReportMetric(time.Since(start).Seconds(), name+"-s")
					b.ReportMetric(times[len(times)*99/100].Seconds()*1e3, name+"-p99-ms")
					b.ReportMetric(times[len(times)-1].Seconds()*1e3, name+"-longest-ms")
				}
			}
		})
	}
}
