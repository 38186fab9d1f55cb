package report

import (
	"bytes"
	"encoding/csv"
	"strings"
	"testing"
	"time"
)

func TestPercentilesAreNearestRanks(t *testing.T) {
	var calls []time.Duration
	for i := range 2000 {
		calls = append(calls, time.Duration(2000-i))
	}
	if got, want := LatencyOf(calls), (Latency{2000, 1000, 1980, 1998, 2000}); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestARatioPairsItsRepetitions(t *testing.T) {
	got := Ratio(Row{Samples: []float64{10, 300, 40, 50}}, Row{Samples: []float64{1, 100, 10, 10}})
	if want := (Spread{Median: 4.5, Min: 3, Max: 10}); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAVerdictKnowsWhichWayIsBetter(t *testing.T) {
	for want, targets := range map[string][]Target{
		"MISSED":  {{Figure: SpreadOf(3.9), Limit: 4, Aim: 8}, {Figure: SpreadOf(129), Limit: 128, AtMost: true}},
		"met":     {{Figure: SpreadOf(4), Limit: 4, Aim: 8}, {Figure: SpreadOf(100), Limit: 256, AtMost: true}},
		"":        {{Figure: SpreadOf(0.5)}, {Figure: SpreadOf(0.5), Aim: 1}, {Figure: SpreadOf(3), AtMost: true}},
		"aim met": {{Figure: SpreadOf(8), Limit: 4, Aim: 8}, {Figure: SpreadOf(60), Limit: 128, Aim: 64, AtMost: true}},
	} {
		for _, target := range targets {
			if got := target.Verdict(); got != want {
				t.Errorf("%+v is %q, want %q", target, got, want)
			}
		}
	}
}

func TestNumbersAreBrief(t *testing.T) {
	got := strings.Join([]string{Count(0), Count(0.25), Count(950), Count(999.7), Count(1e7), Nanoseconds(1554), Nanoseconds(4e12)}, " ")
	if want := "0 0.25 950 1k 10M 1.55µs 4000s"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestCSVIsRectangularAndHoldsNoFormula(t *testing.T) {
	r := Report{Rows: []Row{{Workload: "=cmd()", Time: SpreadOf(5)}}, Targets: []Target{{Name: "update", Figure: SpreadOf(2), Limit: 3}}}
	var b bytes.Buffer
	if err := r.WriteCSV(&b); err != nil {
		t.Fatal(err)
	}
	lines, err := csv.NewReader(&b).ReadAll()
	if err != nil || len(lines) != 3 || lines[1][6] != "'=cmd()" || lines[2][len(lines[2])-1] != "MISSED" {
		t.Errorf("got %q, %v", lines, err)
	}
}
