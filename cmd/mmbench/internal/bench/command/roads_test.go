package command

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/internal/workload"
)

func TestTheMethodsForRoadsAndThePastAnswerRightlyOnAnyInput(t *testing.T) {
	// A trace in which objects stand still, fall silent, report twice at once and cross the antimeridian.
	trace := "name,time,lon,lat\n"
	for i := range 400 {
		trace += fmt.Sprintf("ship-%d,%v,%v,%v\n", i%(3+i/40), workload.Start.Add(time.Duration(i/7)*time.Minute), 179.99*float64(1-i/90%2*2), float64(i%3)/1000)
	}
	path := filepath.Join(t.TempDir(), "ships.csv")
	if err := os.WriteFile(path, []byte(trace), 0o600); err != nil {
		t.Fatal(err)
	}
	inputs := [][]string{{"--objects", "200", "--rounds", "4"}, {"--trace", path}}
	if !testing.Short() {
		inputs = append(inputs, []string{"--workload", "world", "--objects", "200", "--rounds", "4"})
	}
	for _, experiment := range []string{"roads", "persistent"} {
		for _, input := range inputs {
			checked := map[string]bool{}
			for _, row := range results(t, experiment+" --index all", input...).Rows {
				checked[row.Index] = checked[row.Index] || row.Checked > 0
			}
			for _, kind := range Kinds() {
				if kind.Experiment == experiment && !checked[kind.Name] {
					t.Errorf("%s %v: %s was not checked", experiment, input, kind.Name)
				}
			}
		}
	}
}
