package trackio_test

import (
	"bufio"
	"encoding/csv"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/trackio"
	"github.com/mmgrid/mmgrid/internal/workload"
)

var benchRows = flag.Int("rows", 10_000_000, "the rows of the large file in BenchmarkLoad")

// BenchmarkLoad loads a CSV file into an engine with history and default
// options, up to the answer of a first query about all of it. Beside that it
// times a plain loop that only parses the file, a reading that keeps nothing,
// and the load of the file's first tenth. Each time is the median of the iterations.
func BenchmarkLoad(b *testing.B) {
	for _, names := range []string{"numbers", "names"} {
		b.Run(names, func(b *testing.B) {
			rows := *benchRows
			large, small := writeFleet(b, rows, names == "names"), writeFleet(b, rows/10, names == "names")
			var plain, parse, load, tenth []float64
			for b.Loop() {
				plain = append(plain, seconds(b, func() (int, error) { return parsePlainly(large) }, rows))
				parse = append(parse, seconds(b, func() (int, error) { return readInto(b, large, func(*write.Batch) error { return nil }) }, rows))
				tenth = append(tenth, loadSeconds(b, small, rows/10))
				load = append(load, loadSeconds(b, large, rows))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(median(plain), "plain-s")
			b.ReportMetric(median(parse), "parse-s")
			b.ReportMetric(median(load), "load-s")
			b.ReportMetric(median(tenth), "tenth-s")
			b.ReportMetric(median(plain)/median(load), "plain/load")
			b.ReportMetric(median(load)/median(tenth), "load/tenth")
		})
	}
}

func median(times []float64) float64 { return slices.Sorted(slices.Values(times))[len(times)/2] }

func seconds(b *testing.B, run func() (rows int, err error), want int) float64 {
	runtime.GC()
	start := time.Now()
	if rows, err := run(); err != nil || rows != want {
		b.Fatalf("%d of %d rows: %v", rows, want, err)
	}
	return time.Since(start).Seconds()
}

func readInto(b *testing.B, path string, sink write.Sink) (int, error) {
	files, err := trackio.ReadPaths(b.Context(), []string{path}, trackio.Options{}, sink)
	if err != nil {
		return 0, err
	}
	return int(files[0].Reports), nil
}

func loadSeconds(b *testing.B, path string, rows int) float64 {
	e, err := engine.Open(engine.Options{})
	if err != nil {
		b.Fatal(err)
	}
	defer e.Close()
	return seconds(b, func() (int, error) {
		rows, err := readInto(b, path, backend.Into(e))
		if err == nil {
			_, err = e.During(geo.MinTime, geo.MaxTime).In(workload.Window(benchFleet().Point(0), 1)).Count()
		}
		return rows, err
	}, rows)
}

// benchFleet has as many objects as a day of a nation's AIS.
var benchFleet = sync.OnceValue(func() *workload.Fleet {
	spec := workload.Germany()
	spec.Objects = 20_000
	return workload.Must(spec)
})

func writeFleet(b *testing.B, rows int, named bool) string {
	path := filepath.Join(b.TempDir(), "fleet.csv")
	file, err := os.Create(path)
	if err != nil {
		b.Fatal(err)
	}
	out, fleet, n := bufio.NewWriterSize(file, 1<<20), benchFleet(), 0
	fmt.Fprintln(out, "id,time,lon,lat,speed,heading")
	for batch := range fleet.Batches(0, rows, 4096) {
		for _, r := range batch {
			line := out.AvailableBuffer()
			if named {
				line = append(line, "bus-"...)
			}
			line = strconv.AppendInt(line, int64(200_000_000+7919*fleet.Object(n)), 10)
			line = r.Time.Time().AppendFormat(append(line, ','), time.RFC3339)
			for _, v := range [][2]float64{{r.Point.X, 1e6}, {r.Point.Y, 1e6}, {r.Velocity.Speed, 10}, {r.Velocity.Heading, 10}} {
				line = trackio.AppendDecimal(append(line, ','), math.Round(v[0]*v[1])/v[1])
			}
			_, _ = out.Write(append(line, '\n')) // Flush repeats an error
			n++
		}
	}
	if err := errors.Join(out.Flush(), file.Sync(), file.Close()); err != nil {
		b.Fatal(err)
	}
	return path
}

// parsePlainly is the loop that a careful programmer would write for one known file.
func parsePlainly(path string) (rows int, err error) {
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	r := csv.NewReader(bufio.NewReaderSize(file, 256<<10))
	r.ReuseRecord = true
	var cells []string
	_, err = r.Read() // the header
	for ; err == nil; rows++ {
		if cells, err = r.Read(); errors.Is(err, io.EOF) {
			return rows, nil
		}
		if err == nil && cells[0][0] <= '9' {
			_, err = strconv.ParseUint(cells[0], 10, 63)
		}
		if err == nil {
			_, err = time.Parse(time.RFC3339, cells[1])
		}
		for i := 2; i < len(cells) && err == nil; i++ {
			_, err = strconv.ParseFloat(cells[i], 64)
		}
	}
	return rows, err
}
