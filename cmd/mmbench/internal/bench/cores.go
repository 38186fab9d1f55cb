package bench

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/indexes/mmgrid"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// These targets are what two cores can show of scaling: that threads in one engine
// are as quick as in engines of their own, and that an engine which is set up for
// many cores does no more work for it.

// manyWorkers is the Workers of an engine on a big machine.
const manyWorkers = 128

// separate returns the shared-nothing baseline for an engine.
func separate(engine Candidate) Candidate {
	engine.Kind = mmgrid.Separate
	return engine
}

func (t *targets) twoCallers(keeps setting, limit float64) error {
	spec := t.Sized(workload.Germany().With(presentObjects))
	shared, phase := t.engine(keeps, 2), singlePhase(cmp.Or(t.Updates, 2*spec.Objects))
	phase.Work = "single updates on two threads, " + string(keeps)
	if err := t.try(spec, cmp.Or(t.Rounds, 1), Trial{Candidates: []Candidate{shared, separate(shared)}, Phases: []Phase{phase}}); err != nil {
		return err
	}
	t.overall(t.name(phase.Work)+", against two engines", t.rows[0], t.rows[1], limit, 0.97)
	return nil
}

func (t *targets) twoThreads() error {
	spec := t.Sized(workload.Germany())
	two, one := t.engine(withHistory, 2), t.engine(withHistory, 1)
	one.Variant = "one thread"
	phase := Phase{Work: "ingest on two threads", Updates: cmp.Or(t.Updates, max(spec.Objects/4, 1))}
	if err := t.try(spec, cmp.Or(t.Rounds, 1), Trial{Candidates: []Candidate{two, separate(two), one}, Phases: []Phase{phase}}); err != nil {
		return err
	}
	t.overall(t.name(phase.Work)+", against two engines", t.rows[0], t.rows[1], 0.9, 0.97)
	t.overall(t.name(phase.Work)+", against one", t.rows[0], t.rows[2], 1.6, 1.9)
	return nil
}

// sharded runs a trial on one core, and records for each phase what an engine with
// many workers costs over one with a single worker. Both have all of the engine's
// shards, so an engine forced to one shard shows what those cost.
func (t *targets) sharded(spec workload.Spec, rounds int, one Candidate, trial Trial) error {
	many, unsharded := one, one
	many.Config.Workers, many.Variant = manyWorkers, fmt.Sprint(manyWorkers, " workers")
	unsharded.Config.Shards, unsharded.Variant = 1, "one shard"
	trial.Candidates = []Candidate{many, one, unsharded}
	if err := t.try(spec, cmp.Or(t.Rounds, rounds), trial); err != nil {
		return err
	}
	over := func(name string, many, baseline report.Row, limit float64) {
		figure := ratioOfMeans(&many, &baseline)
		t.Target(report.Target{
			Name:   t.name(fmt.Sprintf("%d workers over %s, %s", manyWorkers, name, many.Work)),
			Figure: figure, Unit: "x", Limit: limit, AtMost: true, Detail: versus(many, baseline),
		})
	}
	for rows := range slices.Chunk(t.rows, len(trial.Candidates)) {
		over("one", rows[0], rows[1], 1.2)
		over("one shard", rows[0], rows[2], 0)
	}
	return nil
}

func (t *targets) shardedBatches() error {
	spec := t.Sized(workload.Germany().With(presentObjects))
	for _, keeps := range []setting{presentOnly, withHistory} {
		var trial Trial
		for _, batch := range []int{512, 4096} {
			work := fmt.Sprintf("batches of %d, %s", batch, keeps)
			trial.Phases = append(trial.Phases, Phase{Work: work, Updates: cmp.Or(t.Updates, spec.Objects), Batch: batch})
		}
		if err := t.sharded(spec, 1, t.engine(keeps, 1), trial); err != nil {
			return err
		}
	}
	return nil
}

// shardedLimit sets a limit that is never reached, so that only checking it is timed.
func (t *targets) shardedLimit() error {
	spec := t.Sized(workload.Germany().With(presentObjects))
	one, phase := t.engine(withHistory, 1), singlePhase(cmp.Or(t.Updates, spec.Objects))
	one.Config.MemoryLimit, phase.Work = 1<<40, "single update under a memory limit"
	return t.sharded(spec, 1, one, Trial{Phases: []Phase{phase}})
}

func (t *targets) shardedQuery() error {
	spec := t.Sized(workload.Texas())
	return t.sharded(spec, minuteRounds, t.engine(withHistory, 1), Trial{Phases: []Phase{t.lastMinutePhase(spec.Objects)}, Live: true})
}
