package main

import (
	"bytes"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// A fleet of 10,000 in time order, as DuckDB writes it by default.
const fleetFilesSQL = `create table t as select i % 10000 as id, timestamp '2024-03-25 08:00:00' + to_seconds(i // 1000) as time,
	round(-100 + hash(i % 10000) % 100000 / 20000 + i // 10000 * 0.0005 + random() * 0.0002, 6) as lon,
	round(30 + hash(i % 10000 + 77777) % 100000 / 20000 + random() * 0.0002, 6) as lat,
	round(random() * 30, 1) as speed, (random() * 359)::int as heading from range(6000000) r(i);
copy t to 'f.csv'; copy t to 'f.parquet'`

// BenchmarkFilesBesideDuckDB times whole commands on two threads: a count in a past window
// of 6M rows, beside DuckDB's, and a load of them all. Each time is the median of the iterations.
func BenchmarkFilesBesideDuckDB(b *testing.B) {
	if _, err := exec.LookPath("duckdb"); err != nil {
		b.Skip("there is no duckdb")
	}
	dir, times := b.TempDir(), map[string][]float64{}
	program := filepath.Join(dir, "mmgrid")
	if out, err := exec.CommandContext(b.Context(), "go", "build", "-o", program, ".").CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	run := func(name string, args ...string) []byte {
		command := exec.CommandContext(b.Context(), args[0], args[1:]...)
		command.Dir, command.Env = dir, append(command.Environ(), "GOMAXPROCS=2")
		start := time.Now()
		out, err := command.Output()
		if err != nil {
			b.Fatalf("%v: %v", args, err)
		}
		times[name] = append(times[name], time.Since(start).Seconds())
		return out
	}
	run("", "duckdb", "-c", fleetFilesSQL)
	const from, to = "2024-03-25T08:50:00", "2024-03-25T08:55:00"
	for b.Loop() {
		for _, format := range []string{"csv", "parquet"} {
			ours := run(format, program, "within", "f."+format, "--from", from, "--to", to, "--box=-99,31,-97,33", "--count")
			theirs := run("duckdb-"+format, "duckdb", "-csv", "-c", fmt.Sprintf(`set threads = 2; select count(distinct id) as count from 'f.%s'
				where time between '%s' and '%s' and lon between -99 and -97 and lat between 31 and 33`, format, from, to))
			if !slices.EqualFunc(bytes.Fields(ours), bytes.Fields(theirs), bytes.Equal) {
				b.Fatalf("got %q, and DuckDB %q", ours, theirs)
			}
			if all := run("load-"+format, program, "info", "f."+format, "--format", "json"); !strings.Contains(string(all), `"reports":6000000`) {
				b.Fatalf("got %s", all)
			}
		}
	}
	median := func(name string) float64 { return slices.Sorted(slices.Values(times[name]))[len(times[name])/2] }
	b.ReportMetric(0, "ns/op")
	for _, pair := range [][2]string{{"duckdb-csv", "csv"}, {"duckdb-parquet", "parquet"}, {"load-csv", "load-parquet"}} {
		b.ReportMetric(median(pair[1]), pair[1]+"-s")
		b.ReportMetric(median(pair[0])/median(pair[1]), pair[0]+"/"+pair[1])
	}
}
