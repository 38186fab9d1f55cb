package command

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/spf13/pflag"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/internal/trackio"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// options are the flags of every experiment.
type options struct {
	bench.Settings
	traces      []string
	shapes      []string
	reading     trackio.Options
	queries     []string
	tuning      []string
	pin         string
	format, out string
	profile     string
}

func (o *options) declare(f *pflag.FlagSet) {
	f.SortFlags = false
	f.StringVar(&o.Workload, "workload", "", "germany, texas, city, world or hotspot")
	f.StringArrayVar(&o.traces, "trace", nil, "replay a trace `file` or folder instead of a workload; mmgrid's flags for files apply")
	f.IntVar(&o.Objects, "objects", 0, "number of objects")
	f.StringArrayVar(&o.shapes, "shapes", nil, "join a GeoJSON `file` with itself or, if given twice, with another, in place of generated shapes")
	f.Float64Var(&o.Scale, "scale", 0, "share of the workload's objects, instead of a number; 1 is the paper's")
	f.IntVar(&o.Rounds, "rounds", 0, "reports of each object before measuring")
	f.DurationVar(&o.Interval, "interval", 0, "time between an object's reports (default 10s)")
	f.Uint64Var(&o.Seed, "seed", 1, "seed of the workload")
	f.StringSliceVar(&o.queries, "queries", nil, "the `kinds` of query: range, positions, nearest, past, at, predict, predict-during; --k, --past, --max-age and --ahead add theirs")
	f.IntVar(&o.Ratio, "ratio", 0, "updates for each query of a mix (default 1000)")
	f.Float64Var(&o.Window, "window", 0, "area of a query's window in `km²` (default 4)")
	f.IntVar(&o.K, "k", 0, "neighbours that a query asks for (default 2000)")
	f.Float64Var(&o.Past, "past", 0, "`percent` of history that a past query covers (default 6)")
	f.DurationVar(&o.Ahead, "ahead", 0, "how far a prediction looks on average; each is between none and twice that (default 1m)")
	f.DurationVar(&o.MaxAge, "max-age", 0, "greatest age of a report that counts at a past instant (default 30s)")
	f.StringSliceVar(&o.Indexes, "index", nil, "the indexes to run, or all (default those that list marks as usual)")
	f.StringSliceVar(&o.tuning, "set", nil, "set an index's own parameter, as `[INDEX.]NAME=VALUE`; list --parameters shows them")
	f.IntSliceVar(&o.Threads, "threads", nil, "numbers of threads")
	f.StringVar(&o.pin, "pin", "yes", "pin threads to cores: yes, no or both")
	f.Float64Var(&o.CellSize, "cell-size", 0, "cell size in `metres` (default each index's own)")
	f.DurationVar(&o.SlotLength, "slot-length", 0, "length of a time slot (default each index's own)")
	f.StringVar(&o.Dir, "dir", "", "make stores in this `folder`, and remove them afterwards (default the temporary folder)")
	f.IntVar(&o.Batch, "batch", 4096, "reports in a call")
	f.IntVar(&o.Updates, "updates", 0, "reports in a repetition (default a round, up to 250,000)")
	f.DurationVar(&o.QueryTime, "query-time", 60*time.Millisecond, "length of a repetition that only asks")
	f.IntVar(&o.Repetitions, "repetitions", 5, "repetitions after the warm-up")
	f.StringVar(&o.format, "format", "table", "table, markdown, json or csv, on stdout")
	f.StringVar(&o.out, "out", "", "also write JSON, CSV, and SVG and PNG charts into this `folder`; a later run numbers its files")
	f.StringVar(&o.profile, "cpuprofile", "", "write a CPU profile to this `file`, with the tags index and work")
	for _, flag := range trackio.Flags {
		f.Func(flag.Name, flag.Usage, func(value string) error { return o.reading.Set(flag.Name, value) })
		f.Lookup(flag.Name).Hidden = true // mmgrid's help lists them
	}
}

// check refuses what no experiment can use, and completes the settings.
func (o *options) check(f *pflag.FlagSet) error {
	const most = 1e9
	for _, limit := range []struct {
		flag        string
		values      []float64
		least, most float64
	}{
		{"scale", floats(o.Scale), 1e-9, 100},
		{"objects", floats(o.Objects), 1, most},
		{"rounds", floats(o.Rounds), 1, 100_000},
		{"interval", floats(o.Interval.Seconds()), 0.001, 86_400},
		{"ratio", floats(o.Ratio), 1, most},
		{"window", floats(o.Window), 1e-6, most},
		{"k", floats(o.K), 1, most},
		{"past", floats(o.Past), 0.001, 100},
		{"ahead", floats(o.Ahead.Seconds()), 0.001, 86_400},
		{"max-age", floats(o.MaxAge.Seconds()), 0.001, most},
		{"threads", floats(o.Threads...), 1, bench.MaxThreads},
		{"cell-size", floats(o.CellSize), 1, most},
		{"slot-length", floats(o.SlotLength.Seconds()), 0.001, most},
		{"batch", floats(o.Batch), 1, most},
		{"updates", floats(o.Updates), 1, 1e8},
		{"query-time", floats(o.QueryTime.Seconds()), 1e-6, 60},
		{"repetitions", floats(o.Repetitions), 1, 1000},
		{"values", o.Values, 0.001, most},
	} {
		for _, v := range limit.values {
			if f.Changed(limit.flag) && (math.IsNaN(v) || v < limit.least || v > limit.most) {
				return fmt.Errorf("--%s %v is outside %v..%.0f", limit.flag, v, limit.least, limit.most)
			}
		}
	}
	if o.Pinned = map[string][]bool{"yes": {true}, "no": {false}, "both": {true, false}}[o.pin]; o.Pinned == nil {
		return fmt.Errorf("--pin %s is not yes, no or both", o.pin)
	}
	if !slices.Contains([]string{"table", "markdown", "json", "csv"}, o.format) {
		return fmt.Errorf("--format %s is not table, markdown, json or csv", o.format)
	}
	if len(o.shapes) > 2 {
		return errors.New("a join has two tables; give --shapes once or twice")
	}
	if len(o.traces) > 0 && slices.ContainsFunc([]string{"workload", "scale", "objects", "rounds", "interval"}, f.Changed) {
		return errors.New("a --trace is replayed whole; leave out --workload, --scale, --objects, --rounds and --interval")
	}
	for _, name := range o.queries {
		kind, ok := index.AbilityNamed(name)
		if !ok {
			return fmt.Errorf("--queries %s is not range, positions, nearest, past, at, predict or predict-during", name)
		}
		o.Queries = append(o.Queries, kind)
	}
	if o.Workload != "" {
		_, err := workload.Named(o.Workload)
		return err
	}
	return nil
}

func floats[N int | float64](numbers ...N) (all []float64) {
	for _, n := range numbers {
		all = append(all, float64(n))
	}
	return all
}
