package report

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
)

// WriteTable writes the report for a person to read.
func (r *Report) WriteTable(w io.Writer) error { return r.write(w, aligned) }

// WriteMarkdown writes what [Report.WriteTable] does, for a document.
func (r *Report) WriteMarkdown(w io.Writer) error { return r.write(w, piped) }

func (r *Report) write(w io.Writer, table func(*strings.Builder, [][]string)) error {
	var b strings.Builder
	fmt.Fprintln(&b, r.Machine)
	for _, rows := range groups(r.Rows, Row.heading) {
		fmt.Fprintf(&b, "\n%s\n", rows[0].heading())
		table(&b, filled(rowCells(rows)))
	}
	if len(r.Targets) > 0 {
		fmt.Fprintln(&b, "\ntargets")
		table(&b, filled(targetCells(r.Targets)))
	}
	for _, c := range r.Claims {
		fmt.Fprintf(&b, "\n%s: %s\n- stated: %s\n- measured: %s\n", c.Experiment, c.Verdict(), c.Stated, c.Measured)
	}
	fmt.Fprintf(&b, "\n%s\n", strings.Join(r.Notes, "\n"))
	_, err := io.WriteString(w, b.String())
	return err
}

func (r Row) heading() string {
	switch {
	case r.Workload == "":
		return r.Experiment
	case r.Parameter == "objects":
		return r.Experiment + ": " + r.Workload
	}
	return fmt.Sprintf("%s: %s, %s objects", r.Experiment, r.Workload, Count(float64(r.Objects)))
}

// groups splits rows by a key, in the order in which the keys first appear.
func groups(rows []Row, key func(Row) string) [][]Row {
	var all [][]Row
	place := map[string]int{}
	for _, r := range rows {
		k := key(r)
		if _, known := place[k]; !known {
			place[k], all = len(all), append(all, nil)
		}
		all[place[k]] = append(all[place[k]], r)
	}
	return all
}

func rowCells(rows []Row) [][]string {
	parameter, measures := "", ownMeasures(rows)
	var cells [][]string
	for _, r := range slices.Concat(groups(rows, func(r Row) string { return r.Work })...) {
		value := ""
		if r.Parameter != "" && r.Parameter != "threads" && (r.Value != 0 || len(r.Parameters) > 0) {
			parameter, value = r.Parameter, strconv.FormatFloat(r.Value, 'f', -1, 64)
		}
		cells = append(cells, []string{
			r.Work, value, r.Index, strconv.Itoa(r.Threads), Count(r.Rate()), Nanoseconds(r.Time.Median),
			unless(len(r.Samples) < 2, fmt.Sprintf("±%.0f%%", 50*(r.Time.Max-r.Time.Min)/r.Time.Median)),
			r.Updates.cell(), r.Queries.cell(),
			unless(r.Queries.Calls == 0, Count(r.Hits)),
			unless(r.Memory == 0, Count(r.BytesPerObject())),
			unless(r.Allocations < 0.005, fmt.Sprintf("%.2f", r.Allocations)),
			unless(r.Staleness == 0, fmt.Sprintf("%.1f%%", 100*r.Staleness)),
			unless(!r.Paged, Count(r.PageReads)), unless(!r.Paged, Count(r.PageWrites)),
			unless(r.Checked == 0, strconv.Itoa(r.Checked)),
		})
		for _, name := range measures {
			m, ok := r.Measures[name]
			cells[len(cells)-1] = append(cells[len(cells)-1], unless(!ok, Count(m.Median)))
		}
	}
	return slices.Insert(cells, 0, append([]string{
		"work", parameter, "index", "threads", "ops/s", "each", "spread",
		"update p50/p99/p99.9/max", "query p50/p99/p99.9/max", "hits", "B/object", "allocs", "stale", "page reads", "page writes", "checked",
	}, measures...))
}

func (l Latency) cell() string {
	short := func(d time.Duration) string { return Nanoseconds(float64(d)) }
	return unless(l.Calls == 0, short(l.P50)+"/"+short(l.P99)+"/"+short(l.P999)+"/"+short(l.Longest))
}

func targetCells(targets []Target) [][]string {
	cells := [][]string{{"target", "figure", "range", "limit", "aim", "verdict", "from"}}
	for _, t := range targets {
		f, sign := t.Figure, "≥ "
		if t.AtMost {
			sign = "≤ "
		}
		cells = append(cells, []string{
			t.Name, digits(f.Median) + t.Unit, unless(f.Min == f.Max, digits(f.Min)+"-"+digits(f.Max)),
			unless(t.Limit == 0, fmt.Sprint(sign, t.Limit, t.Unit)), unless(t.Aim == 0, fmt.Sprint(t.Aim, t.Unit)), t.Verdict(), t.Detail,
		})
	}
	return cells
}

// filled returns a header and its rows without the columns that are empty.
func filled(cells [][]string) [][]string {
	shown := make([][]string, len(cells))
	for column := range cells[0] {
		if slices.ContainsFunc(cells[1:], func(row []string) bool { return row[column] != "" }) {
			for i, row := range cells {
				shown[i] = append(shown[i], row[column])
			}
		}
	}
	return shown
}

func aligned(b *strings.Builder, cells [][]string) {
	w := tabwriter.NewWriter(b, 0, 0, 2, ' ', 0)
	for _, row := range cells {
		_, _ = fmt.Fprintln(w, strings.Join(row, "\t")) // a Builder never fails
	}
	_ = w.Flush()
}

func piped(b *strings.Builder, cells [][]string) {
	fmt.Fprintf(b, "\n| %s |\n|%s\n", strings.Join(cells[0], " | "), strings.Repeat("---|", len(cells[0])))
	for _, row := range cells[1:] {
		fmt.Fprintf(b, "| %s |\n", strings.Join(row, " | "))
	}
}

func unless(hidden bool, cell string) string {
	if hidden {
		return ""
	}
	return cell
}

// digits writes v with about three significant digits and no exponent.
func digits(v float64) string {
	decimals := 0
	if v > 0 && v < 100 {
		decimals = 2 - int(math.Floor(math.Log10(v)))
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'f', decimals, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func scaled(v float64, units ...string) string {
	for len(units) > 1 && v >= 999.5 {
		v, units = v/1000, units[1:]
	}
	return digits(v) + units[0]
}

// Count writes a number briefly: 950, 12.5k, 10M.
func Count(v float64) string { return scaled(v, "", "k", "M", "G") }

// Nanoseconds writes a time briefly: 80ns, 1.55µs.
func Nanoseconds(v float64) string { return scaled(v, "ns", "µs", "ms", "s") }
