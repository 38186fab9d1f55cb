package bench

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/report"
)

// Figures returns the experiments that draw the figures of the PGrid and PASTIS papers.
func Figures() []Experiment { return append(pgridFigures(), pastisFigures()...) }

// A figure is an experiment that is drawn as in its paper, and whose rows are held
// to what the paper states.
type figure struct {
	Experiment
	drawn report.Figure
	judge func(*Session, points)
}

func (f figure) experiment() Experiment {
	e := f.Experiment
	paper, number, _ := strings.Cut(e.Name, "-")
	f.drawn.Experiment = e.Name
	f.drawn.Caption = fmt.Sprintf("%s, Figure %s: %s", map[string]string{"pgrid": "PGrid", "pastis": "PASTIS"}[paper], number, e.Summary)
	e.Run = func(s *Session) error {
		for _, name := range e.Defaults.Indexes {
			if _, ok := s.kind(name); !ok && len(s.Indexes) == 0 {
				s.Note("%s lacks %s, which this program does not have.", e.Name, name)
			}
		}
		before := len(s.Report.Rows)
		s.Report.Figures = append(s.Report.Figures, f.drawn)
		if err := f.Run(s); err != nil {
			return err
		}
		f.judge(s, slices.Clone(s.Report.Rows[before:]))
		return nil
	}
	return e
}

// fitting returns how many of a paper's objects suit this machine: so many for each
// hardware thread, if they fit half of its memory at so many bytes each.
func fitting(paper, perThread, bytesEach int) int {
	n := min(paper, perThread*hardwareThreads(), int(machineMemory()/2/int64(bytesEach)))
	unit := int(math.Pow10(int(math.Log10(float64(max(n, 1))))))
	return max(n/unit*unit, 1)
}

// variants runs one trial with each candidate at each value, so that all take turns.
func (w *sweep) variants(vary func(c Candidate, value float64) Candidate, phases ...Phase) error {
	var candidates []Candidate
	for _, c := range w.candidates {
		for _, c.Value = range w.session.Values {
			candidates = append(candidates, vary(c, c.Value))
		}
	}
	return w.try(0, candidates, phases...)
}

// state adds a paper's statement and what was found. It adds nothing if a finding is
// NaN, as when the user has left out an index or a value that the statement is about.
func (s *Session) state(stated string, holds bool, format string, findings ...any) {
	for _, finding := range findings {
		if v, ok := finding.(float64); ok && math.IsNaN(v) {
			return
		}
	}
	s.Claim(report.Claim{Stated: stated, Measured: fmt.Sprintf(format, findings...), Holds: holds})
}

// about reports whether a figure is within a factor of 1.5 of what a paper states.
func about(figure, stated float64) bool { return stated/1.5 <= figure && figure <= stated*1.5 }

// Points are rows to pick a finding from. What is not there is NaN.
type points []report.Row

func (p points) where(keep func(report.Row) bool) points {
	return slices.DeleteFunc(slices.Clone(p), func(r report.Row) bool { return !keep(r) })
}

func (p points) of(index string) points {
	return p.where(func(r report.Row) bool { return r.Index == index })
}

func (p points) doing(work string) points {
	return p.where(func(r report.Row) bool { return strings.HasPrefix(r.Work, work) })
}

func (p points) at(value float64) points {
	return p.where(func(r report.Row) bool { return r.Value == value })
}

// most returns the row for which key is greatest, and the last of several such.
func (p points) most(key func(report.Row) float64) (best points) {
	for _, r := range p {
		if best == nil || key(r) >= key(best[0]) {
			best = points{r}
		}
	}
	return best
}

func (p points) first() points { return p.most(func(r report.Row) float64 { return -r.Value }) }

func (p points) last() points { return p.most(func(r report.Row) float64 { return r.Value }) }

func (p points) fastest() points { return p.most(report.Row.Rate) }

func (p points) slowest() points {
	return p.most(func(r report.Row) float64 { return r.Time.Median })
}

// largest keeps the rows of the largest fleet.
func (p points) largest() points {
	most := p.most(func(r report.Row) float64 { return float64(r.Objects) })
	return p.where(func(r report.Row) bool { return r.Objects == most[0].Objects })
}

func (p points) measure(name string) float64 {
	for _, r := range slices.Backward(p) {
		if m, ok := r.Measure(name); ok {
			return m.Median
		}
	}
	return math.NaN()
}

func (p points) rate() float64 { return p.measure(report.Rate) }

func (p points) time() float64 { return p.measure(report.Time) }

func (p points) value() float64 {
	if len(p) == 0 {
		return math.NaN()
	}
	return p[0].Value
}

// change returns a measure at the last value as a multiple of that at the first.
func (p points) change(measure string) float64 {
	if p.first().value() == p.last().value() {
		return math.NaN()
	}
	return p.last().measure(measure) / p.first().measure(measure)
}

// A ranking is a finding for each of some indexes, the greatest first.
type ranking []ranked

type ranked struct {
	index   string
	finding float64
}

func (p points) rank(indexes []string, finding func(points) float64) (r ranking) {
	for _, index := range indexes {
		r = append(r, ranked{index, finding(p.of(index))})
	}
	slices.SortStableFunc(r, func(a, b ranked) int { return cmp.Compare(b.finding, a.finding) })
	return r
}

func (r ranking) top() ranked { return r[0] }

// bottom has a finding of NaN if any index has.
func (r ranking) bottom() ranked { return r[len(r)-1] }

// stateRanking is [Session.state] for a ranking, each of whose findings is written by a format.
func (s *Session) stateRanking(stated string, holds bool, what, format string, r ranking) {
	var findings []string
	for _, x := range r {
		findings = append(findings, x.index+" "+fmt.Sprintf(format, x.finding))
	}
	if !math.IsNaN(r.bottom().finding) {
		s.state(stated, holds, "%s: %s", what, strings.Join(findings, ", "))
	}
}
