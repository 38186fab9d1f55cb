package report

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/mmgrid/mmgrid/internal/sys/simd"
	"github.com/mmgrid/mmgrid/numa"
)

// A Report is all that one run of the benchmark found.
type Report struct {
	Command string    `json:"command"`
	Date    time.Time `json:"date"`
	Seed    uint64    `json:"seed"`
	Machine Machine   `json:"machine"`
	Rows    []Row     `json:"rows"`
	Targets []Target  `json:"targets,omitempty"`
	Claims  []Claim   `json:"claims,omitempty"`
	Figures []Figure  `json:"figures,omitempty"`
	Notes   []string  `json:"notes"`
}

// A Machine is the hardware that a run could use.
type Machine struct {
	Model   string     `json:"cpu"`
	Threads int        `json:"hardware_threads"`
	Cores   int        `json:"cores"`
	Nodes   int        `json:"nodes"`
	CPUs    []numa.CPU `json:"topology"`
	Kernel  string     `json:"kernel"`
	System  string     `json:"system"`
	Go      string     `json:"go"`
}

// ThisMachine describes the machine that the program runs on.
func ThisMachine() Machine {
	t := numa.Discover()
	cores := map[int]bool{}
	for _, cpu := range t.CPUs {
		cores[cpu.Core] = true
	}
	return Machine{
		Model: t.Model, Threads: len(t.CPUs), Cores: len(cores), Nodes: t.Nodes, CPUs: t.CPUs,
		Kernel: simd.Kernel(), System: runtime.GOOS + "/" + runtime.GOARCH, Go: runtime.Version(),
	}
}

func (m Machine) String() string {
	return fmt.Sprintf("%s; cores %d, hardware threads %d, NUMA nodes %d; %s kernels; %s, %s",
		m.Model, m.Cores, m.Threads, m.Nodes, m.Kernel, m.System, m.Go)
}

// Caveat says what a run on m cannot show.
func (m Machine) Caveat() string {
	return fmt.Sprintf("Scaling beyond the cores present (%d) was not measured: more threads than that only share them.", m.Cores)
}

// A Row is one index doing one kind of work.
type Row struct {
	Experiment string `json:"experiment"`
	Workload   string `json:"workload,omitempty"`
	Objects    int    `json:"objects,omitempty"`
	// Parameter names what the experiment varies, and Value is its setting.
	Parameter string  `json:"parameter,omitempty"`
	Value     float64 `json:"value,omitempty"`
	Work      string  `json:"work"`
	Index     string  `json:"index"`
	Threads   int     `json:"threads"`
	// Parameters holds those of the index's own that were set.
	Parameters map[string]float64 `json:"index_parameters,omitempty"`

	// Samples holds, for each repetition, the wall time in nanoseconds over the
	// operations of all threads. An operation is a report or a query.
	Samples []float64 `json:"samples_ns"`
	Time    Spread    `json:"time_ns"`
	// Updates is the latency of a call with a batch of reports.
	Updates Latency `json:"update_latency_ns,omitzero"`
	Queries Latency `json:"query_latency_ns,omitzero"`
	// Scheduled says that calls came at a fixed rate, and were timed from when each was due.
	Scheduled bool `json:"scheduled,omitempty"`
	// Hits is the mean size of an answer.
	Hits float64 `json:"hits,omitempty"`
	// Memory is what the index held at the end, on the Go heap and off it.
	Memory int64 `json:"memory_bytes,omitempty"`
	// Allocations is those on the Go heap for each update, where nothing is asked.
	Allocations float64 `json:"allocations,omitempty"`
	Staleness   float64 `json:"staleness,omitempty"`
	// Paged says that the index counts pages. PageReads and PageWrites are then the means for an operation.
	Paged      bool    `json:"paged,omitempty"`
	PageReads  float64 `json:"page_reads,omitempty"`
	PageWrites float64 `json:"page_writes,omitempty"`
	// Measures holds what the index measured of itself, by name.
	Measures map[string]Spread `json:"measures,omitempty"`
	// Checked counts the answers that the oracle passed.
	Checked int `json:"answers_checked"`
}

// Rate returns the median number of operations a second.
func (r Row) Rate() float64 { return 1e9 / r.Time.Median }

// Pages returns the page reads and writes for an operation.
func (r Row) Pages() float64 { return r.PageReads + r.PageWrites }

// BytesPerObject returns the memory for each object.
func (r Row) BytesPerObject() float64 { return float64(r.Memory) / float64(max(r.Objects, 1)) }

// A Spread sums up repetitions.
type Spread struct {
	Median float64 `json:"median"`
	Min    float64 `json:"min"`
	Max    float64 `json:"max"`
}

// SpreadOf sums up one sample or more.
func SpreadOf(samples ...float64) Spread {
	s := slices.Sorted(slices.Values(samples))
	return Spread{Median: (s[(len(s)-1)/2] + s[len(s)/2]) / 2, Min: s[0], Max: s[len(s)-1]}
}

// Ratio returns how many times as long a takes as b. It divides repetition by
// repetition: those ran back to back, so a slow spell of the machine cancels.
func Ratio(a, b Row) Spread {
	ratios := make([]float64, min(len(a.Samples), len(b.Samples)))
	for i := range ratios {
		ratios[i] = a.Samples[i] / b.Samples[i]
	}
	return SpreadOf(ratios...)
}

// A Latency sums up how long calls took.
type Latency struct {
	Calls   int           `json:"calls"`
	P50     time.Duration `json:"p50"`
	P99     time.Duration `json:"p99"`
	P999    time.Duration `json:"p99.9"`
	Longest time.Duration `json:"longest"`
}

// LatencyOf sums up calls, which it sorts. A percentile is the nearest rank.
func LatencyOf(calls []time.Duration) Latency {
	if len(calls) == 0 {
		return Latency{}
	}
	slices.Sort(calls)
	at := func(permille int) time.Duration { return calls[(len(calls)*permille+999)/1000-1] }
	return Latency{Calls: len(calls), P50: at(500), P99: at(990), P999: at(999), Longest: at(1000)}
}

// A Target is a figure beside what it should be.
type Target struct {
	Name   string `json:"name"`
	Figure Spread `json:"figure"`
	Unit   string `json:"unit"`
	// Limit is what the figure has to reach, and Aim what it should. 0 is none.
	Limit float64 `json:"limit"`
	Aim   float64 `json:"aim,omitempty"`
	// AtMost says that less is better.
	AtMost bool   `json:"at_most,omitempty"`
	Detail string `json:"detail,omitempty"`
}

// Verdict says in a word or two how the median did, if there is anything to say.
func (t Target) Verdict() string {
	sign := 1.0
	if t.AtMost {
		sign = -1
	}
	switch figure := sign * t.Figure.Median; {
	case math.IsNaN(figure) || t.Limit != 0 && figure < sign*t.Limit:
		return "MISSED"
	case t.Aim != 0 && figure >= sign*t.Aim:
		return "aim met"
	case t.Limit == 0:
		return ""
	}
	return "met"
}

// A Claim is what a paper states, beside what a run found.
type Claim struct {
	Experiment string `json:"experiment"`
	Stated     string `json:"stated"`
	Measured   string `json:"measured"`
	Holds      bool   `json:"holds"`
}

// Verdict says whether the claim held in this run.
func (c Claim) Verdict() string {
	if c.Holds {
		return "holds"
	}
	return "does not hold"
}

// Join adds the results of another run on the same machine, which may have been
// read from a file, to r. The zero Report takes any machine.
func (r *Report) Join(other *Report) error {
	if len(other.Rows) == 0 || slices.ContainsFunc(other.Rows, func(row Row) bool {
		return !(0 < row.Time.Min && row.Time.Min <= row.Time.Median && row.Time.Median <= row.Time.Max)
	}) {
		return errors.New("it holds no timings, or impossible ones")
	}
	if len(r.Rows) == 0 {
		*r = *other
		return nil
	}
	if r.Machine.String() != other.Machine.String() {
		return fmt.Errorf("it is from another machine, %v", other.Machine)
	}
	r.Command += "; " + other.Command
	r.Rows, r.Targets = append(r.Rows, other.Rows...), append(r.Targets, other.Targets...)
	r.Claims, r.Figures = append(r.Claims, other.Claims...), append(r.Figures, other.Figures...)
	for _, note := range other.Notes {
		if !slices.Contains(r.Notes, note) {
			r.Notes = append(r.Notes, note)
		}
	}
	return nil
}
