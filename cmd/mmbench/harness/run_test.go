package harness_test

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/harness"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
)

// A log answers every query by brute force, from the public contract alone. It reads
// so many pages for each report as its parameter says.
type log struct {
	tracks         map[geo.ID][]geo.Report
	pages, forEach int64
}

var (
	_ harness.RangeQuerier     = (*log)(nil)
	_ harness.PositionsQuerier = (*log)(nil)
	_ harness.NearestQuerier   = (*log)(nil)
	_ harness.PastQuerier      = (*log)(nil)
	_ harness.AtQuerier        = (*log)(nil)
	_ harness.PredictQuerier   = (*log)(nil)
	_ harness.PageCounter      = (*log)(nil)
)

var logKind = harness.Kind{
	Name: "log", Gridded: true,
	Answers:    harness.Range | harness.Positions | harness.Nearest | harness.Past | harness.At | harness.Predict,
	Parameters: []harness.Parameter{{Name: "pages", Default: 2, Max: 8, Whole: true}},
	Open: func(c harness.Config) (harness.Index, error) {
		return &log{tracks: map[geo.ID][]geo.Report{}, forEach: int64(c.Parameters["pages"])}, nil
	},
}

func (l *log) Close() error { return nil }

func (l *log) Pages() (reads, writes int64) { return l.pages, 0 }

func (l *log) Update(_ int, batch []geo.Report) error {
	for _, r := range batch {
		l.tracks[r.ID], l.pages = append(l.tracks[r.ID], r), l.pages+l.forEach
	}
	return nil
}

func (l *log) matching(dst []geo.ID, matches func(track []geo.Report) bool) ([]geo.ID, error) {
	for id, track := range l.tracks {
		if matches(track) {
			dst = append(dst, id)
		}
	}
	return dst, nil
}

func (l *log) point(id geo.ID) geo.Point { return l.tracks[id][len(l.tracks[id])-1].Point }

func (l *log) Range(_ int, dst []geo.ID, box geo.Box) ([]geo.ID, error) {
	return l.matching(dst, func(track []geo.Report) bool { return inside(track[len(track)-1].Point, box) })
}

func (l *log) Positions(_ int, dst []engine.Position, box geo.Box) ([]engine.Position, error) {
	ids, err := l.Range(0, nil, box)
	for _, id := range ids {
		dst = append(dst, engine.Position{ID: id, Point: l.point(id)})
	}
	return dst, err
}

func (l *log) Nearest(_ int, dst []geo.ID, p geo.Point, k int) ([]geo.ID, error) {
	far := map[geo.ID]float64{}
	for id := range l.tracks {
		far[id] = geo.Earth.Distance(p, l.point(id))
	}
	ids := slices.SortedFunc(maps.Keys(far), func(a, b geo.ID) int { return cmp.Compare(far[a], far[b]) })
	return append(dst, ids[:min(k, len(ids))]...), nil
}

func (l *log) Past(_ int, dst []geo.ID, box geo.Box, from, to geo.Time) ([]geo.ID, error) {
	return l.matching(dst, func(track []geo.Report) bool {
		return slices.ContainsFunc(track, func(r geo.Report) bool { return from <= r.Time && r.Time <= to && inside(r.Point, box) })
	})
}

func (l *log) At(_ int, dst []geo.ID, box geo.Box, t geo.Time, maxAge time.Duration) ([]geo.ID, error) {
	return l.matching(dst, func(track []geo.Report) bool {
		for _, r := range slices.Backward(track) {
			if r.Time <= t {
				return r.Time >= t.Add(-maxAge) && inside(r.Point, box)
			}
		}
		return false
	})
}

func (l *log) Predict(_ int, dst []geo.ID, box geo.Box, t geo.Time) ([]geo.ID, error) {
	return l.matching(dst, func(track []geo.Report) bool { return inside(harness.Predicted(track[len(track)-1], nil, t), box) })
}

func run(t *testing.T, line string, kinds ...harness.Kind) (r report.Report, stderr string, status int) {
	t.Helper()
	var out, errs strings.Builder
	line += " --workload city --objects 100 --rounds 2 --repetitions 1 --query-time 10us --format json"
	if status = harness.Run(t.Context(), strings.Fields(line), &out, &errs, kinds...); status == 0 {
		if err := json.Unmarshal([]byte(out.String()), &r); err != nil {
			t.Fatal(err)
		}
	}
	return r, errs.String(), status
}

func TestARegisteredIndexJoinsEveryExperimentOnIndexes(t *testing.T) {
	for _, e := range bench.Experiments() {
		// These are of the engine's parts, of the machine, or of methods that are no Index.
		if slices.Contains([]string{"storage", "kernels", "fences", "floor", "pairs", "shapes", "tracks", "roads", "persistent"}, e.Name) {
			continue
		}
		if testing.Short() && e.Name != "service" { // only there do threads share it
			continue
		}
		line := e.Name + " --index log --threads 1 --window 50"
		if e.Name == "service" {
			line += " --values 1000000"
		}
		r, stderr, _ := run(t, line, logKind)
		if !slices.ContainsFunc(r.Rows, func(row report.Row) bool { return row.Index == "log" && row.Checked > 0 }) {
			t.Errorf("%s has no checked row of it: %s", e.Name, stderr)
		}
	}
}

func TestARegisteredIndexJoinsAFigureUnasked(t *testing.T) {
	r, stderr, _ := run(t, "figure pastis-23 --values 50 --queries range,positions,nearest,past,at,predict --k 5", logKind)
	rows := slices.DeleteFunc(r.Rows, func(row report.Row) bool { return row.Index != "log" })
	if len(rows) != 6 {
		t.Errorf("%d rows of it: %s", len(rows), stderr)
	}
}

func TestItsParametersAreSetAndItsPagesCounted(t *testing.T) {
	for line, want := range map[string][]float64{
		"operations": {2}, "operations --set pages=3": {3}, "operations --set log.pages=5 --set pages=3": {5},
		"sweep pages --values 0,7 --set pages=3": {0, 7}, "sweep pages": {1, 2, 4, 8},
	} {
		r, stderr, _ := run(t, line+" --index log", logKind)
		var got []float64
		for _, row := range r.Rows {
			if row.Work == "update" && row.Paged {
				got = append(got, row.PageReads)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: %v page reads for an update, want %v; %s", line, got, want, stderr)
		}
	}
}

// A forgetful index keeps each object's first position.
type forgetful struct{ table }

func (f forgetful) Update(_ int, batch []geo.Report) error {
	for _, r := range batch {
		if _, known := f.table[r.ID]; !known {
			f.table[r.ID] = r.Point
		}
	}
	return nil
}

func TestTheOracleFailsAWrongIndex(t *testing.T) {
	kind := harness.Kind{Name: "forgetful", Answers: harness.Range, Open: func(harness.Config) (harness.Index, error) { return forgetful{table{}}, nil }}
	if _, stderr, status := run(t, "--index forgetful --interval 10m --window 200", kind); status != 1 || !strings.Contains(stderr, "wrong answer") {
		t.Errorf("status %d: %s", status, stderr)
	}
}

func TestABadKindIsNamed(t *testing.T) {
	for says, spoil := range map[string]func(*harness.Kind){
		"starts with a letter":   func(k *harness.Kind) { k.Name = "a,b" },
		"is taken":               func(k *harness.Kind) { k.Name = "pgrid" },
		"no Open":                func(k *harness.Kind) { k.Open = nil },
		"one or more of":         func(k *harness.Kind) { k.Answers = 0 },
		"default n 3 is outside": func(k *harness.Kind) { k.Parameters = []harness.Parameter{{Name: "n", Default: 3}} },
		"listed twice":           func(k *harness.Kind) { k.Parameters = []harness.Parameter{{Name: "n"}, {Name: "n"}} },
		"returned no index":      func(k *harness.Kind) { k.Open = func(harness.Config) (harness.Index, error) { return nil, nil } },
		"lacks a method":         func(k *harness.Kind) { k.Open = func(harness.Config) (harness.Index, error) { return table{}, nil } },
	} {
		kind := logKind
		spoil(&kind)
		if _, stderr, status := run(t, "--index log", kind); status == 0 || !strings.Contains(stderr, says) {
			t.Errorf("status %d, and %q does not say %q", status, stderr, says)
		}
	}
}
