package command

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
)

func allFigures() (all []bench.Experiment) {
	for _, e := range bench.Figures() {
		if all = append(all, e.Parts...); len(e.Parts) == 0 {
			all = append(all, e)
		}
	}
	return all
}

func TestEveryFigureIsMeasuredJudgedAndListed(t *testing.T) {
	page, err := os.ReadFile("../../../../../docs/figures.md")
	if err != nil {
		t.Fatal(err)
	}
	// The fewest values about which a paper states something.
	values := map[string]string{
		"pgrid-12": "1,8", "pgrid-13": "0.5,32", "pgrid-14": "2000,8000", "pgrid-15": "1,2", "pgrid-16a": "10,160", "pgrid-16b": "50,100", "pgrid-16c": "1,16",
		"pgrid-16d": "5,50", "pgrid-16e": "100,200", "pgrid-17": "2000", "pastis-2": "2", "pastis-16": "2", "pastis-17": "4", "pastis-18": "16,64",
		"pastis-19": "2,10", "pastis-20": "2,10", "pastis-21": "200", "pastis-22": "200", "pastis-23": "4,16", "pastis-24": "3,12",
	}
	for _, e := range allFigures() {
		t.Run(e.Name, func(t *testing.T) {
			if !strings.Contains(string(page), "`mmbench figure "+e.Name+"`") {
				t.Error("docs/figures.md does not list it")
			}
			if testing.Short() && !slices.Contains([]string{"pgrid-12", "pgrid-13", "pastis-17"}, e.Name) {
				t.Skip("its concurrent code is that of other tests")
			}
			line := "figure " + e.Name + " --workload city --objects 200 --updates 200 --rounds 2"
			if e.Varies != "" {
				line += " --values " + values[e.Name]
			}
			r := results(t, line)
			needsCores := r.Machine.Threads == 1 && (e.Name == "pgrid-15" || e.Name == "pastis-16")
			if len(r.Claims) == 0 && !needsCores {
				t.Error("it gives no verdict")
			}
			for _, row := range r.Rows {
				if row.Experiment != e.Name || row.Checked == 0 && e.Name != "pgrid-17" {
					t.Errorf("row %+v", row)
				}
			}
			for _, measure := range slices.Concat(r.Figures[0].Parts, r.Figures[0].Also, []string{cmp.Or(r.Figures[0].Y, report.Rate)}) {
				if _, ok := r.Rows[0].Measure(measure); !ok {
					t.Errorf("it draws %q, which was not measured", measure)
				}
			}
		})
	}
}

func TestAStatementAboutAMissingIndexIsNotJudged(t *testing.T) {
	if r := results(t, "figure pgrid-11 pgrid-16c --workload city --objects 200 --index engine,pgrid"); len(r.Claims) > 0 || len(r.Figures) != 2 {
		t.Errorf("claims %+v of figures %+v", r.Claims, r.Figures)
	}
}

func TestLocalUpdatesFollowTheCells(t *testing.T) {
	// In 30 km of city, a cell of 100 km holds everything, and none of 4 m holds a car for 10 s.
	r := results(t, "figure pgrid-17 --workload city --objects 200 --interval 10s --values 4,100000")
	if small, large := r.Rows[0].Measures["local updates, %"].Median, r.Rows[1].Measures["local updates, %"].Median; small > 5 || large != 100 {
		t.Errorf("%v%% and %v%% are local", small, large)
	}
}

func TestASecondRunKeepsTheFirst(t *testing.T) {
	folder := t.TempDir()
	read := func(name string) string {
		text, err := os.ReadFile(filepath.Join(folder, name))
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	results(t, "figure pgrid-12 --workload city --objects 200 --values 1,8", "--out", folder)
	first := read("results.json") + read("results.csv") + read("pgrid-12.svg") + read("pgrid-12.png")
	if _, stderr, _ := mmbench(t, "show", filepath.Join(folder, "results.json"), "--out", folder); !strings.Contains(stderr, "results-2.json") {
		t.Errorf("the second run says %q", stderr)
	}
	if first != read("results.json")+read("results.csv")+read("pgrid-12.svg")+read("pgrid-12.png") || !strings.Contains(read("pgrid-12-run-2.svg"), "snapshotting") {
		t.Error("the second run changed the first's files, or lost the figure")
	}
}

func TestHelpStatesTheDefaultsThatARunTakes(t *testing.T) {
	stated := func(line, flag string) string {
		help, _, _ := mmbench(t, line+" --help")
		if strings.Contains(help, "default []") {
			t.Errorf("the help of %s has an empty default", line)
		}
		match := regexp.MustCompile(`--` + flag + ` .*\(default (.*)\)\n`).FindStringSubmatch(help)
		if match == nil {
			t.Fatalf("the help of %s has no default for --%s", line, flag)
		}
		return match[1]
	}
	for _, line := range []string{"window", "past", "threads", "figure pastis-18"} {
		r := results(t, line+" --objects 100 --rounds 2 --index engine")
		var values []string
		for _, row := range r.Rows {
			if v := strconv.FormatFloat(row.Value, 'f', -1, 64); !slices.Contains(values, v) {
				values = append(values, v)
			}
		}
		if got, want := stated(line, "values")+" on "+stated(line, "workload"), strings.Join(values, ",")+" on "+r.Rows[0].Workload; got != want {
			t.Errorf("the help of %s states %s, but it ran %s", line, got, want)
		}
	}
}
