package bench

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/check"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/geo"
)

const (
	// loadSlice is how many reports are generated at a time to populate a trial.
	loadSlice = 1_000_000
	// distinctQueries is how many a repetition without reports cycles through.
	// Their working set is far larger than a cache.
	distinctQueries = 1 << 14
)

// A Trial runs candidates in interleaved turns through the phases of one stream.
type Trial struct {
	Stream     Stream
	Candidates []Candidate
	Phases     []Phase
	Value      float64 // of the experiment's parameter, if the trial sets it
	// ShowLoad adds rows, of the work "load", for populating the indexes.
	ShowLoad bool
	// Live never flushes an index, so that queries find it as they would in service.
	Live bool
	// Metered adds what each [index.Meter] measures to its rows.
	Metered bool
}

// A Phase is one kind of work: updates, queries or a mix of them. A candidate
// that cannot answer its queries has no row for it.
type Phase struct {
	Work string
	// Updates is the reports in a repetition, and Batch those in a call.
	Updates, Batch int
	// Queries are asked in rotation; with updates, one after every Ratio.
	Queries []Query
	Ratio   int
	// QueriesOnly makes the figure of a mix the mean time of its queries.
	QueriesOnly bool
	Value       float64 // of the experiment's parameter, if the phase sets it
	// Beside, if not nil, has a turn in each repetition too.
	Beside *Task
}

func (p Phase) needs() (all index.Ability) {
	for _, q := range p.Queries {
		all |= q.Kind
	}
	return all
}

// A trialRun is the state of a running trial.
type trialRun struct {
	Trial
	session   *Session
	instances []*instance
	oracle    *check.Oracle
	position  int // in the stream
	buffer    []geo.Report
	beside    map[int][]float64 // the samples of each phase's task
}

// Try runs a trial and returns its rows, which are also added to the report. It
// fails with [check.ErrWrong] on the first wrong answer.
func (s *Session) Try(t Trial) ([]report.Row, error) {
	r, err := s.drive(t, func(r *trialRun) error {
		for i := range r.Phases {
			if err := r.phase(i); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if resident() == 0 {
		s.Note("This system does not tell a program's resident size, so memory off the Go heap is not counted.")
	}
	return r.rows(), nil
}

// drive opens and loads the candidates of a trial, calls work, and closes them.
func (s *Session) drive(t Trial, work func(*trialRun) error) (*trialRun, error) {
	r := &trialRun{Trial: t, session: s, beside: map[int][]float64{}}
	err := r.run(work)
	r.buffer = nil
	for _, inst := range r.instances {
		err = errors.Join(err, inst.close())
	}
	return r, err
}

func (r *trialRun) run(work func(*trialRun) error) (err error) {
	if err := r.fitStream(); err != nil {
		return err
	}
	r.session.heed(&r.Trial)
	var ahead time.Duration
	var watched []geo.Box
	for _, p := range r.Phases {
		for _, q := range p.Queries {
			ahead = max(ahead, q.Ahead)
		}
		for repetition := 0; p.needs()&index.History != 0 && repetition <= r.session.Repetitions; repetition++ {
			for _, probe := range r.probes(p.Queries, repetition, checkedAnswers) {
				watched = append(watched, probe.box)
			}
		}
	}
	if r.oracle, err = check.New(r.Stream.Objects, ahead > 0, watched); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, r.oracle.Close()) }()
	for _, c := range r.Candidates {
		c.Config.Bounds, c.Config.Objects, c.Config.Silence = r.Stream.Bounds, r.Stream.Objects, r.Stream.Silence
		c.Config.History, c.Config.Ahead = c.Config.History || len(watched) > 0, max(c.Config.Ahead, ahead)
		c.Config.Roads = r.Stream.Roads
		if c, err = r.session.tuned(c); err != nil {
			return err
		}
		inst, err := newInstance(c)
		if err != nil {
			return err
		}
		r.instances = append(r.instances, inst)
	}
	if err := r.load(); err != nil {
		return err
	}
	return work(r)
}

// fitStream shortens the repetitions to what a finite stream can feed.
func (r *trialRun) fitStream() error {
	feeds := 0
	for _, p := range r.Phases {
		feeds += min(p.Updates, 1) * (r.session.Repetitions + 1)
	}
	most := (r.Stream.Length - r.Stream.Load) / max(feeds, 1)
	if feeds > 0 && most == 0 {
		return fmt.Errorf("%s has %d reports, too few for %d repetitions; use a longer trace", r.Stream.Name, r.Stream.Length, feeds)
	}
	r.Phases = append([]Phase(nil), r.Phases...)
	for i := range r.Phases {
		r.Phases[i].Updates = min(r.Phases[i].Updates, most)
	}
	return nil
}

// advance returns a repetition of a phase, with the next reports of the stream, and
// tells the oracle.
func (r *trialRun) advance(p Phase) *slice {
	if cap(r.buffer) < p.Updates {
		r.buffer = make([]geo.Report, p.Updates)
	}
	s := &slice{
		work: p.Work, reports: r.buffer[:p.Updates], batch: cmp.Or(p.Batch, r.session.Batch),
		skipFlush: r.Live, routed: map[int][][]geo.Report{},
	}
	r.Stream.fill(s.reports, r.position)
	r.position += p.Updates
	if len(p.Queries) > 0 {
		r.oracle.Begin(s.reports)
	} else {
		r.oracle.Apply(s.reports)
	}
	return s
}

// mixIn gives a slice its probes. The present of each is that of the reports around it.
func (r *trialRun) mixIn(s *slice, p Phase, repetition int) {
	s.probes = make([]probe, max(p.Updates/p.Ratio, 1))
	start := r.Stream.Report(0).Time
	inOrder := !slices.ContainsFunc(r.instances, func(inst *instance) bool { return inst.Config.Threads > 1 })
	for j := range s.probes {
		n, now := s.order(j), s.reportBefore(j).Time
		s.probes[n] = p.Queries[n%len(p.Queries)].probe(&r.Stream, repetition*distinctQueries+n, start, now)
		if inOrder {
			s.probes[n].applied = now
		}
	}
}

func (r *trialRun) probes(queries []Query, repetition, count int) []probe {
	start, now := r.Stream.Report(0).Time, r.Stream.Report(max(r.position-1, 0)).Time
	probes := make([]probe, count)
	for i := range probes {
		probes[i] = queries[i%len(queries)].probe(&r.Stream, repetition*distinctQueries+i, start, now)
	}
	return probes
}

// loadPhase is the number of the phase that populates the indexes.
const loadPhase = -1

func (r *trialRun) load() error {
	// Nearly all that a load allocates stays live, so collecting often only slows the run.
	defer debug.SetGCPercent(debug.SetGCPercent(400))
	spent := make([]time.Duration, len(r.instances))
	for _, inst := range r.instances {
		inst.tallies = append(inst.tallies, &tally{phase: loadPhase})
	}
	for r.position < r.Stream.Load {
		s := r.advance(Phase{Work: "load", Updates: min(loadSlice, r.Stream.Load-r.position)})
		s.skipFlush = r.Live || r.position < r.Stream.Load && !r.ShowLoad
		for i, inst := range r.instances {
			if err := r.session.step("loading %s into %s, %d%%", r.Stream.Name, inst.Label(), 100*r.position/r.Stream.Load); err != nil {
				return err
			}
			elapsed, err := inst.turn(s, r.session.Report.Machine.CPUs)
			if err != nil {
				return fmt.Errorf("loading %s: %w", inst.Label(), err)
			}
			spent[i] += elapsed
			inst.count()
		}
	}
	for i, inst := range r.instances {
		inst.tally().samples = []float64{perOperation(spent[i], r.Stream.Load)}
	}
	runtime.GC()
	return nil
}

// phase runs a warm-up, which is repetition 0, and the repetitions that count.
func (r *trialRun) phase(number int) error {
	p := r.Phases[number]
	var active []*instance
	for _, inst := range r.instances {
		if p.needs()&^inst.Kind.Answers == 0 {
			inst.tallies, active = append(inst.tallies, &tally{phase: number}), append(active, inst)
		}
	}
	for repetition := 0; repetition <= r.session.Repetitions; repetition++ {
		s := r.advance(p)
		if err := r.feedIdle(s, p); err != nil {
			return err
		}
		switch {
		case p.Updates == 0:
			s.probes, s.time = r.probes(p.Queries, repetition, distinctQueries), r.session.QueryTime
		case len(p.Queries) > 0:
			r.mixIn(s, p, repetition)
		}
		if err := r.repeat(number, repetition, s, active); err != nil {
			return err
		}
	}
	if p.Updates == 0 {
		return nil
	}
	return r.inspect(p, active)
}

// feedIdle applies a slice's reports, untimed, to the instances that cannot run its
// phase, so that they are current for the next.
func (r *trialRun) feedIdle(s *slice, p Phase) error {
	for _, inst := range r.instances {
		if p.Updates > 0 && p.needs()&^inst.Kind.Answers != 0 {
			if _, err := inst.turn(s, nil); err != nil {
				return fmt.Errorf("%s: %w", inst.Label(), err)
			}
		}
	}
	return nil
}

// repeat gives each active instance a turn, starting with a different one each time.
func (r *trialRun) repeat(number, repetition int, s *slice, active []*instance) error {
	p := r.Phases[number]
	expected := r.expect(s.probes)
	repeats := len(s.probes) > 0 && r.oracle.HasRepeatUpdates()
	for i := range active {
		inst := active[(i+repetition)%len(active)]
		if err := r.session.step("%s, %s, threads %d, repetition %d of %d", p.Work, inst.Label(), inst.Config.Threads, repetition, r.session.Repetitions); err != nil {
			return err
		}
		elapsed, err := inst.turn(s, r.session.Report.Machine.CPUs)
		if excused := repeats && inst.Kind.AssumesOneMove && inst.Config.Threads > 1; err == nil && !excused {
			err = inst.judge(s.probes, expected)
		}
		if err != nil {
			return fmt.Errorf("%s, %s: %w", inst.Label(), p.Work, err)
		}
		if r.Metered {
			inst.measure(elapsed, repetition > 0)
		}
		if repetition > 0 {
			sample := perOperation(elapsed, inst.count())
			if p.QueriesOnly {
				sample = inst.queryTime()
			}
			inst.tally().samples = append(inst.tally().samples, sample)
		}
	}
	if p.Beside == nil {
		return nil
	}
	sample, err := p.Beside.turn()
	if repetition > 0 {
		r.beside[number] = append(r.beside[number], sample)
	}
	return err
}

func (r *trialRun) rows() (rows []report.Row) {
	add := func(row report.Row, p Phase, value float64) {
		row.Workload, row.Objects, row.Work = r.Stream.Name, r.Stream.Objects, p.Work
		row.Value = cmp.Or(value, p.Value, r.Value)
		rows = append(rows, r.session.record(row))
	}
	for number := loadPhase; number < len(r.Phases); number++ {
		p := Phase{Work: "load"}
		if number != loadPhase {
			p = r.Phases[number]
		} else if !r.ShowLoad {
			continue
		}
		for _, inst := range r.instances {
			for _, t := range inst.tallies {
				if t.phase == number {
					add(inst.row(t), p, inst.Value)
				}
			}
		}
		if p.Beside != nil {
			add(p.Beside.row(r.beside[number]), p, 0)
		}
	}
	return rows
}
