package report

import (
	"encoding/csv"
	"encoding/json"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// WriteJSON writes the whole report.
func (r *Report) WriteJSON(w io.Writer) error {
	e := json.NewEncoder(w)
	e.SetIndent("", "  ")
	return e.Encode(r)
}

// WriteCSV writes a line for each row, and then one for each target and claim. Every line
// names the machine, so that the files of several runs can be joined.
func (r *Report) WriteCSV(w io.Writer) error {
	header := strings.Fields(`cpu cores hardware_threads nodes kernel
		experiment workload objects parameter value work index threads unit median min max
		ops_per_second batch_p50_ns batch_p99_ns batch_p999_ns batch_longest_ns
		query_p50_ns query_p99_ns query_p999_ns query_longest_ns hits memory_bytes allocations staleness answers_checked
		page_reads page_writes index_parameters measures verdict`)
	m := r.Machine
	lines := [][]string{header}
	line := func(row Row, unit string) []string {
		return []string{
			m.Model, number(m.Cores), number(m.Threads), number(m.Nodes), m.Kernel,
			row.Experiment, inert(row.Workload), number(row.Objects), row.Parameter, number(row.Value), row.Work, row.Index,
			number(row.Threads), unit, number(row.Time.Median), number(row.Time.Min), number(row.Time.Max),
		}
	}
	for _, row := range r.Rows {
		cells := append(line(row, "ns"), number(row.Rate()))
		for _, l := range []Latency{row.Updates, row.Queries} {
			cells = append(cells, number(l.P50), number(l.P99), number(l.P999), number(l.Longest))
		}
		cells = append(cells, number(row.Hits), number(row.Memory), number(row.Allocations), number(row.Staleness), number(row.Checked))
		cells = append(cells, unless(!row.Paged, decimal(row.PageReads)), unless(!row.Paged, decimal(row.PageWrites)))
		lines = append(lines, append(cells, pairs(row.Parameters, decimal), pairs(row.Measures, func(s Spread) string { return decimal(s.Median) }), ""))
	}
	judged := func(row Row, unit, verdict string) {
		cells := make([]string, len(header))
		copy(cells, line(row, unit))
		cells[len(cells)-1] = verdict
		lines = append(lines, cells)
	}
	for _, t := range r.Targets {
		judged(Row{Experiment: "target", Work: t.Name, Time: t.Figure}, strings.TrimSpace(t.Unit), t.Verdict())
	}
	for _, c := range r.Claims {
		judged(Row{Experiment: c.Experiment, Work: "stated: " + c.Stated + "; measured: " + c.Measured}, "", c.Verdict())
	}
	return csv.NewWriter(w).WriteAll(lines)
}

// number leaves the cell of what was not measured empty.
func number[N ~int | ~int64 | ~float64](n N) string {
	return unless(n == 0, decimal(float64(n)))
}

func decimal(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }

// pairs writes a map in one cell, as NAME=VALUE;NAME=VALUE.
func pairs[V any](m map[string]V, text func(V) string) string {
	var all []string
	for _, name := range slices.Sorted(maps.Keys(m)) {
		all = append(all, name+"="+text(m[name]))
	}
	return inert(strings.Join(all, ";"))
}

// inert keeps a spreadsheet from running the name of a trace as a formula.
func inert(text string) string {
	if strings.IndexAny(text, "=+-@\t\r") == 0 {
		return "'" + text
	}
	return text
}
