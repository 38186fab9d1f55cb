package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/plot"
)

// A Figure says how to draw the rows of an experiment as a paper does.
type Figure struct {
	Experiment string `json:"experiment"`
	Caption    string `json:"caption"`
	// Y is the measure that is drawn; empty is [Rate].
	Y string `json:"y,omitempty"`
	// Parts names measures, in percent, into which each row's bar is split.
	Parts []string `json:"parts,omitempty"`
	// Apart gives each kind of work a chart of its own.
	Apart bool `json:"apart,omitempty"`
	// Also names measures that get a further chart each.
	Also []string `json:"also,omitempty"`
}

func (f Figure) charts(rows []Row) (charts []chart, err error) {
	add := func(rows []Row, measure string, parts []string, topic string) {
		if rows = having(rows, measure); len(rows) == 0 || err != nil {
			return
		}
		var c chart
		if len(parts) > 0 {
			c, err = splitBars(rows, measure, parts)
		} else {
			c, err = plotRows(rows, measure)
		}
		if err == nil {
			c.name = fileName(f.Experiment + " " + topic)
			c.plot.Title.Text = f.Caption + "\n" + strings.Join(shared(rows), ", ")
			charts = append(charts, c)
		}
	}
	for _, rows := range groups(rows, func(r Row) string { return unless(!f.Apart, r.Work) }) {
		add(rows, cmp.Or(f.Y, Rate), f.Parts, unless(!f.Apart, rows[0].Work))
	}
	for _, measure := range f.Also {
		add(rows, measure, nil, measure)
	}
	return charts, err
}

// A trait is something in which rows may differ. It is empty where it does not apply.
type trait func(Row) string

var traits = []trait{
	func(r Row) string { return r.Workload },
	func(r Row) string {
		return unless(r.Objects == 0 || r.Parameter == "objects", Count(float64(r.Objects))+" objects")
	},
	func(r Row) string { return r.Work },
	func(r Row) string {
		return unless(r.Parameter == "threads", fmt.Sprint(r.Threads, " thread", unless(r.Threads == 1, "s")))
	},
}

func (t trait) differs(rows []Row) bool {
	return slices.ContainsFunc(rows, func(r Row) bool { return t(r) != t(rows[0]) })
}

// shared returns what all of the rows have in common.
func shared(rows []Row) (words []string) {
	for _, t := range traits {
		if !t.differs(rows) && t(rows[0]) != "" {
			words = append(words, t(rows[0]))
		}
	}
	return words
}

// series names a row's line or bar by its index, and by all else in which the rows differ.
func series(rows []Row) func(Row) string {
	differing := slices.DeleteFunc(slices.Clone(traits), func(t trait) bool { return !t.differs(rows) })
	return func(r Row) string {
		var words []string
		for _, t := range differing {
			words = append(words, t(r))
		}
		return r.Index + unless(len(words) == 0, " ("+strings.Join(words, ", ")+")")
	}
}

// splitBars draws a bar for each row, divided in the proportions of some measures.
func splitBars(rows []Row, measure string, parts []string) (chart, error) {
	name := series(rows)
	var all []bar
	for _, r := range rows {
		y, _ := r.Measure(measure)
		b := bar{name: name(r), label: labeller(measure)(y.Median), length: y.Median, ink: muted}
		if r.Parameter != "" {
			b.name += ", " + Count(r.Value) + " " + r.Parameter
		}
		var total float64
		for _, part := range parts {
			total += r.Measures[part].Median
		}
		for _, part := range parts {
			if total > 0 {
				b.shares = append(b.shares, r.Measures[part].Median/total)
			}
		}
		all = append(all, b)
	}
	c, err := bars(all, measure)
	c.legend, c.width = newLegend(), 820
	for i, part := range parts {
		c.legend.Add(strings.TrimSuffix(part, ", %"), swatch{partInk(i)})
	}
	return c, err
}

func newLegend() *plot.Legend {
	legend := plot.NewLegend()
	legend.TextStyle, legend.Top, legend.Left, legend.Padding = sans(legend.TextStyle, 10), true, true, 3
	legend.ThumbnailWidth = 30
	return &legend
}
