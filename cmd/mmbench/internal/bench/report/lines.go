package report

import (
	"cmp"
	"image/color"
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
)

// A curve is a line of a chart. Those whose names differ only in a variant, in
// brackets, share a colour, and all but the first of them are dashed.
type curve struct {
	name string
	plotter.XYs
	plotter.YErrors // the slowest and the fastest repetition
}

func (c *curve) add(x float64, y Spread) {
	c.XYs = append(c.XYs, plotter.XY{X: x, Y: y.Median})
	c.YErrors = append(c.YErrors, struct{ Low, High float64 }{y.Median - y.Min, y.Max - y.Median})
}

// Len is that of both of the embedded slices.
func (c *curve) Len() int { return len(c.XYs) }

var dashes = [][]vg.Length{nil, {5, 3}, {1.5, 2.5}}

// lineChart draws curves, with a tick wherever one has a point.
func lineChart(x, y string, curves []*curve) (chart, error) {
	p, legend := newPlot(x, y), plot.NewLegend()
	legend.TextStyle, legend.Top, legend.Left, legend.Padding = sans(legend.TextStyle, 10), true, true, 3
	legend.ThumbnailWidth = 30
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = faint, faint
	p.Add(grid)
	var ticks plot.ConstantTicks
	var families []string
	variants := map[string]int{}
	for i, c := range curves {
		family, _, _ := strings.Cut(c.name, " (")
		if variants[family] == 0 {
			families = append(families, family)
		}
		for _, point := range c.XYs {
			if tick := (plot.Tick{Value: point.X, Label: Count(point.X)}); !slices.Contains(ticks, tick) {
				ticks = append(ticks, tick)
			}
		}
		stroke, points, err := plotter.NewLinePoints(c.XYs)
		if err != nil {
			return chart{}, err
		}
		bars, err := plotter.NewYErrorBars(c)
		if err != nil {
			return chart{}, err
		}
		ink := palette[slices.Index(families, family)%len(palette)]
		stroke.Color, points.Color, bars.Color = ink, ink, ink
		stroke.Width, points.Shape, points.Radius, bars.Width = 1.3, plotutil.Shape(i), 3, 0.5
		if family == "engine" {
			stroke.Width = 2.5
		}
		stroke.Dashes = dashes[variants[family]%len(dashes)]
		variants[family]++
		p.Add(stroke, points, bars)
		legend.Add(c.name, stroke, points)
	}
	p.X.Tick.Marker = ticks
	if p.X.Min > 0 {
		p.X.Scale = plot.LogScale{}
	}
	return chart{plot: p, height: 340, legend: &legend}, nil
}

// rates returns the curve of some rows' operations a second, in a unit, by their value.
func rates(name string, rows []Row, unit float64) *curve {
	c := &curve{name: name}
	for _, r := range slices.SortedStableFunc(slices.Values(rows), byValue) {
		c.add(r.Value, Spread{Median: r.Rate() / unit, Min: 1e9 / r.Time.Max / unit, Max: 1e9 / r.Time.Min / unit})
	}
	return c
}

func byValue(a, b Row) int { return cmp.Compare(a.Value, b.Value) }

func lines(rows []Row) (chart, error) {
	name := series(rows)
	var curves []*curve
	for _, line := range groups(rows, name) {
		curves = append(curves, rates(name(line[0]), line, 1))
	}
	c, err := lineChart(rows[0].Parameter, "operations a second", curves)
	if err != nil {
		return c, err
	}
	if y := &c.plot.Y; y.Max > 100*y.Min {
		y.Scale, y.Tick.Marker = plot.LogScale{}, brief{plot.LogTicks{}}
	} else {
		y.Min, y.Tick.Marker = 0, brief{plot.DefaultTicks{}}
	}
	return c, nil
}

// overviews returns the charts that show all kinds of work of one experiment together.
func overviews(rows []Row) (charts []chart, err error) {
	first := rows[0]
	if first.Experiment == "scaling" && slices.ContainsFunc(rows, func(r Row) bool { return r.Value != first.Value }) {
		c, err := speedups(rows)
		if err != nil {
			return nil, err
		}
		return []chart{c.titled(first, "speedup")}, nil
	}
	scheduled := slices.DeleteFunc(slices.Clone(rows), func(r Row) bool { return !r.Scheduled })
	for _, load := range groups(scheduled, func(r Row) string { return Count(r.Value) }) {
		c, err := latencies(load)
		if err != nil {
			return nil, err
		}
		charts = append(charts, c.titled(first, Count(load[0].Value)+" reports a second"))
	}
	return charts, nil
}

// workName names a row by its work, with the variant of its index.
func workName(r Row) string {
	if _, variant, ok := strings.Cut(r.Index, " ("); ok {
		return r.Work + " (" + variant
	}
	return r.Work
}

// speedups draws each rate as a multiple of that on the fewest threads. Both axes
// are logarithmic, so that linear scaling is the diagonal.
func speedups(rows []Row) (chart, error) {
	var curves []*curve
	for _, line := range groups(rows, workName) {
		curves = append(curves, rates(workName(line[0]), line, slices.MinFunc(line, byValue).Rate()))
	}
	c, err := lineChart("threads", "speedup", curves)
	if err != nil {
		return c, err
	}
	x := c.plot.X
	linear, err := plotter.NewLine(plotter.XYs{{X: x.Min, Y: 1}, {X: x.Max, Y: x.Max / x.Min}})
	if err != nil {
		return c, err
	}
	linear.Color, linear.Width = color.Black, 0.6
	c.plot.Add(linear)
	c.legend.Add("linear", linear)
	base := 2.0
	if x.Max <= 4*x.Min {
		base = math.Sqrt2
	}
	logarithmic(&c.plot.Y, base, func(v float64) string { return digits(v) + "x" })
	return c, nil
}

// logarithmic widens an axis to whole powers of a base, and puts a tick at each.
func logarithmic(axis *plot.Axis, base float64, label func(float64) string) {
	least, most := math.Floor(math.Log(axis.Min)/math.Log(base)), math.Ceil(math.Log(axis.Max)/math.Log(base))
	var ticks plot.ConstantTicks
	for power := least; power <= max(most, least+1); power++ {
		v := math.Pow(base, power)
		ticks = append(ticks, plot.Tick{Value: v, Label: label(v)})
	}
	axis.Scale, axis.Tick.Marker = plot.LogScale{}, ticks
	axis.Min, axis.Max = ticks[0].Value, ticks[len(ticks)-1].Value
}

// latencies draws the percentiles of each kind of call. Of the control run that
// follows the first index, it draws only the updates.
func latencies(rows []Row) (chart, error) {
	var curves []*curve
	for _, r := range rows {
		c := &curve{name: r.Work}
		switch {
		case r.Index == rows[0].Index:
		case r.Updates.Calls == 0:
			continue
		default:
			c.name += " (" + r.Index + ")"
		}
		l := cmp.Or(r.Updates, r.Queries)
		for i, d := range []time.Duration{l.P50, l.P99, l.P999, l.Longest} {
			c.add(float64(i), SpreadOf(float64(max(d, 1))))
		}
		curves = append(curves, c)
	}
	c, err := lineChart("", "latency", curves)
	if err != nil {
		return c, err
	}
	c.plot.NominalX("p50", "p99", "p99.9", "longest")
	logarithmic(&c.plot.Y, 10, Nanoseconds)
	return c, nil
}
