package engine_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

// refusedOf gives an engine reports, so many at a time, and returns the indexes of those too fast.
func refusedOf(t *testing.T, reports []geo.Report, atOnce int) (refused []int) {
	t.Helper()
	e := open(t, engine.Options{MaxSpeed: 40})
	note := func(index int, err error) {
		if !errors.Is(err, engine.ErrTooFast) || !errors.Is(err, engine.ErrInvalid) || !strings.Contains(err.Error(), "m/s") {
			t.Fatalf("report %d: %v", index, err)
		}
		refused = append(refused, index)
	}
	for start := 0; start < len(reports); start += atOnce {
		if atOnce == 1 {
			if err := e.Update(reports[start]); err != nil {
				note(start, err)
			}
		} else if batch, ok := errors.AsType[*engine.BatchError](e.UpdateBatch(reports[start:min(start+atOnce, len(reports))])); ok {
			for _, r := range batch.Rejected {
				note(start+r.Index, r.Err)
			}
		}
	}
	if stats, n := e.Stats(), int64(len(refused)); stats.TooFast != n || stats.Rejected != n || stats.Reports != int64(len(reports))-n {
		t.Fatalf("%d were refused, but the figures are %+v", n, stats)
	}
	return refused
}

func TestMaxSpeedRefusesJumpsAndBelievesAnObjectThatIsElsewhere(t *testing.T) {
	for name, c := range map[string]struct {
		minutes []geo.Time
		xs      []float64
		refused []int
	}{
		"a spike":                    {[]geo.Time{0, 1, 2, 3}, []float64{0, 0.01, 9, 0.03}, []int{2}},
		"a wrong first report":       {[]geo.Time{0, 1, 2, 3, 4}, []float64{30, 0, 0.01, 0.02, 0.03}, []int{1, 2}},
		"spikes that disagree":       {[]geo.Time{0, 1, 2, 3, 4}, []float64{0, 5, 6, 7, 8}, []int{1, 2, 3, 4}},
		"spikes among good reports":  {[]geo.Time{0, 1, 2, 3, 4, 5}, []float64{0, 9, 0, 9, 0, 9}, []int{1, 3, 5}},
		"a spike sent thrice":        {[]geo.Time{0, 1, 1, 1}, []float64{0, 9, 9, 9}, []int{1, 2, 3}},
		"a late spike":               {[]geo.Time{0, 2, 1, 1}, []float64{0, 0.02, 9, 0.01}, []int{2}},
		"a late track from far away": {[]geo.Time{9, 0, 1, 2, 3, 10}, []float64{0, 9, 9, 9, 9, 0}, []int{1, 2}},
		"jitter at one time":         {[]geo.Time{0, 0, 0}, []float64{0, 0.0001, 0.01}, []int{2}},
		"over the antimeridian":      {[]geo.Time{0, 1}, []float64{179.995, -179.995}, nil},
	} {
		var reports []geo.Report
		for i, x := range c.xs {
			reports = append(reports, report(7, c.minutes[i]*60_000, x, 0))
		}
		for _, atOnce := range []int{1, 2, 100} {
			if got := refusedOf(t, reports, atOnce); !slices.Equal(got, c.refused) {
				t.Errorf("%s, %d at a time: refused %v, want %v", name, atOnce, got, c.refused)
			}
		}
	}
}

func TestAnObjectMayComeBackAnywhereAfterItsRemoval(t *testing.T) {
	e := open(t, engine.Options{MaxSpeed: 1})
	check(t, errors.Join(e.Update(report(1, 0, 0, 0)), e.Remove(1, 1), e.Update(report(1, 2, 90, 0))))
}

func TestTheOutliersOfObjectsThatHaveGoneAreFreed(t *testing.T) {
	const objects = 20_000
	growth := func(maxSpeed float64) int64 {
		e := open(t, engine.Options{MaxSpeed: maxSpeed, NoHistory: true})
		before := e.Stats().Memory
		for id := range geo.ID(objects) {
			check(t, e.Update(report(id, 0, 0, 0)))
			if err := e.Update(report(id, 1, 9, 0)); (err != nil) != (maxSpeed > 0) {
				t.Fatal(err)
			}
			check(t, e.Remove(id, 2))
		}
		return e.Stats().Memory - before
	}
	if extra := growth(1) - growth(0); extra > 20*objects {
		t.Errorf("the outliers take %d bytes", extra)
	}
}

func TestABadMaxSpeedIsNamed(t *testing.T) {
	for _, speed := range []float64{-1, math.NaN()} {
		if _, err := engine.Open(engine.Options{MaxSpeed: speed}); !errors.Is(err, engine.ErrInvalid) || !strings.Contains(err.Error(), "MaxSpeed") {
			t.Errorf("%v: %v", speed, err)
		}
	}
}
