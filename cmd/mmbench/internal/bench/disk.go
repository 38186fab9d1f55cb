package bench

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/mmgrid"
	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/sys/parallel"
	"github.com/mmgrid/mmgrid/internal/workload"
)

const (
	// diskRounds is five minutes of reports. What a store keeps for each object is
	// spread over them, so a longer history only lowers the figure.
	diskRounds = 30
	// tightLimit is a memory limit, in bytes an object, that leaves history about
	// as much room as the present takes.
	tightLimit = 310
	// leastLimit keeps a scaled-down limit above the engine's fixed buffers.
	leastLimit = 32 << 20
	// checkedTracks is how many objects' histories are read back.
	checkedTracks = 64
)

// bytesPerReport fills a store on all cores, compacts it and closes it, and counts
// all of its files. The memory limit is in bytes an object, or 0 for none.
func (t *targets) bytesPerReport(objects int, limit int64) error {
	fleet, err := workload.New(t.Sized(workload.Texas().With(objects)))
	if err != nil {
		return err
	}
	spec, rounds := fleet.Spec(), cmp.Or(t.Rounds, diskRounds)
	config, work := t.engine(withStore, t.Report.Machine.Threads).Config, "store after Compact"
	if limit > 0 {
		config.MemoryLimit = max(limit*int64(spec.Objects), leastLimit)
		work += fmt.Sprintf(" under a limit of %sB", report.Count(float64(config.MemoryLimit)))
	}
	x, err := mmgrid.Open(config)
	if err != nil {
		return err
	}
	reports := rounds * spec.Objects
	feeding, compacting, err := t.fillStore(x.Engine, fleet, rounds)
	err = errors.Join(err, x.Engine.Close())
	bytes, unread := sizeOf(x.Dir)
	if err := errors.Join(err, unread, os.RemoveAll(x.Dir)); err != nil {
		return err
	}
	row := report.Row{Workload: spec.Name, Objects: spec.Objects, Work: work, Index: "engine", Threads: config.Threads, Checked: checkedTracks}
	row.Samples = []float64{perOperation(feeding+compacting, reports)}
	t.rows = []report.Row{t.record(row)}
	t.Target(report.Target{
		Name: t.name("a report in the " + work), Figure: report.SpreadOf(float64(bytes) / float64(reports)), Unit: " B", Limit: 13, Aim: 8, AtMost: true,
		Detail: fmt.Sprintf("%d reports an object; Compact took %s", rounds, report.Nanoseconds(float64(compacting))),
	})
	return nil
}

// fillStore applies a fleet's first rounds, compacts them and checks the outcome.
func (s *Session) fillStore(e *engine.Engine, fleet *workload.Fleet, rounds int) (feeding, compacting time.Duration, err error) {
	start := now()
	if err := s.feed(e, fleet, rounds*fleet.Spec().Objects); err != nil {
		return 0, 0, err
	}
	fed := now()
	if err := errors.Join(s.step("compacting"), e.CompactContext(s.Context)); err != nil {
		return 0, 0, err
	}
	compacted := now()
	return fed - start, compacted - fed, verifyTracks(e, fleet, rounds)
}

// feed generates and applies a fleet's first reports on all cores, in about their order.
func (s *Session) feed(e *engine.Engine, fleet *workload.Fleet, reports int) error {
	buffers := make([][]geo.Report, s.Report.Machine.Threads)
	return parallel.Each(len(buffers), (reports+s.Batch-1)/s.Batch, func(worker, i int) error {
		if worker == 0 {
			if err := s.step("loading %s, %d%%", fleet.Spec().Name, 100*i*s.Batch/reports); err != nil {
				return err
			}
		}
		size := min(s.Batch, reports-i*s.Batch)
		buffers[worker] = slices.Grow(buffers[worker][:0], size)[:size]
		fleet.Fill(buffers[worker], i*s.Batch)
		return e.UpdateBatch(buffers[worker])
	})
}

// verifyTracks checks that history has every report of some objects, as the fleet sent it.
func verifyTracks(e *engine.Engine, fleet *workload.Fleet, rounds int) error {
	objects := fleet.Spec().Objects
	if held := e.Stats().Reports; held != int64(rounds*objects) {
		return fmt.Errorf("%w: history holds %d reports, not %d", check.ErrWrong, held, rounds*objects)
	}
	for i := range checkedTracks {
		object, count := i*objects/checkedTracks, 0
		for r, err := range e.During(geo.MinTime, geo.MaxTime).Of(fleet.ID(object)).Reports() {
			if err != nil {
				return err
			}
			if sent := fleet.At(object, r.Time); index.Row(&r) != index.Row(&sent) {
				return fmt.Errorf("%w: history has %v for %v", check.ErrWrong, r, sent)
			}
			count++
		}
		if count != rounds {
			return fmt.Errorf("%w: object %d has %d reports, not %d", check.ErrWrong, fleet.ID(object), count, rounds)
		}
	}
	return nil
}

// sizeOf returns the bytes of all files under a directory.
func sizeOf(dir string) (bytes int64, err error) {
	err = filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil && !info.IsDir() {
			bytes += info.Size()
		}
		return err
	})
	return bytes, err
}
