package report

import (
	"cmp"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A bar is a line of a bar chart.
type bar struct {
	name, label string
	length      float64
	ink         color.Color
	shares      []float64 // of the parts into which it is split, if any
}

func partInk(part int) color.Color { return palette[1+part%(len(palette)-1)] }

// A swatch shows a colour in a legend.
type swatch struct{ color.Color }

func (s swatch) Thumbnail(c *draw.Canvas) {
	c.FillPolygon(s.Color, []vg.Point{c.Min, {X: c.Min.X, Y: c.Max.Y}, c.Max, {X: c.Max.X, Y: c.Min.Y}})
}

// rankedBars draws a bar for each row, the longest first.
func rankedBars(rows []Row, measure string) (chart, error) {
	name := series(rows)
	var all []bar
	for _, r := range rows {
		y, _ := r.Measure(measure)
		b := bar{name: name(r), label: labeller(measure)(y.Median), length: y.Median, ink: muted}
		if strings.HasPrefix(r.Index, "engine") {
			b.ink = palette[0]
		}
		all = append(all, b)
	}
	slices.SortStableFunc(all, func(a, b bar) int { return cmp.Compare(b.length, a.length) })
	return bars(all, measure)
}

// ratioBars draws the targets that say how many times as fast the engine is. Its
// scale is logarithmic, and bars start at a ratio of 1.
func ratioBars(targets []Target) (chart, error) {
	var all []bar
	for _, t := range targets {
		if t.AtMost || !strings.Contains(t.Name, "against") {
			continue
		}
		goal := unless(t.Limit == 0, "  (target "+digits(t.Limit)+t.Unit+")")
		b := bar{name: t.Name, label: digits(t.Figure.Median) + t.Unit + goal, length: math.Log10(t.Figure.Median), ink: palette[0]}
		if t.Limit == 0 {
			b.ink = palette[1]
		} else if t.Figure.Median < t.Limit {
			b.ink = muted
		}
		all = append(all, b)
	}
	if len(all) == 0 {
		return chart{}, nil
	}
	c, err := bars(all, "times as fast as the rival; grey misses its target, blue has none")
	c.name, c.plot.Title.Text, c.width = "targets", "the engine against its targets", 900
	var ticks plot.ConstantTicks
	for _, ratio := range []float64{0.01, 0.1, 0.3, 1, 3, 10, 30, 100, 1000, 10_000} {
		if at := math.Log10(ratio); c.plot.X.Min <= at && at <= c.plot.X.Max {
			ticks = append(ticks, plot.Tick{Value: at, Label: digits(ratio) + "x"})
		}
	}
	c.plot.X.Tick.Marker = ticks
	return c, err
}

func bars(all []bar, axis string) (chart, error) {
	p := newPlot(axis, "")
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = faint, nil
	p.Add(grid)
	c := chart{plot: p, height: vg.Length(130 + 22*len(all))}
	var names []string
	var labels plotter.XYLabels
	var least, longest float64
	for i, b := range slices.Backward(all) {
		place := float64(len(all) - 1 - i)
		if err := b.addTo(p, place); err != nil {
			return c, err
		}
		labels.XYs, labels.Labels = append(labels.XYs, plotter.XY{X: max(b.length, 0), Y: place}), append(labels.Labels, b.label)
		names, least, longest = append(names, b.name), min(least, b.length), max(longest, b.length)
	}
	values, err := plotter.NewLabels(labels)
	if err != nil {
		return c, err
	}
	for i := range values.TextStyle {
		values.TextStyle[i] = sans(values.TextStyle[i], 10)
		values.TextStyle[i].YAlign = draw.YCenter
	}
	values.Offset.X = 4
	p.Add(values)
	p.NominalY(names...)
	p.X.Max = longest
	linear(&p.X, labeller(axis))
	p.X.Min = least
	return c, nil
}

// addTo draws the bar, and then its parts over it from the last to the first.
func (b bar) addTo(p *plot.Plot, place float64) error {
	length, ink := b.length, b.ink
	for part := len(b.shares); ; part-- {
		box, err := plotter.NewBarChart(plotter.Values{length}, 14)
		if err != nil {
			return err
		}
		box.Horizontal, box.XMin, box.Color, box.LineStyle.Width = true, place, ink, 0
		if p.Add(box); part == 0 {
			return nil
		}
		if ink = partInk(part - 1); part < len(b.shares) {
			length -= b.shares[part] * b.length
		}
	}
}
