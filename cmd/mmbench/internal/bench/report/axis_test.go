package report

import (
	"testing"

	"gonum.org/v1/plot"
)

func TestAnAxisHasEnoughLabelsAndHoldsItsData(t *testing.T) {
	for most := 0.003; most < 1e10; most *= 1.17 {
		for name, c := range map[string]struct {
			least float64
			mark  func(*plot.Axis, func(float64) string)
		}{"linear": {most / 2, linear}, "short decades": {most / 31, decades}, "long decades": {most / 1e6, decades}} {
			axis := plot.Axis{Min: c.least, Max: most}
			c.mark(&axis, Count)
			labels := map[string]bool{}
			for _, tick := range axis.Tick.Marker.Ticks(axis.Min, axis.Max) {
				labels[tick.Label] = true
			}
			if len(labels) < 5 || len(labels) > 16 || axis.Min > c.least || axis.Max < most {
				t.Fatalf("%s, %v to %v: the axis is %v to %v, with labels %v", name, c.least, most, axis.Min, axis.Max, labels)
			}
		}
	}
}

func TestZerosAndLonePointsCanBeDrawn(t *testing.T) {
	row := func(index string, value, pages float64) Row {
		return Row{Experiment: "sweep", Index: index, Value: value, Time: SpreadOf(5), Paged: true, PageReads: pages}
	}
	r := Report{Rows: []Row{row("a", 0, 0), row("a", 100, 0), row("b", 1, 0)}}
	if _, err := r.Save(t.TempDir()); err != nil {
		t.Error(err)
	}
}
