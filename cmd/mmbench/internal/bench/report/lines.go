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

var dashes = [][]vg.Length{nil, {5, 3}, {1.5, 2.5}, {7, 2.5, 1.5, 2.5}}

// lineChart draws curves, with a tick wherever one has a point.
func lineChart(x, y string, curves []*curve) (chart, error) {
	p, legend := newPlot(x, y), newLegend()
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = faint, faint
	p.Add(grid)
	var xs []float64
	variants, inks := map[string]int{}, inksOf(curves)
	for i, c := range curves {
		family := c.family()
		for _, point := range c.XYs {
			xs = append(xs, point.X)
		}
		stroke, points, err := plotter.NewLinePoints(c.XYs)
		if err != nil {
			return chart{}, err
		}
		bars, err := plotter.NewYErrorBars(c)
		if err != nil {
			return chart{}, err
		}
		stroke.Color, points.Color, bars.Color = inks[i], inks[i], inks[i]
		stroke.Width, points.Shape, points.Radius, bars.Width = 1.3, plotutil.Shape(i), 3, 0.5
		if family == "engine" {
			stroke.Width = 2.5
		}
		stroke.Dashes = dashes[variants[family]%len(dashes)]
		variants[family]++
		p.Add(stroke, points, bars)
		legend.Add(c.name, stroke, points)
	}
	atPoints(&p.X, xs)
	return chart{plot: p, height: max(360, vg.Length(60+14*len(curves))), legend: legend}, nil
}

func (c *curve) family() string {
	family, _, _ := strings.Cut(c.name, " (")
	return family
}

// inksOf gives each family of curves a colour or, if there is only one family, each curve.
func inksOf(curves []*curve) (inks []color.Color) {
	alone := !slices.ContainsFunc(curves, func(c *curve) bool { return c.family() != curves[0].family() })
	numbers := map[string]int{"engine": 0}
	for _, c := range curves {
		key := c.family()
		if alone && len(inks) > 0 {
			key = c.name
		}
		if _, known := numbers[key]; !known {
			numbers[key] = 1 + (len(numbers)-1)%(len(palette)-1)
		}
		inks = append(inks, palette[numbers[key]])
	}
	return inks
}

// curveOf returns the curve of a measure of some rows, in a unit, by their value.
func curveOf(name string, rows []Row, measure string, unit float64) *curve {
	c := &curve{name: name}
	for _, r := range slices.SortedStableFunc(slices.Values(rows), byValue) {
		y, _ := r.Measure(measure)
		c.add(r.Value, Spread{Median: y.Median / unit, Min: y.Min / unit, Max: y.Max / unit})
	}
	return c
}

func byValue(a, b Row) int { return cmp.Compare(a.Value, b.Value) }

func lines(rows []Row, measure string) (chart, error) {
	name := series(rows)
	var curves []*curve
	for _, line := range groups(rows, name) {
		curves = append(curves, curveOf(name(line[0]), line, measure, 1))
	}
	c, err := lineChart(rows[0].Parameter, measure, curves)
	if err != nil {
		return c, err
	}
	if y := &c.plot.Y; y.Min > 0 && y.Max > 30*y.Min && !strings.HasSuffix(measure, "%") {
		decades(y, labeller(measure))
	} else {
		linear(y, labeller(measure))
	}
	return c, nil
}

// overviews returns the charts that show all kinds of work of one experiment together.
func overviews(rows []Row) (charts []chart, err error) {
	first := rows[0]
	if first.Experiment == "scaling" && slices.MinFunc(rows, byValue).Value > 0 && slices.ContainsFunc(rows, func(r Row) bool { return r.Value != first.Value }) {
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

// workName names a row by its work, with its index unless that is the engine, and its variant.
func workName(r Row) string {
	kind, variant, _ := strings.Cut(r.Index, " (")
	return unless(kind == "engine", kind+", ") + r.Work + unless(variant == "", " ("+variant)
}

// speedups draws each rate as a multiple of that on the fewest threads. Both axes
// are logarithmic, so that linear scaling is the diagonal.
func speedups(rows []Row) (chart, error) {
	var curves []*curve
	for _, line := range groups(rows, workName) {
		curves = append(curves, curveOf(workName(line[0]), line, Rate, slices.MinFunc(line, byValue).Rate()))
	}
	c, err := lineChart("threads", "speedup", curves)
	if err != nil {
		return c, err
	}
	c.plot.X.Scale = plot.LogScale{}
	x := c.plot.X
	diagonal, err := plotter.NewLine(plotter.XYs{{X: x.Min, Y: 1}, {X: x.Max, Y: x.Max / x.Min}})
	if err != nil {
		return c, err
	}
	diagonal.Color, diagonal.Width = color.Black, 0.6
	c.plot.Add(diagonal)
	c.legend.Add("linear", diagonal)
	base := 2.0
	if y := c.plot.Y; y.Max <= 32*y.Min {
		base = math.Sqrt2
	}
	powers(&c.plot.Y, base, func(v float64) string { return digits(v) + "x" })
	return c, nil
}

// latencies draws the percentiles of each kind of call. Of all but the first
// index, such as the control run, it draws only the updates.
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
	decades(&c.plot.Y, Nanoseconds)
	return c, nil
}
