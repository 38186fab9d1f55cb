package bench

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/index"
	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
	"github.com/mmgrid/mmgrid/internal/workload"
)

// Settings are the user's choices. A zero value leaves the choice to the experiment.
type Settings struct {
	Workload string
	Trace    *Stream      // replaces Workload
	Shapes   []ShapeTable // one table or two, to be joined
	Objects  int
	Scale    float64 // of the workload's objects; Objects comes first
	Seed     uint64
	Interval time.Duration // between an object's reports
	Rounds   int           // of history before the past is asked for

	Indexes    []string
	Threads    []int
	Pinned     []bool // both, to compare them
	CellSize   float64
	SlotLength time.Duration
	Tuning     []Tuning // of the indexes' own parameters
	Dir        string   // in which stores are made

	Queries []index.Ability // of a mix, asked in rotation
	Ratio   int             // updates for each query of a mix
	Window  float64         // km²
	K       int
	Past    float64       // percent of history that a past query covers
	Ahead   time.Duration // see [Query]
	MaxAge  time.Duration

	Values      []float64 // of the parameter that the experiment varies
	Batch       int       // reports a call
	Updates     int       // reports a repetition
	QueryTime   time.Duration
	Repetitions int
}

// An Experiment is one subcommand of the benchmark.
type Experiment struct {
	Name    string
	Summary string
	// Varies names the parameter that [Settings.Values] sets, if there is one.
	Varies string
	// Defaults stand in for the user's Workload, Objects, Rounds, Threads, Queries,
	// Values and Indexes, and help shows them.
	Defaults Settings
	// Usual describes, by flag, any other default of its own, for help.
	Usual map[string]string
	Run   func(*Session) error
	// Parts, if there are any, run in place of Run. Each can also be named alone.
	Parts []Experiment
}

// A Session is one run of the benchmark.
type Session struct {
	Settings
	Context context.Context
	Kinds   []index.Kind
	// Progress is told what is being done.
	Progress func(doing string)
	Report   report.Report

	experiment Experiment
	heeded     map[string]bool // by flag
}

// NewSession returns a session over the given indexes.
func NewSession(ctx context.Context, settings Settings, kinds []index.Kind) *Session {
	s := &Session{Settings: settings, Context: ctx, Kinds: kinds, Progress: func(string) {}, heeded: map[string]bool{}}
	s.Seed = cmp.Or(s.Seed, 1)
	s.Dir = cmp.Or(s.Dir, os.TempDir())
	s.Batch = cmp.Or(s.Batch, 4096)
	s.Repetitions = cmp.Or(s.Repetitions, 5)
	s.QueryTime = cmp.Or(s.QueryTime, 60*time.Millisecond)
	s.Report = report.Report{Date: time.Now().UTC().Truncate(time.Second), Seed: s.Seed, Machine: report.ThisMachine()}
	s.Note("%s", s.Report.Machine.Caveat())
	return s
}

// Run runs an experiment, whose results are added to the report.
func (s *Session) Run(e Experiment) error {
	for _, part := range e.Parts {
		if err := s.Run(part); err != nil {
			return err
		}
	}
	if len(e.Parts) > 0 {
		return nil
	}
	user := s.Settings
	defer func() { s.Settings = user }()
	s.experiment, s.heeded = e, map[string]bool{}
	s.completeFor(e)
	if err := e.Run(s); err != nil {
		return fmt.Errorf("%s: %w", e.Name, err)
	}
	s.noteUnheeded(user)
	return nil
}

// Note adds a remark to the report, once.
func (s *Session) Note(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(s.Report.Notes, note) {
		s.Report.Notes = append(s.Report.Notes, note)
	}
}

// Target adds a figure and its target to the report.
func (s *Session) Target(t report.Target) { s.Report.Targets = append(s.Report.Targets, t) }

// Claim adds what the experiment's paper states, and what was found, to the report.
func (s *Session) Claim(c report.Claim) {
	c.Experiment = s.experiment.Name
	s.Report.Claims = append(s.Report.Claims, c)
}

// Sized returns spec with the user's seed, interval and size.
func (s *Session) Sized(spec workload.Spec) workload.Spec {
	spec.Seed, spec.Interval = s.Seed, cmp.Or(s.Interval, spec.Interval)
	if s.Objects > 0 {
		return spec.With(s.Objects)
	}
	return spec.Scaled(cmp.Or(s.Scale, 1))
}

// step shows progress, and returns an error if the user has asked to stop.
func (s *Session) step(format string, args ...any) error {
	s.Progress(s.experiment.Name + ": " + fmt.Sprintf(format, args...))
	return s.Context.Err()
}

func (s *Session) record(row report.Row) report.Row {
	row.Experiment, row.Parameter = s.experiment.Name, s.experiment.Varies
	row.Time = report.SpreadOf(row.Samples...)
	s.Report.Rows = append(s.Report.Rows, row)
	return row
}

// kind returns the index of that name, if this program has it.
func (s *Session) kind(name string) (index.Kind, bool) {
	i := slices.IndexFunc(s.Kinds, func(k index.Kind) bool { return k.Name == name })
	if i < 0 {
		return index.Kind{}, false
	}
	return s.Kinds[i], true
}
