package command

import (
	"encoding/json"
	"fmt"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/scan"
	"github.com/mmgrid/mmgrid/internal/workload"
)

const quick = " --repetitions 1 --query-time 10us --format json"

// mmbench runs a command line, and any further arguments as they are.
func mmbench(t *testing.T, line string, more ...string) (stdout, stderr string, status int) {
	t.Helper()
	var out, errs strings.Builder
	// The scan stands in for the peer, which this module does not have.
	kinds := Kinds()
	peer := scan.Kind
	peer.Name, peer.Historical = "rtree", true
	status = Program{Kinds: append(kinds, peer), Stdout: &out, Stderr: &errs}.Run(t.Context(), append(strings.Fields(line), more...)...)
	return out.String(), errs.String(), status
}

func results(t *testing.T, line string, more ...string) report.Report {
	t.Helper()
	stdout, stderr, status := mmbench(t, line+quick, more...)
	var r report.Report
	if err := json.Unmarshal([]byte(stdout), &r); status != 0 || err != nil || len(r.Rows) < 2 {
		t.Fatalf("mmbench %s: status %d, %d rows, %v\n%s", line, status, len(r.Rows), err, stderr)
	}
	return r
}

func TestEveryExperimentRuns(t *testing.T) {
	for _, e := range bench.Experiments() {
		t.Run(e.Name, func(t *testing.T) {
			line := e.Name + " --objects 300 --rounds 3 --threads 2 --index engine,pastis-adaptive"
			switch e.Name {
			case "k", "kernels":
				line += ",scan"
				line = strings.Replace(line, "pastis-adaptive,", "", 1)
			case "pairs":
				line += ",ego-join"
			case "fences", "standing":
				line += " --values 1,50"
			case "cells":
				line += " --values 20000,80000"
			}
			r := results(t, line)
			for _, row := range r.Rows {
				unchecked := e.Name == "floor" || row.Work == "load" || row.Index == "harness alone"
				unvaried := e.Varies == "" || row.Work == "single update, flat out"
				if row.Experiment != e.Name || row.Time.Median <= 0 || row.Checked == 0 && !unchecked || (row.Value == 0) != unvaried {
					t.Errorf("row %+v", row)
				}
			}
			if !strings.Contains(r.Notes[0], "was not measured") || r.Machine.Cores == 0 {
				t.Errorf("notes %q on machine %v", r.Notes, r.Machine)
			}
		})
	}
}

func TestEveryClaimIsTested(t *testing.T) {
	for _, e := range bench.Claims() {
		t.Run(e.Name, func(t *testing.T) {
			if r := results(t, "claim "+e.Name+" --objects 300"); len(r.Claims) == 0 {
				t.Error("it gives no verdict")
			}
		})
	}
}

func TestEveryTargetIsMeasured(t *testing.T) {
	if r := results(t, "targets --objects 300 --values 50000"); len(r.Targets) < max(81, len(bench.TargetRows())) {
		t.Errorf("%d targets: %+v", len(r.Targets), r.Targets)
	}
}

func TestResultsAreSavedAndCanBeShownAgain(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "new")
	results(t, "--objects 300 --threads 1,2 --pin both --index serial", "--out", folder)
	for _, name := range []string{"results.csv", "threads-germany-300-mix.svg"} {
		if text, err := os.ReadFile(filepath.Join(folder, name)); !strings.Contains(string(text), "serial (unpinned)") {
			t.Errorf("%s does not show the unpinned index: %v", name, err)
		}
	}
	file, err := os.Open(filepath.Join(folder, "threads-germany-300-mix.png"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if _, err := png.Decode(file); err != nil {
		t.Error(err)
	}
	for format, cell := range map[string]string{"table": "  serial", "markdown": "| serial"} {
		if table, stderr, _ := mmbench(t, "show --format "+format, filepath.Join(folder, "results.json")); strings.Count(table, cell) != 4 {
			t.Errorf("the table is\n%s%s", table, stderr)
		}
	}
}

func TestScalingAndServiceAreChartedAndLeaveNoStore(t *testing.T) {
	for line, chart := range map[string]string{
		"scaling --threads 1,2,8": "scaling-germany-300-speedup.svg",
		"service --values 200000": "service-germany-300-200k-reports-a-second.svg",
	} {
		out, stores := t.TempDir(), t.TempDir()
		results(t, line+" --objects 300", "--out", out, "--dir", stores)
		if text, err := os.ReadFile(filepath.Join(out, chart)); !strings.Contains(string(text), "range with positions") {
			t.Errorf("%s does not show the queries: %v", chart, err)
		}
		if left, err := os.ReadDir(stores); err != nil || len(left) > 0 {
			t.Errorf("mmbench %s left %v, %v", line, left, err)
		}
	}
}

func TestATraceIsReplayedInOrderOfTime(t *testing.T) {
	trace := "name,time,lon,lat\nbad,2024-01-01T00:00:00Z,13.4,95\n"
	fleet := workload.Must(workload.City().With(20))
	for object := range 20 {
		for i := range 50 {
			r := fleet.At(object, fleet.Time(20*i))
			trace += fmt.Sprintf("bus-%d,%v,%v,%v\n", object, r.Time, r.Point.X, r.Point.Y)
		}
	}
	path := filepath.Join(t.TempDir(), "buses.csv")
	if err := os.WriteFile(path, []byte(trace), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, experiment := range []string{"operations", "past --values 50"} {
		for _, row := range results(t, experiment, "--trace", path).Rows {
			if row.Workload != "buses.csv" || row.Objects != 20 {
				t.Errorf("row %+v", row)
			}
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for _, c := range []struct {
		line, says string
		status     int
	}{
		{"--threads 0", "--threads 0 is outside 1..1024", 2},
		{"--scale NaN", "--scale NaN is outside", 2},
		{"window --values -1", "--values -1 is outside", 2},
		{"--workload mars", "choose from germany", 2},
		{"--pin maybe", "yes, no or both", 2},
		{"--format xml", "table, markdown, json or csv", 2},
		{"thraeds", "threads", 2},
		{"targets speed", "the rows are update", 2},
		{"targets --threads 2", "sets its own --threads", 2},
		{"targets --window 2", "sets its own --window", 2},
		{"--queries join", "is not range, positions", 2},
		{"--past 101", "--past 101 is outside", 2},
		{"--set bucket", "is not NAME=NUMBER", 2},
		{"--set bucket=1", "bucket 1 is outside 2..4096", 2},
		{"--set bucket=NaN", "is outside", 2},
		{"--set bucket=2.5", "not a whole number", 2},
		{"--set engine.bucket=8", "no chosen index has", 2},
		{"sweep bucket --index engine", "no chosen index has", 2},
		{"sweep staleness --values 101", "outside 0..100", 2},
		{"figure pgrid-99", "choose from pgrid-11", 2},
		{"figure pgrid-12 pgrid-13 --values 1", "one figure at a time", 2},
		{"workload", "needs --out", 2},
		{"--trace a.csv --objects 5", "replayed whole", 2},
		{"--trace missing.csv", "missing.csv", 1},
		{"--index bx-tree", "choose from", 1},
		{"--index u-grid --threads 2", "one thread", 1},
		{"--objects 9 --cell-size 1 --index serial", "use larger cells", 1},
		{"service --objects 9 --dir missing", "missing", 1},
		{"show command_test.go", "results.json", 1},
	} {
		if stdout, stderr, status := mmbench(t, c.line); status != c.status || !strings.Contains(stderr, c.says) || stdout != "" {
			t.Errorf("mmbench %s: status %d, stdout %q, stderr %q", c.line, status, stdout, stderr)
		}
	}
}
