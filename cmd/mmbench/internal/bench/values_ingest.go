package bench

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/tuning"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// A valuedFeed gives a fleet's reports a text and a number that are constant, and a number of
// one decimal that changes with each report.
type valuedFeed struct {
	fleet   *workload.Fleet
	reports []geo.Report
	columns []geo.Column
	// drains has the number fall by 0.1 to 1.9 each time, in place of jumping anywhere.
	drains bool
}

func (f *valuedFeed) fill(first, n int) {
	f.reports = slices.Grow(f.reports[:0], n)[:n]
	f.fleet.Fill(f.reports, first)
	if f.columns == nil {
		f.columns = []geo.Column{{Name: "kind"}, {Name: "length"}, {Name: "battery"}}
	}
	kinds, lengths, batteries := f.columns[0].Texts[:0], f.columns[1].Numbers[:0], f.columns[2].Numbers[:0]
	for i, r := range f.reports {
		kinds, lengths = append(kinds, [...]string{"van", "car", "truck", "bicycle"}[r.ID%4]), append(lengths, float64(r.ID%300))
		batteries = append(batteries, f.battery(r.ID, first+i))
	}
	f.columns[0].Texts, f.columns[1].Numbers, f.columns[2].Numbers = kinds, lengths, batteries
}

// battery is never the same twice in a row.
func (f *valuedFeed) battery(id geo.ID, report int) float64 {
	round := uint64(report / f.fleet.Spec().Objects)
	random := (uint64(id) ^ round) * 0x9e3779b97f4a7c15 >> 32
	if f.drains {
		return float64(10_000-10*int(round)-int(random%10)) / 10
	}
	return float64(random%500*2+round%2) / 10
}

// apply gives the engine the reports in batches, with so many of the columns.
func (f *valuedFeed) apply(e *engine.Engine, batch, attributes int) error {
	some := slices.Clone(f.columns[:attributes])
	for start := 0; start < len(f.reports); start += batch {
		end := min(start+batch, len(f.reports))
		for i := range some {
			if c := &f.columns[i]; c.Texts != nil {
				some[i].Texts = c.Texts[start:end]
			} else {
				some[i].Numbers = c.Numbers[start:end]
			}
		}
		if err := e.UpdateBatchWith(f.reports[start:end], some...); err != nil {
			return err
		}
	}
	return nil
}

// verify checks the battery of the last report.
func (f *valuedFeed) verify(e *engine.Engine) error {
	last := len(f.reports) - 1
	r, want := f.reports[last], f.columns[2].Value(last)
	got, err := e.At(r.Time).Values(nil, r.ID, r.Time, want.Name)
	if err == nil && got[0] != want {
		return fmt.Errorf("%w: object %d has %v for %v", check.ErrWrong, r.ID, got[0], want)
	}
	return err
}

// ingestWithValues times rounds of reports with and without values, on all cores and with
// history. Each turn ends when all that it brought is sealed.
func (t *targets) ingestWithValues() (err error) {
	fleet, err := workload.New(t.Sized(workload.Texas().With(valuedObjects)))
	if err != nil {
		return err
	}
	var tasks []Task
	for _, attributes := range []int{3, 0} {
		e, settle, failure := t.openSettling(engine.Options{})
		if failure != nil {
			return failure
		}
		defer func() { err = errors.Join(err, e.Close()) }()
		feed, next, turn := &valuedFeed{fleet: fleet}, 0, cmp.Or(t.Rounds, 4)*fleet.Spec().Objects
		task := Task{Name: "engine (no values)", Threads: t.Report.Machine.Threads, Prepare: func() error {
			feed.fill(next, turn)
			next += turn
			return nil
		}, Run: func() (int, error) { return turn, cmp.Or(feed.apply(e, t.Batch, attributes), settle()) }}
		if attributes > 0 {
			task.Name, task.Verify = "engine", func() error { return feed.verify(e) }
		}
		tasks = append(tasks, task)
	}
	work := "ingest with three attributes, one changing, " + report.Count(float64(fleet.Spec().Objects))
	if t.rows, err = t.Compare(work, tasks...); err == nil {
		t.Target(report.Target{
			Name: work + ", against none", Figure: report.Ratio(t.rows[1], t.rows[0]), Unit: "x", Limit: 0.5, Detail: versus(t.rows[0], t.rows[1]),
		})
	}
	return err
}

// openSettling returns an engine, and what waits for its background work.
func (t *targets) openSettling(options engine.Options) (e *engine.Engine, settle func() error, err error) {
	tuning.Of(&options).Drain = &settle
	e, err = engine.Open(options)
	return e, settle, err
}

// valuesOnDisk compares stores of the same reports with no attribute, two that are constant, and
// one more that changes.
func (t *targets) valuesOnDisk() error {
	const objects, fewRounds, rounds = 10_000, 30, 300
	fleet, err := workload.New(t.Sized(workload.Texas().With(objects)))
	if err != nil {
		return err
	}
	n := float64(fleet.Spec().Objects)
	var bytes [6]float64
	for i, store := range [][2]int{{fewRounds, 0}, {fewRounds, 2}, {rounds, 0}, {rounds, 2}, {rounds, 3}, {rounds, 3}} {
		if bytes[i], err = t.storeWithValues(&valuedFeed{fleet: fleet, drains: i == 5}, store[0], store[1]); err != nil {
			return err
		}
	}
	few, many := (bytes[1]-bytes[0])/n/2, (bytes[3]-bytes[2])/n/2
	t.Target(report.Target{
		Name: "a constant value on disk, with ten times the reports", Figure: report.SpreadOf(many / few), Unit: "x", Limit: 1.2, AtMost: true,
		Detail: fmt.Sprintf("%.1f B an object with %d reports, %.1f B with %d", few, fewRounds, many, rounds),
	})
	for i, how := range []string{"jumps anywhere from 0 to 100", "falls by 0.1 to 1.9"} {
		t.Target(report.Target{
			Name: "a report's number on disk, which " + how, Figure: report.SpreadOf((bytes[4+i] - bytes[3]) / n / rounds), Unit: " B", Limit: 3, AtMost: true,
			Detail: fmt.Sprintf("one decimal; %d reports an object, at irregular milliseconds", rounds),
		})
	}
	return nil
}

// storeWithValues returns the bytes of a compacted store, less its segments of reports. Those
// hold no value, and differ from run to run by more than a constant takes.
func (t *targets) storeWithValues(feed *valuedFeed, rounds, attributes int) (float64, error) {
	dir, err := os.MkdirTemp("", "mmbench")
	if err != nil {
		return 0, err
	}
	defer os.RemoveAll(dir)
	e, err := engine.Open(engine.Options{Dir: dir})
	if err != nil {
		return 0, err
	}
	objects := feed.fleet.Spec().Objects
	for round := 0; round < rounds && err == nil; round++ {
		feed.fill(round*objects, objects)
		err = cmp.Or(t.step("storing"), feed.apply(e, t.Batch, attributes))
	}
	if err = cmp.Or(err, e.CompactContext(t.Context)); err == nil && attributes == len(feed.columns) {
		err = feed.verify(e)
	}
	err = errors.Join(err, e.Close())
	segments, unlisted := filepath.Glob(filepath.Join(dir, "0*.segment"))
	for _, path := range segments {
		err = errors.Join(err, os.Remove(path))
	}
	bytes, unread := sizeOf(dir)
	return float64(bytes), errors.Join(err, unlisted, unread)
}
