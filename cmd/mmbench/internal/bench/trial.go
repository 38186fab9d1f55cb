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
	// distinctQueries is how many a repetition without reports goes round. What
	// they read together is far larger than a cache.
	distinctQueries = 1 << 14
)

// A Trial is contenders that take turns at the phases of one stream.
type Trial struct {
	Stream     Stream
	Contenders []Contender
	Phases     []Phase
	Value      float64 // of the experiment's parameter, if the trial sets it
	// ShowLoad adds rows, of the work "load", for populating the indexes.
	ShowLoad bool
}

// A Phase is one kind of work: updates, questions or a mix of them. A contender
// that cannot answer its questions has no row for it.
type Phase struct {
	Work string
	// Updates is the reports in a repetition, and Batch those in a call.
	Updates, Batch int
	// Questions are asked in rotation; with updates, one after every Ratio.
	Questions []Question
	Ratio     int
	Value     float64 // of the experiment's parameter, if the phase sets it
	// Beside, if not nil, has a turn in each repetition too.
	Beside *Rival
}

func (p Phase) needs() (all index.Ability) {
	for _, q := range p.Questions {
		all |= q.Kind
	}
	return all
}

// A match is a trial under way.
type match struct {
	Trial
	session  *Session
	entrants []*entrant
	oracle   *check.Oracle
	position int // in the stream
	buffer   []geo.Report
	beside   map[int][]float64 // the samples of each phase's rival
}

// Try runs a trial and returns its rows, which are also added to the report. It
// fails with [check.ErrWrong] on the first wrong answer.
func (s *Session) Try(t Trial) ([]report.Row, error) {
	m := &match{Trial: t, session: s, beside: map[int][]float64{}}
	err := m.play()
	for _, e := range m.entrants {
		err = errors.Join(err, e.leave())
	}
	if err != nil {
		return nil, err
	}
	if resident() == 0 {
		s.Note("This system does not tell a program's resident size, so memory off the Go heap is not counted.")
	}
	return m.rows(), nil
}

func (m *match) play() (err error) {
	if err := m.fitStream(); err != nil {
		return err
	}
	var ahead time.Duration
	var watched []geo.Box
	for _, p := range m.Phases {
		for _, q := range p.Questions {
			ahead = max(ahead, q.Ahead)
		}
		for repetition := 0; p.needs()&index.History != 0 && repetition <= m.session.Repetitions; repetition++ {
			for _, probe := range m.probes(p.Questions, repetition, judged) {
				watched = append(watched, probe.box)
			}
		}
	}
	if m.oracle, err = check.New(m.Stream.Objects, ahead > 0, watched); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, m.oracle.Close()) }()
	for _, c := range m.Contenders {
		c.Config.Bounds, c.Config.Objects, c.Config.Silence = m.Stream.Bounds, m.Stream.Objects, m.Stream.Silence
		c.Config.History, c.Config.Ahead = c.Config.History || len(watched) > 0, ahead
		e, err := enter(c)
		if err != nil {
			return err
		}
		m.entrants = append(m.entrants, e)
	}
	if err := m.load(); err != nil {
		return err
	}
	for i := range m.Phases {
		if err := m.phase(i); err != nil {
			return err
		}
	}
	return nil
}

// fitStream shortens the repetitions to what a finite stream can feed.
func (m *match) fitStream() error {
	feeds := 0
	for _, p := range m.Phases {
		feeds += min(p.Updates, 1) * (m.session.Repetitions + 1)
	}
	most := (m.Stream.Length - m.Stream.Load) / max(feeds, 1)
	if feeds > 0 && most == 0 {
		return fmt.Errorf("%s has %d reports, too few for %d repetitions; use a longer trace", m.Stream.Name, m.Stream.Length, feeds)
	}
	m.Phases = append([]Phase(nil), m.Phases...)
	for i := range m.Phases {
		m.Phases[i].Updates = min(m.Phases[i].Updates, most)
	}
	return nil
}

// advance returns the next reports of the stream as a slice, and tells the oracle.
func (m *match) advance(work string, reports, batch int) *slice {
	if cap(m.buffer) < reports {
		m.buffer = make([]geo.Report, reports)
	}
	s := &slice{work: work, reports: m.buffer[:reports], batch: cmp.Or(batch, m.session.Batch), routed: map[int][][]geo.Report{}}
	m.Stream.fill(s.reports, m.position)
	m.position += reports
	m.oracle.Begin(s.reports)
	return s
}

func (m *match) probes(questions []Question, repetition, count int) []probe {
	start, now := m.Stream.Report(0).Time, m.Stream.Report(max(m.position-1, 0)).Time
	probes := make([]probe, count)
	for i := range probes {
		probes[i] = questions[i%len(questions)].probe(&m.Stream, repetition*distinctQueries+i, start, now)
	}
	return probes
}

// loadPhase is the number of the phase that populates the indexes.
const loadPhase = -1

func (m *match) load() error {
	// Nearly all that a load allocates stays live, so collecting often only slows the run.
	defer debug.SetGCPercent(debug.SetGCPercent(400))
	spent := make([]time.Duration, len(m.entrants))
	for _, e := range m.entrants {
		e.tallies = append(e.tallies, &tally{phase: loadPhase})
	}
	for m.position < m.Stream.Load {
		s := m.advance("load", min(loadSlice, m.Stream.Load-m.position), 0)
		s.goesOn = m.position < m.Stream.Load && !m.ShowLoad
		for i, e := range m.entrants {
			if err := m.session.step("loading %s into %s, %d%%", m.Stream.Name, e.Label(), 100*m.position/m.Stream.Load); err != nil {
				return err
			}
			elapsed, err := e.turn(s, m.session.Report.Machine.CPUs)
			if err != nil {
				return fmt.Errorf("loading %s: %w", e.Label(), err)
			}
			spent[i] += elapsed
			e.count()
		}
	}
	for i, e := range m.entrants {
		e.tally().samples = []float64{perOperation(spent[i], m.Stream.Load)}
	}
	runtime.GC()
	return nil
}

// phase runs a warm-up, which is repetition 0, and the repetitions that count.
func (m *match) phase(number int) error {
	p := m.Phases[number]
	var players []*entrant
	for _, e := range m.entrants {
		if p.needs()&^e.Kind.Answers == 0 {
			e.tallies, players = append(e.tallies, &tally{phase: number}), append(players, e)
		}
	}
	for repetition := 0; repetition <= m.session.Repetitions; repetition++ {
		s := m.advance(p.Work, p.Updates, p.Batch)
		if err := m.keepUp(s, p); err != nil {
			return err
		}
		switch {
		case p.Updates == 0:
			s.probes, s.time = m.probes(p.Questions, repetition, distinctQueries), m.session.QueryTime
		case len(p.Questions) > 0:
			s.probes = m.probes(p.Questions, repetition, max(p.Updates/p.Ratio, 1))
		}
		if err := m.repeat(number, repetition, s, players); err != nil {
			return err
		}
	}
	if p.Updates == 0 {
		return nil
	}
	return m.inspect(p, players)
}

// keepUp gives the reports of a slice to those who sit its phase out.
func (m *match) keepUp(s *slice, p Phase) error {
	for _, e := range m.entrants {
		if p.Updates > 0 && p.needs()&^e.Kind.Answers != 0 {
			if _, err := e.turn(s, nil); err != nil {
				return fmt.Errorf("%s: %w", e.Label(), err)
			}
		}
	}
	return nil
}

// repeat gives each player a turn, starting with a different one each time.
func (m *match) repeat(number, repetition int, s *slice, players []*entrant) error {
	p := m.Phases[number]
	expected := m.expect(s.probes)
	restless := len(s.probes) > 0 && m.oracle.Restless()
	for i := range players {
		e := players[(i+repetition)%len(players)]
		if err := m.session.step("%s, %s, threads %d, repetition %d of %d", p.Work, e.Label(), e.Config.Threads, repetition, m.session.Repetitions); err != nil {
			return err
		}
		elapsed, err := e.turn(s, m.session.Report.Machine.CPUs)
		if excused := restless && e.Kind.AssumesOneMove && e.Config.Threads > 1; err == nil && !excused {
			err = e.judge(s.probes, expected)
		}
		if err != nil {
			return fmt.Errorf("%s, %s: %w", e.Label(), p.Work, err)
		}
		if repetition > 0 {
			e.tally().samples = append(e.tally().samples, perOperation(elapsed, e.count()))
		}
	}
	if p.Beside == nil {
		return nil
	}
	sample, err := p.Beside.turn()
	if repetition > 0 {
		m.beside[number] = append(m.beside[number], sample)
	}
	return err
}

// inspect checks, with nothing in flight, the state that a phase's updates left.
func (m *match) inspect(p Phase, players []*entrant) error {
	m.oracle.Begin(nil)
	probes := m.probes(append(slices.Clip(p.Questions), rangeQuestion), 0, judged)
	expected := m.expect(probes)
	for _, e := range players {
		for i := range probes {
			if e.Kind.Answers&probes[i].kind == 0 {
				continue
			}
			answer, err := e.index.ask(0, nil, &probes[i])
			if err == nil {
				err = e.verify(&probes[i], expected[i], answer)
			}
			if err != nil {
				return fmt.Errorf("%s, after %s: %w", e.Label(), p.Work, err)
			}
		}
	}
	return nil
}

func (m *match) expect(probes []probe) []*check.Expectation {
	expected := make([]*check.Expectation, min(len(probes), judged))
	for i := range expected {
		expected[i] = probes[i].expect(m.oracle)
	}
	return expected
}

// judge verifies the answers that were kept from the entrant's last turn.
func (e *entrant) judge(probes []probe, expected []*check.Expectation) error {
	for _, c := range e.clients {
		for n, answer := range c.kept {
			if err := e.verify(&probes[n], expected[n], answer); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *entrant) verify(p *probe, expected *check.Expectation, answer []geo.ID) error {
	if err := expected.Verify(answer); err != nil {
		return fmt.Errorf("asked for %v: %w", p, err)
	}
	e.tally().checked++
	return nil
}

func (m *match) rows() (rows []report.Row) {
	add := func(row report.Row, p Phase, value float64) {
		row.Workload, row.Objects, row.Work = m.Stream.Name, m.Stream.Objects, p.Work
		row.Value = cmp.Or(value, p.Value, m.Value)
		rows = append(rows, m.session.record(row))
	}
	for number := loadPhase; number < len(m.Phases); number++ {
		p := Phase{Work: "load"}
		if number != loadPhase {
			p = m.Phases[number]
		} else if !m.ShowLoad {
			continue
		}
		for _, e := range m.entrants {
			for _, t := range e.tallies {
				if t.phase == number {
					add(e.row(t), p, e.Value)
				}
			}
		}
		if p.Beside != nil {
			add(p.Beside.row(m.beside[number]), p, 0)
		}
	}
	return rows
}
